"""A study's overview, traces, problems and withdrawals on the operator's page."""

import re
import threading

import numpy as np
import pytest
from playwright.sync_api import expect

from eegscreen.books import read_books
from eegscreen.kit import Kit, connect
from eegscreen.overview import overview
from eegscreen.web.sources import generated_counts
from support.board import fast_kit
from support.page import (
    answer,
    button,
    connect_port,
    fits_width,
    give_sheet,
    open_tab,
    wait_until,
)
from support.study import Study

pytestmark = pytest.mark.browser

SETTINGS = {"name": "kit-a", "session_seconds": 24, "keep_signals": True}
SHEET = """code,label,age,sex,medication
P1,patient,30,F,yes
P2,control,41,M,no
P3,control,52,F,no
"""


@pytest.fixture
def study(model, tmp_path):
    """P2 has a loose electrode from 10 to 13 s, P3 is typed for two people, and P5 is flat."""
    study = Study(tmp_path / "study")  # the folder that the page serves
    clean = generated_counts(model)[: 24 * 256]
    loose = clean.copy()
    loose[10 * 256 : 13 * 256 : 64] = 4095
    for seq, (code, counts) in enumerate(
        [("P1", clean), ("P2", loose), ("P3", clean[256:]), ("P3", clean[512:])], 1
    ):
        study.add("kit-a", seq, code, counts=counts)
    study.add("kit-a", 5, "P5", counts=np.full_like(clean, 1500), good=False)
    return study


def correct(page, **fields):
    dialog = page.get_by_role("dialog")
    for name, value in fields.items():
        field = dialog.locator(f"[name={name}]")
        field.select_option(value) if name in ("action", "label") else field.fill(value)
    button(dialog, "Save").click()


def test_overview_is_the_commands_and_a_trace_shows_what_was_rejected(page, study):
    study.give(SHEET)
    expected = overview(study.folder, plan=5)
    open_tab(page, "Study")
    page.get_by_label("Aim per group").fill("5")
    button(page, "Refresh").click()
    expect(page.get_by_role("region", name="Progress")).to_contain_text(expected["plan"]["message"])
    usable = expected["recordings"]["usable_seconds"]
    expect(page.locator(".tiles b")).to_have_text(["4", "3", "5", f"{usable} s"])
    expect(page.get_by_role("region", name="People by kit")).to_contain_text(
        "kit-a 1 patient, 2 controls, 1 with no label · 1 of 5 recordings poor"
    )
    expect(page.get_by_role("region", name="Causes")).to_contain_text("No signal 1 of 1")
    expect(page.get_by_role("img", name="The ages").locator("circle")).to_have_count(3)
    days = page.get_by_role("img", name="by the day")
    heights = [days.locator(f".{g}").bounding_box()["height"] for g in ("patient", "control")]
    assert heights[1] == pytest.approx(2 * heights[0], abs=1)

    button(page, "kit-a #2").click()
    expect(page.locator("#rejected")).to_have_text("Signal clipped: 10 to 13 s")
    strip = page.get_by_role("img", name="The signal from 10 to 20 s")
    whole, shaded = strip.bounding_box(), strip.locator(".rejected").bounding_box()
    assert (shaded["x"] - whole["x"], shaded["width"]) == pytest.approx(
        (0, 0.3 * whole["width"]), abs=3
    )
    expect(page.locator("#strips .rejected")).to_have_count(1)
    expect(page.get_by_role("img", name="The spectrum of the clean signal")).to_be_visible()
    assert not re.search("elevated|probability", page.locator("#view-study").inner_text(), re.I)

    page.set_viewport_size({"width": 360, "height": 740})
    expect(page.get_by_role("img", name="The signal from 10 to 15 s")).to_be_visible()
    assert fits_width(page)
    page.get_by_label("Show").select_option("poor")
    expect(page.locator("#sessions tbody th")).to_have_text(["kit-a #5"])


@pytest.mark.sweep
def test_problem_is_settled_and_a_session_excluded_on_the_page(page, study):
    give_sheet(page, SHEET, keep="medication")
    report = page.get_by_role("article", name="Collection")
    expect(report).to_contain_text("P3 has 2 good sessions: kit-a #3 and kit-a #4")
    button(report, "Say whose a session is").click()
    expect(page.get_by_role("textbox", name="Session")).to_have_value("kit-a#4")
    correct(page, subject="NA")
    expect(page.locator("#correction .alert")).to_contain_text('"NA" cannot be a subject')
    correct(page, subject="<b>P4", label="patient")
    expect(report).to_contain_text("No problems are open")
    assert study.people() == "P1 patient, P2 control, P3 control, <b>P4 patient, P5 -"

    open_tab(page, "Study")
    button(page, "Make a correction").click()
    correct(page, action="label", subject="P1", label="none")
    expect(page.locator("#corrected")).to_contain_text("P1 (kit-a #1): the label was patient")
    button(page, "kit-a #2").click()
    button(page, "Exclude").click()
    correct(page, exclude="fell asleep")
    expect(button(page, "Include again")).to_be_visible()
    groups = ["No label", "Patient", "Control", "Excluded", "No label"]
    expect(page.locator("#sessions td:nth-child(3)")).to_have_text(groups)
    assert read_books(study.folder).sessions[1].excluded == "fell asleep"
    assert study.column("medication")[:2] == ["yes", "no"]
    assert page.locator("#sessions b").count() == 0


@pytest.mark.sweep
def test_waiting_rows_odd_labels_and_bad_cells_are_settled_by_their_buttons(page, study):
    def settle(code, name, **fields):
        problems = page.locator(f"#problems [data-code={code}]")
        expect(problems.first).to_be_visible()
        before = problems.count()
        button(problems.first, name).click()
        correct(page, **fields)
        expect(problems).to_have_count(before - 1)

    study.give("code,label,age\nP1,patient,390\nP2,control,400\n")
    study.edit(4, label="maybe")
    study.give("kit,seq,subject\nkit-a,2,P1\n")
    open_tab(page, "Study")
    expect(page.locator("#problems")).to_contain_text("5 problems to settle")
    expect(page.locator("#problems")).not_to_contain_text(re.compile("amend|--"))
    settle("contradicts_code", "Leave unused")
    settle("code_reused", "Confirm: one person")
    settle("unknown_label", "Choose a person’s label", label="control")
    settle("bad_cell", "Set an age or other value", value="39")
    settle("bad_cell", "Leave unused")
    assert study.problems() == []
    assert study.people() == "P1 patient, P2 control, P3 -, P3 -, P5 control"
    assert study.column("age")[:2] == ["39", ""]


def test_withdrawal_asks_first_and_what_is_left_to_do_outlasts_a_reload(page, study):
    give_sheet(page, SHEET)
    expect(page.get_by_role("article", name="Collection")).to_be_visible()
    signal = read_books(study.folder).sessions[1].path
    open_tab(page, "Study")
    button(page, "kit-a #2").click()
    page.get_by_text("Withdraw a participant").click()
    page.get_by_label("person who withdraws").fill("P9")
    button(page, "Withdraw").click()
    expect(page.locator("#withdraw .alert")).to_contain_text('is "P9"')
    page.get_by_label("person who withdraws").fill("p2")
    assert signal.name in answer(page, "Withdraw", yes=False)
    assert signal.exists()
    answer(page, "Withdraw", yes=True)
    expect(page.locator("#viewer")).to_be_hidden()
    page.reload()
    expect(page.get_by_role("article", name="Withdrawal")).to_contain_text("erase --seq 2")
    expect(page.locator("#sessions-count")).to_have_text("4 of 4 sessions")
    expect(page.locator("#collection")).to_be_empty()
    assert not signal.exists()
    give_sheet(page, SHEET)
    expect(page.get_by_role("article", name="Collection")).to_contain_text("lists 4 sessions")


def test_reload_in_mid_collection_loses_no_report(page, recording, model, monkeypatch):
    fetch, fetching, reloaded = Kit.signal, threading.Event(), threading.Event()

    def signal(kit, seq, **options):
        fetching.set()
        reloaded.wait(60)
        return fetch(kit, seq, **options)

    monkeypatch.setattr(Kit, "signal", signal)
    open_tab(page, "Study")
    expect(page.locator("#study-facts")).to_contain_text("holds no recording yet")
    with fast_kit(recording, model, speed=10, settings=SETTINGS) as board:
        with connect(port=board.port) as kit:
            kit.screen(code="P1", seconds=1)
        open_tab(page, "Live")
        connect_port(page, board.port)
        give_sheet(page, SHEET)
        wait_until(page, fetching.is_set)
        page.reload()
        expect(button(page, "Stop")).to_be_visible()
        button(page, "Collect").click()
        expect(page.locator("#collect .alert")).to_contain_text("Wait until that is done")
        reloaded.set()
        for _ in range(2):
            report = page.get_by_role("article", name="Collection")
            expect(report).to_contain_text("Collected 1 signal from kit-a")
            expect(report).to_contain_text("1 session, 1 with a label")
            expect(
                page.locator("#collecting, #collect .alert").locator("visible=true")
            ).to_have_count(0)
            page.reload()
