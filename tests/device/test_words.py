"""The choice of advice, which the kit, the command line and the pages share."""

import json
from itertools import product

import pytest

from eegscreen.results import ADVICE, DOUBTS, REASONS, Result
from eegscreen_device import words
from eegscreen_device.results import blinded


def outcome(**changes):
    usual = {"verdict": "not_elevated", "reason": None, "doubt": None, "warnings": []}
    figures = {"probability": 900, "margin": 100, "bands": None, "clean_seconds": 60}
    return usual | figures | {"segments": [59, 0, 0, 0, 0, 0]} | changes


def described(**changes):
    return Result.from_outcome(outcome(**changes), model="m", evidence="internal").describe()


def test_every_topic_has_two_lines_that_fit_the_display_and_a_next_step():
    for topic, text in words.LINES.items():
        happened, next_step = text.split("\n")
        assert max(len(happened), len(next_step)) <= 16
        assert ADVICE[topic].title == happened
        assert ADVICE[topic].next_step


def test_loose_electrode_for_half_a_session_gets_its_total_cause_and_advice():
    half = {"segments": [15, 0, 31, 0, 13, 0], "clean_seconds": 16}
    assert words.advice(outcome(**half)) == "Partly clipped\nRefit electrodes"
    assert words.clean_line(outcome(**half)) == "16/60 s clean"
    for part in ("16 of 60 s clean", "loose electrode", "Next: Press each electrode"):
        assert part in described(**half)


def test_a_few_blinks_are_named_but_need_no_action():
    said = described(segments=[52, 0, 0, 0, 7, 0], clean_seconds=55)
    assert "55 of 60 s clean; in most of the rest, there were blinks" in said
    assert "Next: The session is done." in said


@pytest.mark.parametrize("doubt", DOUBTS)
def test_verdict_that_is_held_back_shows_no_score_and_says_what_to_do(doubt):
    said = described(verdict="uncertain", doubt=doubt, percentile=97)
    assert "0.900" not in said
    assert "97" not in said
    assert "record once more" in said


def test_blind_advice_is_the_same_from_the_whole_outcome_and_from_the_blinded_one():
    reasons, counts = (None, *REASONS), ([59, 0, 0, 0, 0, 0], [20, 39, 0, 0, 0, 0])
    for reason, doubt, segments in product(reasons, (None, *DOUBTS), counts):
        whole = outcome(verdict="uncertain", reason=reason, doubt=doubt, segments=segments)
        whole["warnings"] = ["hum", "no_baseline"]
        hidden = json.loads("{" + blinded(json.dumps(whole)[1:-1]) + "}")
        assert words.topics(whole, True) == words.topics(hidden)
