from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES
from eegscreen.kit.calibration import fit_front_end, live_front_end

FINE = 32 * 256


def amplified(gain, highpass_hz, lowpass_hz, *, uv=100, hz=0.7, shape=signal.square):
    """Analogue filters, sampled with their aliases, plus hum and 4 steps of ADC noise."""
    t = np.arange(64 * FINE) / FINE
    wave = uv / 2 * shape(2 * np.pi * hz * t + 1)
    for kind, corner in (("highpass", highpass_hz), ("lowpass", lowpass_hz)):
        if corner:
            wave = signal.lfilter(*signal.butter(1, corner, kind, fs=FINE), wave)
    pin_mv = (2400 + wave * gain / 1000 + 8 * np.sin(2 * np.pi * 50.03 * t)) * 2.2 / 3.2
    counts = (pin_mv[4 * FINE :: 32] - 142) / 0.806  # ESP-IDF's line for 11 dB
    counts += np.random.default_rng(0).normal(0, 4, 60 * 256)
    return np.clip(np.rint(counts), 0, 4095).astype(np.uint16)


def fit(counts, uv=100, hz=0.7):
    return fit_front_end(counts, amplitude_uv=uv, frequency_hz=hz, name="bench")


@pytest.mark.parametrize(
    ("gain", "highpass_hz", "lowpass_hz", "uv", "hz"),
    [(1000, 1, 48, 500, 0.7), (1000, 1, 150, 500, 0.713), (10_800, 3.3, 166, 50, 0.7)],
)
def test_gain_and_corners_are_recovered(gain, highpass_hz, lowpass_hz, uv, hz):
    found = fit(amplified(gain, highpass_hz, lowpass_hz, uv=uv, hz=hz), uv)
    print(found)
    assert found.frequency_hz == pytest.approx(hz, abs=1e-3)
    assert found.front_end.gain == pytest.approx(gain, rel=0.01)
    assert found.front_end.highpass_hz == pytest.approx(highpass_hz, rel=0.02)
    assert found.front_end.lowpass_hz == pytest.approx(lowpass_hz, rel=0.1)
    assert found.front_end.idle_mv == pytest.approx(2400, abs=3)


def test_an_amplifier_with_no_high_pass_gets_none():
    assert fit(amplified(1000, None, 48, uv=500), 500).front_end.highpass_hz is None


def test_a_frequency_whose_aliases_fall_on_its_harmonics_is_pointed_out():
    assert not fit(amplified(1000, 1, 48)).notes
    assert "aliases" in fit(amplified(1000, 1, 48, hz=1), hz=1).notes[0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: amplified(1000, 1, 48, uv=0), "clear square wave"),
        (lambda: amplified(1000, 1, 48, hz=1.3), "clear square wave"),
        (lambda: amplified(1000, 1, 48, uv=500, shape=np.sin), "clear square wave"),
        (lambda: np.full(60 * 256, 2000, np.uint16), "clear square wave"),
        (lambda: amplified(10_800, 3.3, 166, uv=500), "clipped"),
        (lambda: amplified(1000, 1, 48)[: 10 * 256], "too short"),
        (lambda: np.full(60 * 256, 0x8000, np.uint16), "lacks 100%"),
    ],
)
def test_what_is_not_the_test_signal_gives_no_profile(make, message):
    with pytest.raises(InputError, match=message):
        fit(make())


def test_another_boards_gain_is_measured_on_its_own_adc():
    npg = PROFILES["npg-lite"]
    pin_mv = 142 + 0.806 * amplified(1650 / (2.2 / 3.2), 1, 48, uv=400)
    counts = np.rint(pin_mv / 0.982).astype(np.uint16)
    like = live_front_end(SimpleNamespace(adc=npg.adc, front_end=npg.as_json()))
    found = fit_front_end(counts, amplitude_uv=400, frequency_hz=0.7, name="bench", like=like)
    assert (found.front_end.adc, found.front_end.divider) == ("esp32-c6", 1)
    assert found.front_end.gain == pytest.approx(1650, rel=0.01)
    assert found.front_end.idle_mv == pytest.approx(1650, abs=3)
