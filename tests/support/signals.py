"""Signals for tests: µV at 256 Hz unless a name says counts."""

from functools import cache

import numpy as np
from scipy.signal import resample_poly

from eegscreen.frontend import PROFILES, digitise
from eegscreen.recordings import Signal
from eegscreen.synthetic import synthetic_eeg


def times(seconds):
    return np.arange(round(256 * seconds)) / 256


def eeg(seconds=30, seed=0, **options):
    return synthetic_eeg(np.random.default_rng(seed), seconds=seconds, **options)


def tone(hz, amplitude=30, seconds=30):
    return amplitude * np.sin(2 * np.pi * hz * times(seconds))


def bumps(moments, amplitude, width_s, seconds=30):
    offsets = times(seconds) - np.asarray(moments)[:, None]
    return amplitude * np.exp(-0.5 * (offsets / width_s) ** 2).sum(axis=0)


def ecg(amplitude=200, bpm=72, qrs_s=0.012, seconds=60, seed=0):
    """P, Q, R, S and T waves at a slightly uneven pace, over a little noise."""
    rng = np.random.default_rng(seed)
    beats = np.cumsum(rng.normal(60 / bpm, 0.03, 2 * seconds))
    waves = [(-0.2, 0.12, 0.025), (-0.03, -0.12, 0.01), (0, 1, qrs_s), (0.03, -0.2, 0.01)]
    waves.append((0.25, 0.3, 0.05))
    trace = sum(bumps(beats + at, amplitude * size, width, seconds) for at, size, width in waves)
    return trace + rng.normal(0, amplitude / 100, len(trace))


@cache
def not_eeg():
    return {
        "white-noise": np.random.default_rng(0).normal(0, 20, 60 * 256),
        "tone": tone(10, seconds=60),
        "slowly-sampled-noise": resample_poly(np.random.default_rng(1).normal(0, 20, 3840), 4, 1),
        "ecg": ecg(),
        "wide-fast-ecg": ecg(amplitude=100, bpm=100, qrs_s=0.025),
        "flat": np.zeros(60 * 256),
    }


def counts(microvolts, front_end="exg-pill", sfreq=256):
    signal = Signal(data=np.asarray(microvolts, dtype=float), sfreq=sfreq, channel="Fp1")
    return digitise(signal, PROFILES.get(front_end, front_end)).counts


def write_csv(path, microvolts, channel="Fp1"):
    np.savetxt(path, microvolts, header=channel, comments="", fmt="%.4f")
    return path


def hum(hz, amplitude, seconds=30, alias=0.0):
    """Mains, and as a share of it the harmonic that folds into the band at 256 Hz."""
    turns = 2 * np.pi * hz * times(seconds) + 1
    return amplitude * (np.sin(turns) + alias * np.sin((5 if hz < 55 else 4) * turns + 2))


def brown(seconds=30, seed=0):
    """Noise that falls as EEG does, and has no rhythm."""
    walk = np.cumsum(np.random.default_rng(seed).normal(size=256 * seconds))
    return 3 * walk


def without_alpha(microvolts):
    """The spectrum from 6.5 to 13.5 Hz, brought down to the line through its flanks."""
    spectrum = np.fft.rfft(microvolts)
    hz, power = np.fft.rfftfreq(len(microvolts), 1 / 256), np.abs(spectrum) ** 2
    for low in np.arange(6.5, 13.5, 0.5):
        band = (hz >= low) & (hz < low + 0.5)
        line = power[(hz > 14) & (hz < 20)].mean() * ((2 + 17) / (2.25 + low)) ** 1.8
        spectrum[band] *= np.sqrt(line / power[band].mean())
    return np.fft.irfft(spectrum)
