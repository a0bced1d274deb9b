"""The paper's six families of features: 264 for its 16 channels.

Band power, coherence and the phase-lag index all come from one Fourier transform of 2 s segments.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eegscreen.studies.multichannel.complexity import higuchi_dimension, sample_entropy
from eegscreen.studies.protocol import Floats

SFREQ = 250
SEGMENT = 2 * SFREQ
COMPLEXITY_SAMPLES = SFREQ
# The paper calls T7, T8, P7 and P8 by their older names: T3, T4, T5 and T6.
PAIRS = (("Fp1", "Fp2"), ("F3", "F4"), ("C3", "C4"), ("T7", "T8"), ("P7", "P8"), ("P3", "P4"))
FRONTAL = ("Fp1", "Fp2", "F3", "F4", "F7", "F8")
CHANNELS = (*FRONTAL, "C3", "C4", "Cz", "T7", "T8", "P7", "P8", "P3", "P4", "Pz")
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
WINDOWS_MS = {"N100": (80, 120), "P200": (150, 250), "MMN": (150, 200), "P300": (250, 400)}

_WINDOW_MEASURES = ("peak", "latency", "mean", "SD", "area")
_MOMENTS = ("mean", "SD", "skewness", "kurtosis", "RMS", "peak-to-peak")
_COMPLEXITIES = ("sample entropy", "Higuchi dimension")
_TAPER = np.hanning(SEGMENT)
_BIN_HZ = SFREQ / SEGMENT
_FREQS = np.arange(0, BANDS["gamma"][1], _BIN_HZ)
_IN_BAND = np.array([(low <= _FREQS) & (high > _FREQS) for low, high in BANDS.values()]).T
_ALPHA = _IN_BAND[:, list(BANDS).index("alpha")]


class Feature(NamedTuple):
    family: str
    channels: tuple[str, ...]  # empty where it is computed over all of them
    name: str


def pairs_among(channels: Sequence[str]) -> list[tuple[str, str]]:
    return [(left, right) for left, right in PAIRS if left in channels and right in channels]


def describe_features(channels: Sequence[str] = CHANNELS) -> list[Feature]:
    """What each value of `extract` is."""
    singles, pairs = [(channel,) for channel in channels], pairs_among(channels)
    window_measures = [f"field {w} {measure}" for w in WINDOWS_MS for measure in _WINDOW_MEASURES]
    families: dict[str, tuple[Sequence[tuple[str, ...]], Sequence[str]]] = {
        "band power": (singles, [f"{band} power" for band in BANDS]),
        "ERP-like": ([()], window_measures),
        "coherence": (pairs, [f"{band} coherence" for band in BANDS]),
        "phase-lag index": (pairs, ["alpha phase-lag index"]),
        "moments": (singles, _MOMENTS),
        "complexity": (singles, _COMPLEXITIES),
    }
    return [
        Feature(family, place, f"{'-'.join(place)} {measure}".strip())
        for family, (places, measures) in families.items()
        for place in places
        for measure in measures
    ]


def extract(data: Floats, channels: Sequence[str] = CHANNELS) -> Floats:
    """The features of `data`, (channels, samples) at 250 Hz. Those of a row of zeros are 0."""
    power, coherence, phase_lag = _spectral(data, channels)
    start = data[:, :COMPLEXITY_SAMPLES]
    complexity = np.column_stack([sample_entropy(start), higuchi_dimension(start)])
    parts = (power, _erp_like(start), coherence, phase_lag, _moments(data), complexity)
    return np.concatenate([part.ravel() for part in parts])


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)


def _spectral(data: Floats, channels: Sequence[str]) -> tuple[Floats, Floats, Floats]:
    segments = sliding_window_view(data, SEGMENT, axis=1)[:, :: SEGMENT // 2]
    tapered = segments - segments.mean(axis=2, keepdims=True)
    tapered *= _TAPER
    spectra = fft.rfft(tapered)[:, :, : len(_FREQS)]  # (channels, segments, bins)
    auto = (spectra.real**2 + spectra.imag**2).mean(axis=1)
    power = auto @ _IN_BAND * (2 * _BIN_HZ / (SFREQ * (_TAPER @ _TAPER)))

    left, right = ([channels.index(p[side]) for p in pairs_among(channels)] for side in (0, 1))
    cross = spectra[left] * spectra[right].conj()
    coherence = _ratio(np.abs(cross.mean(axis=1)) ** 2, auto[left] * auto[right])
    phase_lag = np.abs(np.sign(cross[:, :, _ALPHA].imag).mean(axis=1)).mean(axis=1)
    return power, coherence @ (_IN_BAND / _IN_BAND.sum(axis=0)), phase_lag


def _erp_like(start: Floats) -> Floats:
    """The global field power in ERP windows, timed from the first sample: there is no stimulus."""
    field = np.sqrt((start**2).mean(axis=0))
    times_ms = np.arange(len(field)) * 1000 / SFREQ
    rows = []
    for low, high in WINDOWS_MS.values():
        inside = (times_ms >= low) & (times_ms <= high)
        part, times = field[inside], times_ms[inside]
        area = np.trapezoid(part, times)
        rows.append([part.max(), times[part.argmax()], part.mean(), part.std(), area])
    return np.array(rows)


def _moments(data: Floats) -> Floats:
    mean, sums = data.mean(axis=1), np.empty((3, len(data)))
    for channel, x in enumerate(data):
        centred = x - mean[channel]
        square = centred * centred
        sums[:, channel] = centred @ centred, square @ centred, square @ square
    second, third, fourth = sums / data.shape[1]
    skewness = _ratio(third, second**1.5)
    kurtosis = _ratio(fourth - 3 * second**2, second**2)
    rms = np.sqrt(second + mean**2)
    return np.column_stack([mean, np.sqrt(second), skewness, kurtosis, rms, np.ptp(data, axis=1)])
