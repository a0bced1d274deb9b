"""Signals for tests: µV at 256 Hz unless a name says counts."""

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
    return digitise(signal, PROFILES[front_end]).counts


def write_csv(path, microvolts, channel="Fp1"):
    np.savetxt(path, microvolts, header=channel, comments="", fmt="%.4f")
    return path
