"""A study on the operator's page: blind sessions, dates, collection and erasing."""

import csv
import re
from datetime import date

import pytest
from playwright.sync_api import expect

from eegscreen.kit import connect
from support.board import fast_kit
from support.page import button, connect_port, erase, give_sheet, open_tab, result, start_session

pytestmark = pytest.mark.browser

SETTINGS = {"session_seconds": 20, "blind": True, "keep_signals": True}


@pytest.mark.sweep
def test_blind_sessions_are_dated_collected_and_labelled(page, recording, model, tmp_path):
    def labels():
        with (tmp_path / "study" / "manifest.csv").open(encoding="utf-8-sig") as file:
            return {row["code"]: row["label"] for row in csv.DictReader(file)}

    with fast_kit(recording, model, speed=20, settings=SETTINGS) as board:
        with connect(port=board.port) as kit:
            kit.screen(code="P1", seconds=1)
            kit.screen(code="GONE", seconds=1)
        connect_port(page, board.port)
        expect(page.locator("#kit-facts")).to_contain_text(re.compile(r"blind · room for \d+"))
        expect(page.locator("#contact")).to_contain_text("Good contact")
        expect(page.locator("#spectrum-card")).to_be_hidden()
        page.get_by_label("Keep the signal").uncheck()
        start_session(page, "UNKEPT")
        expect(result(page).get_by_role("heading")).to_have_text(["Good recording", "Signal"])
        start_session(page, "<i>P2</i>")
        expect(result(page)).to_contain_text("The kit kept the signal")
        expect(result(page).locator(".subject")).to_contain_text(f" {date.today().year}, ")

        open_tab(page, "Log")
        erase(page, "GONE")
        expect(page.locator("#erase")).to_contain_text("Erased 1 result and 1 signal")
        button(page, "Read the log").click()
        verdicts = ["Good recording", "Good recording", "Poor recording: too short"]
        expect(page.locator("#entries .verdict-cell")).to_contain_text(verdicts)
        expect(page.locator("#entries")).not_to_contain_text("no date")
        expect(page.locator("#shares td")).to_have_text(["33% (1)", "33% (1)"])
        page.get_by_label("Outcome").select_option(label="No result")
        expect(page.locator("#log-count")).to_have_text("1 of 3 results")

        open_tab(page, "Collect")
        expect(page.locator("#collect-facts")).to_contain_text("holds 2 signals")
        give_sheet(page, "who,what\n1,2\n")
        expect(page.locator("#collect .alert")).to_contain_text(re.compile("^<b>ours</b>.csv"))
        give_sheet(page, "code,label\nP1,patient\nP9,control\n")
        report = page.get_by_role("article", name="Collection")
        expect(report).to_contain_text("Collected 2 signals from eegscreen")
        expect(report.locator("h3 + ul")).to_contain_text(["#4 <i>P2</i>", "P9"])
        expect(page.locator("#collect-facts")).to_contain_text("holds 0 signals")
        assert labels() == {"P1": "patient", "<i>P2</i>": ""}
        open_tab(page, "Live")
        button(page, "Disconnect").click()

    open_tab(page, "Collect")
    page.get_by_text("its own words").click()
    page.get_by_label("Controls are labelled").fill("well")
    expect(button(page, "Apply the sheet")).to_be_visible()
    give_sheet(page, "code,label\n<i>P2</i>,well\n")
    expect(report).to_contain_text("2 sessions, 2 with a label")
    assert labels() == {"P1": "patient", "<i>P2</i>": "control"}

    open_tab(page, "Study")
    button(page, "eegscreen #4").click()
    expect(page.get_by_role("img", name="The signal from 0 to 10 s")).to_be_visible()
    expect(page.locator("#viewer")).to_contain_text("The study is blind, so no spectrum is shown")
    expect(page.locator("#session-spectrum")).to_be_empty()
    assert page.locator("main i").count() == 0
