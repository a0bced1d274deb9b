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


@pytest.mark.parametrize("decay", [1, 30, 80, 10**6])
def test_people_with_the_same_electrode_pop_do_not_match(decay):
    after = np.arange(10 * 256) - 600
    pop = 400 * (after >= 0) * np.exp(-np.abs(after) / decay)
    own = [(seed, sketch) for seed in range(60) for sketch in sketches(eeg(10, seed) + pop)]
    hexes = [sketch for _, sketch in own]
    assert len(hexes) >= 60
    assert all(own[i][0] == own[j][0] for i, j in matches(hexes, hexes))
