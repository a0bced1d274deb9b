"""One averaged response on the study's time grid."""

from dataclasses import dataclass

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from eegscreen.cohorts import Entry
from eegscreen.studies.protocol import Floats
from eegscreen.studies.sparse_oscillators.oscillators import SFREQ

TIMES = np.arange(-38, 77) / SFREQ  # the samples from -300 to 600 ms
SHORTEST_SECONDS = 0.2
_LOW_PASS_HZ = 50.0


@dataclass(frozen=True, kw_only=True)
class Wave:
    entry: Entry
    condition: str
    channel: str
    data: Floats  # µV at TIMES; NaN where the epoch does not reach
    trials: int


def on_grid(data: Floats, start: float, sfreq: float) -> Floats:
    """A waveform that begins at `start` seconds, low-passed and sampled at `TIMES`.

    All is NaN for one that is flat, too short or has a gap.
    """
    if len(data) < max(4, SHORTEST_SECONDS * sfreq) or not 0 < np.ptp(data) < np.inf:
        return np.full(len(TIMES), np.nan)
    if sfreq > 2 * _LOW_PASS_HZ:
        sections = signal.butter(8, _LOW_PASS_HZ, fs=sfreq, output="sos")
        data = signal.sosfiltfilt(sections, data, padlen=len(data) - 1)
    return CubicSpline(start + np.arange(len(data)) / sfreq, data, extrapolate=False)(TIMES)
