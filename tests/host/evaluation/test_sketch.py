import numpy as np
import pytest

from eegscreen.evaluation.sketch import matches, sketches
from support.signals import eeg, tone

SIGNAL = eeg(60)
PEAK = np.abs(SIGNAL[16:] - SIGNAL[:-16])[512:-512].argmax() + 512


@pytest.mark.parametrize(
    "copy",
    [
        -3 * SIGNAL + 100,
        SIGNAL.round(),
        SIGNAL[:5000],
        SIGNAL[PEAK - 520 :],
        SIGNAL + eeg(60, 1) / 10,
    ],
    ids=["rescaled", "rounded", "cut at the end", "cut at the start", "noisy"],
)
def test_a_changed_copy_is_recognised(copy):
    assert list(matches(sketches(SIGNAL), sketches(copy)))


def test_people_with_one_rhythm_in_one_phase_do_not_match():
    own = [sketches(eeg(10, seed) + tone(10, 100, 10))[0] for seed in range(300)]
    assert list(matches(own, own)) == [(i, i) for i in range(300)]


def test_flat_and_tiny_recordings_have_no_sketch():
    assert sketches(np.zeros(5000)) == sketches(SIGNAL[:500]) == []
