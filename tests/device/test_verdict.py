from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegscreen_device.verdict import Tally, calibrate, decide, shares, shortfall

STRAIGHT = tuple(range(0, 1001, 50))
MODEL = SimpleNamespace(CALIBRATION=STRAIGHT, TYPICAL=(0, 0), LIMITS=(100, -50, 200, 300, 400))


def outcome(scores, levels=(0, 0), slope=-50, high_share=0, crest=0, lean=0, epoch_segments=1):
    tally, features = Tally(STRAIGHT, epoch_segments), (*levels, 20, slope, 0)
    for score in scores:
        tally.add(score)
    return decide(
        MODEL, [30, 0, 0, 0, 0, 0], 31, [1] * 5, tally, features, (high_share, crest, lean)
    )


@pytest.mark.parametrize(
    ("score", "verdict"),
    [(399, "not_elevated"), (400, "uncertain"), (600, "uncertain"), (601, "elevated")],
)
def test_the_uncertain_zone_includes_its_edges(score, verdict):
    assert outcome([score] * 4)["verdict"] == verdict


def test_epochs_that_disagree_widen_the_zone_by_their_standard_error():
    scores = [1000, 400, 1000, 400]
    assert outcome([700] * 4)["verdict"] == "elevated"
    assert outcome(scores)["verdict"] == "uncertain"
    assert outcome(scores)["margin"] == 100 + int(np.std(scores, ddof=1) / 2)


def test_overlapping_epochs_count_for_less():
    scores = [1000, 400] * 8
    alone, overlapping = (outcome(scores, epoch_segments=n)["margin"] - 100 for n in (1, 4))
    assert overlapping == pytest.approx(2 * alone, abs=2)


@pytest.mark.parametrize(
    "odd",
    [{"levels": (101, -101)}, {"slope": -49}, {"high_share": 201}, {"crest": 301}, {"lean": 401}],
)
def test_each_trait_over_its_limit_gives_no_result(odd):
    declined = outcome([900] * 4, **odd)
    assert (declined["reason"], declined["probability"]) == ("unlike_training_data", None)
    assert outcome([900] * 4, (100, -100), -50, 200, 300, 400)["verdict"] == "elevated"


@pytest.mark.parametrize(
    ("segments", "reason"),
    [
        ([15, 0, 0, 0, 0, 0], None),
        ([14, 0, 0, 0, 0, 0], "too_short"),
        ([14, 1, 0, 9, 2, 0], "mains"),
        ([15, 0, 0, 0, 46, 0], "artifacts"),
        ([15, 0, 0, 0, 0, 500], None),
        ([3, 0, 0, 0, 0, 50], "samples_lost"),
    ],
)
def test_too_little_clean_signal_is_blamed_on_the_commonest_fault(segments, reason):
    assert shortfall(segments) == reason


@given(st.lists(st.integers(0, 1000), min_size=21, max_size=21), st.integers(0, 1000))
def test_calibration_interpolates_its_table(table, score):
    assert abs(calibrate(table, score) - np.interp(score, STRAIGHT, table)) <= 0.5 + 1e-9


@given(st.lists(st.integers(1, 2**58), min_size=5, max_size=5))
def test_shares_add_up_to_exactly_one(powers):
    assert sum(shares(powers)) == 10**6
    assert shares(powers) == pytest.approx([1e6 * p / sum(powers) for p in powers], abs=3)
