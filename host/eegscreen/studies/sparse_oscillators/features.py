"""Sixteen simple summaries of an ERP's stimuli."""

import numpy as np

from eegscreen.studies.protocol import Floats
from eegscreen.studies.sparse_oscillators.oscillators import FREQUENCIES, decompose

FEATURES = (
    "mean",
    "max",
    "min",
    "peak_to_peak",
    "energy",
    "variance",
    "skewness",
    "kurtosis",
    "mean_magnitude",
    "count",
    "time_of_max",
    "time_of_min",
    "frequency_of_max",
    "frequency_of_min",
    "mean_time",
    "mean_frequency",
)


def stimulus_features(stimuli: Floats, times: Floats) -> Floats:
    """(features, levels) from (levels, oscillators, samples). What no stimulus defines is 0."""
    flat = stimuli.reshape(len(stimuli), -1)
    time, frequency = (grid.ravel() for grid in np.meshgrid(times, FREQUENCIES))
    highest, lowest, size = flat.max(axis=1), flat.min(axis=1), np.abs(flat)
    centred = flat - flat.mean(axis=1, keepdims=True)
    squared = centred * centred
    variance = squared.mean(axis=1)
    values = {
        "mean": flat.mean(axis=1),
        "max": highest,
        "min": lowest,
        "peak_to_peak": highest - lowest,
        "energy": (flat * flat).sum(axis=1),
        "variance": variance,
        "skewness": _ratio((squared * centred).mean(axis=1), variance**1.5),
        "kurtosis": _ratio((squared * squared).mean(axis=1), variance**2),
        "mean_magnitude": size.mean(axis=1),
        "count": np.count_nonzero(flat, axis=1),
        "time_of_max": time[flat.argmax(axis=1)] * (highest > 0),
        "time_of_min": time[flat.argmin(axis=1)] * (lowest < 0),
        "frequency_of_max": frequency[flat.argmax(axis=1)] * (highest > 0),
        "frequency_of_min": frequency[flat.argmin(axis=1)] * (lowest < 0),
        "mean_time": _ratio(size @ time, size.sum(axis=1)),
        "mean_frequency": _ratio(size @ frequency, size.sum(axis=1)),
    }
    return np.array([values[name] for name in FEATURES])


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def erp_features(erps: Floats, times: Floats) -> Floats:
    """(ERPs, features, levels) from (ERPs, samples). Each ERP is fitted alone, with no label."""
    return np.array([stimulus_features(decompose(erp).stimuli, times) for erp in erps])
