"""The pages never leave a field worker guessing what happened, or what to do next."""

import csv
import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from playwright.sync_api import expect

from eegscreen.kit import Kit, connect
from eegscreen.kit.serial_link import SerialLink
from eegscreen.results import ADVICE, DOUBTS, REASONS, Result
from eegscreen.scoring import score_counts
from eegscreen.web.sources import generated_counts
from support.board import fast_kit
from support.page import (
    answer,
    button,
    connect_port,
    connect_virtual,
    erase,
    export,
    open_tab,
    result,
    start_session,
    upload,
)
from support.web_bluetooth import PASSKEY, connected

pytestmark = pytest.mark.browser


def test_pages_choose_the_advice_that_the_kit_and_the_commands_choose(phone, site):
    verdicts = [("no_result", reason, None) for reason in (*REASONS, "blind")]
    verdicts += [("uncertain", None, doubt) for doubt in (None, *DOUBTS)]
    verdicts += [("elevated", None, None)]
    counts = [
        [59, 0, 0, 0, 0, 0],
        [41, 0, 0, 0, 19, 0],
        [40, 0, 10, 10, 0, 0],
        [20, 0, 0, 39, 0, 0],
    ]
    warnings = [[], ["hum"], ["hum", "no_baseline"]]
    cases, expected = [], []
    for (verdict, reason, doubt), segments, warned, blind, file in product(
        verdicts, counts, warnings, (False, True), (None, "a.edf")
    ):
        outcome = dict.fromkeys(("probability", "margin", "bands"))
        outcome |= {"verdict": verdict, "reason": reason, "doubt": doubt, "warnings": warned}
        outcome |= {"segments": segments, "clean_seconds": segments[0] + 1}
        one = Result.from_outcome(outcome, model="", evidence="", file=file)
        cases.append(one.to_json() | {"blind": blind})
        steps = [advice.next_step for advice in one.advice(blind=blind)]
        expected.append([f"{one.signal_used()}.", *steps])
    phone.goto(site)
    said = phone.evaluate(
        """async (text) => {
          const { advice, signalUsed } = await import("./advice.js");
          const said = (one) => [signalUsed(one), ...advice(one).map((item) => item.next_step)];
          return JSON.stringify(JSON.parse(text).map(said));
        }""",
        json.dumps(cases),
    )
    assert json.loads(said) == expected


def test_spoilt_sessions_give_their_total_their_cause_and_the_next_step(page, model):
    loose = generated_counts(model).copy()
    loose[len(loose) // 2 :: 64] = 4095
    tone = 1500 + 300 * np.sin(2 * np.pi * 17 * np.arange(256 * 20) / 256)
    tone = (tone + np.random.default_rng(0).normal(0, 5, len(tone))).astype(np.uint16)
    expected = score_counts(loose, model)
    assert expected.probability is not None
    assert score_counts(tone, model).reason == "unlike_training_data"

    with fast_kit(loose, model, speed=60) as board:
        connect_port(page, board.port)
        start_session(page, "P1")
        sheet = result(page)
        expect(sheet.locator(".clean")).to_contain_text(f"{expected.clean_seconds} of 60 s clean")
        expect(sheet.locator(".next")).to_contain_text(
            "loose electrode. Next: Press each electrode"
        )
        board.play(tone)
        start_session(page, "P2")
        expect(sheet.get_by_role("heading", level=2)).to_have_text("No result: unusual signal")
        expect(sheet).to_contain_text(f"Next: {ADVICE['unlike_training_data'].next_step}")


def expect_silence_to_show(page):
    # Well within the 12 s that a request may take.
    expect(page.locator("#kit-alerts")).to_contain_text("fallen silent", timeout=9000)
    expect(page.locator("#link-state")).to_have_text("Kit not answering")
    expect(page.locator("#contact")).to_contain_text("The kit is not answering")
    expect(page.locator("#phase")).to_have_text("Waiting for the kit · P1")
    expect(page.locator("#trace svg")).to_have_count(0)


@pytest.mark.sweep
def test_kit_that_falls_silent_in_a_session_is_not_shown_as_measuring(
    page, phone, site, recording, model, monkeypatch
):
    read = SerialLink.read

    def read_unless_muted(link, timeout_s):
        data = read(link, timeout_s)
        return b"" if bridge.muted else data

    settings = {"passkey": PASSKEY, "session_seconds": 600}
    with connected(phone, site, fast_kit(recording, model, speed=2, settings=settings)) as bridge:
        monkeypatch.setattr(SerialLink, "read", read_unless_muted)
        connect_port(page, bridge.kit.port)
        start_session(phone, "P1")
        for either in (phone, page):
            expect(either.locator("#phase")).to_contain_text("Measuring")
        bridge.muted = True
        for either in (phone, page):
            expect_silence_to_show(either)
        bridge.muted = False
        for either in (phone, page):
            expect(either.locator("#phase")).to_contain_text("Measuring")
            expect(either.locator("#kit-alerts")).to_be_hidden()


def test_blind_log_tells_good_from_poor_and_erasing_counts_first(page, recording, model):
    with fast_kit(
        recording, model, speed=40, settings={"blind": True, "keep_signals": True}
    ) as board:
        with connect(port=board.port) as kit:
            kit.screen(code="P1", seconds=1, keep=False)
            kit.screen(code="p1", seconds=20)
            kit.screen(code="P11", seconds=1)
        connect_port(page, board.port)
        open_tab(page, "Log")
        button(page, "Read the log").click()
        for quality, numbers in (("good", ["2"]), ("poor", ["3", "1"])):
            page.get_by_label("Outcome").select_option(label=f"{quality.capitalize()} recording")
            expect(page.locator("#entries tbody th")).to_have_text(numbers)
            rows = csv.DictReader(export(page, "Export CSV").splitlines())
            assert {row["seq"]: row["recording"] for row in rows} == dict.fromkeys(numbers, quality)

        page.get_by_text("Erase a participant").click()
        page.get_by_label("Find by").select_option("seq")
        assert "1 result and 1 signal of session 3 (P11)" in erase(page, "3", yes=False)
        page.get_by_label("Find by").select_option("code")
        question = erase(page, "P1", yes=False)
        assert question.startswith("Erase 2 results and 1 signal of P1 (sessions 1, 2)")
        assert erase(page, "P1") == question
        expect(page.locator("#erase")).to_contain_text("Erased 2 results and 1 signal")
        page.get_by_label("Code or number to erase").fill("P1")
        button(page, "Erase").click()
        expect(page.locator("#erase .alert")).to_have_text("The kit holds nothing under P1.")


@pytest.mark.sweep
def test_virtual_kit_is_disconnected_only_after_a_question_about_its_log(page, recording):
    connect_virtual(page, recording)
    start_session(page, "P1")
    result(page)
    assert "Its log is then lost, with 1 result" in answer(page, "Disconnect", yes=False)
    page.reload()
    expect(result(page)).to_contain_text("Participant P1")
    answer(page, "Disconnect", yes=True)
    expect(page.locator("#link-state")).to_have_text("No kit")


def test_kit_that_cannot_pair_says_so(page, recording, model, monkeypatch):
    status = Kit.status
    monkeypatch.setattr(Kit, "status", lambda kit: replace(status(kit), can_pair=False))
    with fast_kit(recording, model, speed=1) as board:
        connect_port(page, board.port)
        expect(page.locator("#kit-alerts")).to_contain_text("too short of memory to pair")
        expect(page.locator("#kit-facts")).not_to_contain_text("battery")


@pytest.mark.sweep
def test_both_pages_show_the_battery_and_why_a_flat_one_starts_no_session(
    page, phone, site, recording, model
):
    options = {"board": "npg-lite", "battery_mv": 3400, "settings": {"passkey": PASSKEY}}
    with connected(phone, site, fast_kit(recording, model, speed=2, **options)) as bridge:
        with connect(port=bridge.kit.port) as kit:
            percent = kit.status().battery_percent
        connect_port(page, bridge.kit.port)
        for either in (page, phone):
            expect(either.locator("#kit-facts")).to_contain_text(f"battery {percent}%")
            expect(either.locator("#kit-alerts")).to_contain_text("never while the electrodes")
            start_session(either, "P1")
            expect(either.locator("#session .alert")).to_contain_text(
                "The battery is too low for a session. Charge it"
            )


class TestWithWarningsFromTraining:
    @pytest.fixture
    def model(self, training):
        named = [{"code": "similar_ids", "message": "sub-002 and sub-2 may be one person."}]
        return replace(training.model, metrics=training.model.metrics | {"warnings": named})

    def test_printed_result_names_nobody_of_the_training_cohort(self, page, recording):
        upload(page, recording)
        sheet = result(page)
        sheet.locator("summary").click()
        assert "sub-002" in sheet.inner_text()
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        printed = page.locator("body").inner_text()
        assert "1 warning from the model’s training" in printed
        assert "sub-002" not in printed
