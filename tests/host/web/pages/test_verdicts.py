"""Both pages say what to tell the person, and all that qualifies a verdict."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from eegscreen.results import ADVICE, CUES
from eegscreen.scoring import predict
from eegscreen.synthetic import synthetic_eeg, write_edf
from eegscreen.training.baseline import with_baseline
from support.board import fast_kit
from support.page import (
    assert_shows,
    button,
    connect_port,
    open_tab,
    result,
    start_session,
    upload,
)
from support.web_bluetooth import PASSKEY, connected

pytestmark = pytest.mark.browser

SECONDS = 24


@pytest.fixture(scope="module")
def model(training):
    """With a baseline of volunteers who score high, so that the uncertain zone moves."""
    classifier = with_baseline(training.model.classifier, [500, 600, 700], 0.25)
    return replace(training.model, classifier=classifier)


@pytest.fixture(scope="module")
def open_eyes(tmp_path_factory):
    """A patient's signal with its alpha rhythm taken away, and some hum."""
    spectrum = np.fft.rfft(synthetic_eeg(np.random.default_rng(7), patient=True, seconds=SECONDS))
    hz = np.arange(len(spectrum)) / SECONDS
    level = np.abs(spectrum[(hz > 14) & (hz < 16)]).mean() * 15 / np.maximum(hz, 1)
    flattened = np.where((hz > 6.5) & (hz < 14), np.exp(1j * np.angle(spectrum)) * level, spectrum)
    hum = 60 * np.sin(2 * np.pi * 50 * np.arange(256 * SECONDS) / 256)
    return write_edf(tmp_path_factory.mktemp("eyes") / "open.edf", np.fft.irfft(flattened) + hum)


@pytest.mark.sweep
def test_verdict_that_is_held_back_shows_no_score_and_gives_the_next_step(
    page, phone, site, model, open_eyes, cli
):
    expected = predict(open_eyes, model)
    assert (expected.doubt, expected.warnings) == ("weak_alpha", ("hum",))
    score = f"{expected.probability:.3f}"

    def check(sheet):
        expect(sheet.get_by_role("heading", level=2)).to_have_text("Uncertain: weak alpha")
        for topic in ("weak_alpha", "hum"):
            expect(sheet.locator(".next")).to_contain_text(f"Next: {ADVICE[topic].next_step}")
        expect(sheet.locator(".pointer, .percentile, .meaning, .drivers")).to_have_count(0)
        expect(sheet).not_to_contain_text(score)

    board = fast_kit(open_eyes, model, speed=20, settings={"passkey": PASSKEY})
    with connected(phone, site, board):
        connect_port(page, board.port)
        for either in (page, phone):
            expect(either.locator("#contact")).to_contain_text(CUES["weak_alpha"])
        start_session(phone, "P1")
        for either in (page, phone):
            check(result(either))
        expect(phone.get_by_label("Participant code")).to_have_value("P1")
        for either in (page, phone):
            open_tab(either, "Log")
            button(either, "Read the log").click()
            expect(either.locator("#entries")).to_contain_text("Uncertain: weak alphaheld back")
            expect(either.locator("#entries")).not_to_contain_text(score)
        open_tab(page, "Live")
        button(page, "Disconnect").click()
        expect(page.locator("#link-state")).to_have_text("No kit")
        listed = cli("log", "--port", board.port).out
        assert "uncertain (weak_alpha)  held back" in listed
        assert score not in listed
    upload(page, open_eyes)
    check(result(page))


@pytest.mark.sweep
def test_percentile_and_moved_zone(page, model, recording):
    expected = predict(recording, model).to_json()
    assert sum(expected["uncertain_zone"]) != pytest.approx(1)
    upload(page, recording)
    assert_shows(result(page), expected, drivers=False)
    expect(result(page)).to_contain_text(f"Percentile {expected['percentile']} among")
