"""The paper's features: the power of five bands in four regions."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import welch

from eegscreen.recordings import Recording
from eegscreen.studies.protocol import Floats
from eegscreen.studies.signals import UnusableError, average_reference, filter_and_resample

SFREQ = 200
BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (12, 30), "gamma": (30, 45)}
REGIONS = {
    "frontal": ("Fp1", "Fp2", "F3", "F4", "F7", "F8"),
    "central": ("C3", "C4", "Cz"),
    "parietal": ("P3", "P4", "Pz"),
    "occipital": ("O1", "O2"),
}
CHANNELS = tuple(channel for region in REGIONS.values() for channel in region)


def _regions(channels: Sequence[str]) -> dict[str, list[int]]:
    rows = {
        name: [channels.index(c) for c in its if c in channels] for name, its in REGIONS.items()
    }
    return {name: its for name, its in rows.items() if its}


def feature_names(channels: Sequence[str]) -> list[str]:
    return [f"{region} {band}" for region in _regions(channels) for band in BANDS]


def preprocess(recording: Recording) -> Floats:
    """(channels, samples) at 200 Hz, against the average of these channels."""
    return average_reference(filter_and_resample(recording, SFREQ))


def regional_power(data: Floats, channels: Sequence[str]) -> Floats:
    """(regions, bands), in µV². A region with none of `channels` is left out."""
    freqs, density = welch(data, SFREQ, nperseg=min(2 * SFREQ, data.shape[1]))
    inside = np.array([(freqs >= low) & (freqs < high) for low, high in BANDS.values()])
    power = density @ inside.T * freqs[1]
    regional = np.array([power[rows].mean(axis=0) for rows in _regions(channels).values()])
    if not (regional > 0).all():
        raise UnusableError("Its channels all hold the same signal. Check the montage.")
    return regional


def log_features(power: Floats, *, relative: bool) -> Floats:
    """One row of features; if `relative`, each band is its share of the region's power."""
    return np.log10(power / power.sum(axis=1, keepdims=True) if relative else power).ravel()
