"""The live pictures, against SciPy."""

import numpy as np
import pytest
from scipy.signal import welch

from eegscreen.kit import Raw
from eegscreen.web.scope import CONTACT, Scope
from eegscreen.web.sources import generated_counts
from eegscreen_device.constants import LOST, QUALITIES


def play(scope, counts, breaks=()):
    for number, frame in enumerate(np.reshape(counts, (-1, 32))):
        scope.push(Raw(counts=frame, counter=number, missed=int(number in breaks)))
    return scope.picture()


def test_spectrum_and_bands_match_scipy(model):
    counts = generated_counts(model)[: 10 * 256]
    picture = play(Scope(), counts)
    assert picture["trace"] == counts[-5 * 256 :].tolist()
    freqs, power = welch(counts[-5 * 256 :].astype(float), 256, nperseg=512)
    decibels = 10 * np.log10(power[1:123] / power[1:123].sum())
    assert picture["spectrum_db"] == pytest.approx(decibels, abs=0.2)
    alpha = power[(freqs >= 8) & (freqs < 13)].sum() / power[(freqs >= 0.5) & (freqs < 45)].sum()
    assert picture["bands"]["alpha"] == pytest.approx(alpha, abs=0.002)


def test_late_sample_is_a_gap_in_the_trace_and_spoils_the_contact(model):
    counts = generated_counts(model)[:1024].copy()
    counts[-10] |= LOST
    picture = play(Scope(), counts)
    assert (picture["trace"][-10], picture["quality"]) == (None, "samples_lost")


def test_one_break_keeps_the_judgement_and_a_link_that_keeps_breaking_loses_it(model):
    scope, counts = Scope(), generated_counts(model)
    assert play(scope, counts[:256])["quality"] is None
    assert play(scope, counts[256:1024])["quality"] == "clean"
    assert play(scope, counts[:256], breaks=[0])["quality"] == "clean"
    assert play(scope, counts[:2048], breaks=range(0, 64, 8))["quality"] == "samples_lost"


def test_every_quality_has_advice():
    assert tuple(CONTACT) == QUALITIES
