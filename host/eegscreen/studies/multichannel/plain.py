"""The 264 features as one would first write them: a library call for each channel or pair.

It is the benchmark's baseline, and shares only the settings with `features`.
"""

import numpy as np
from mne.time_frequency import psd_array_welch
from scipy import signal, stats
from scipy.spatial.distance import pdist

from eegscreen.studies.multichannel.complexity import LONGEST_STEP, TOLERANCE
from eegscreen.studies.multichannel.features import (
    BANDS,
    CHANNELS,
    COMPLEXITY_SAMPLES,
    PAIRS,
    SEGMENT,
    SFREQ,
    WINDOWS_MS,
)
from eegscreen.studies.protocol import Floats

_TAPER = signal.windows.hann(SEGMENT)
_OVERLAP = SEGMENT // 2


def extract_plainly(data: Floats) -> Floats:
    """The same values as `features.extract`, for 16 channels of which none is flat."""
    pairs = [(data[CHANNELS.index(left)], data[CHANNELS.index(right)]) for left, right in PAIRS]
    starts = data[:, :COMPLEXITY_SAMPLES]
    return np.concatenate(
        [
            *(_band_power(x) for x in data),
            *(_window(starts, low, high) for low, high in WINDOWS_MS.values()),
            *(_coherence(x, y) for x, y in pairs),
            [_phase_lag_index(x, y) for x, y in pairs],
            *(_moments(x) for x in data),
            *([_sample_entropy(x), _higuchi_dimension(x)] for x in starts),
        ]
    )


def _band(values: Floats, freqs: Floats, band: str) -> Floats:
    low, high = BANDS[band]
    return values[(freqs >= low) & (freqs < high)]


def _band_power(x: Floats) -> list[float]:
    density, freqs = psd_array_welch(
        x, SFREQ, n_fft=SEGMENT, n_overlap=_OVERLAP, window=_TAPER, verbose="error"
    )
    return [_band(density, freqs, band).sum() * (freqs[1] - freqs[0]) for band in BANDS]


def _window(data: Floats, low: int, high: int) -> list[float]:
    samples = [i for i in range(data.shape[1]) if low <= i * 1000 / SFREQ <= high]
    field = np.sqrt(np.mean(data[:, samples] ** 2, axis=0))
    latency = samples[field.argmax()] * 1000 / SFREQ
    area = float(np.trapezoid(field, dx=1000 / SFREQ))
    return [field.max(), latency, field.mean(), field.std(), area]


def _coherence(x: Floats, y: Floats) -> list[float]:
    freqs, coherence = signal.coherence(x, y, SFREQ, window=_TAPER, noverlap=_OVERLAP)
    return [_band(coherence, freqs, band).mean() for band in BANDS]


def _phase_lag_index(x: Floats, y: Floats) -> float:
    (freqs, _, first), (_, _, second) = (
        signal.spectrogram(z, SFREQ, window=_TAPER, noverlap=_OVERLAP, mode="complex")
        for z in (x, y)
    )
    cross = _band(first, freqs, "alpha") * _band(second, freqs, "alpha").conj()
    return np.abs(np.sign(cross.imag).mean(axis=1)).mean()


def _moments(x: Floats) -> list[float]:
    return [x.mean(), x.std(), stats.skew(x), stats.kurtosis(x), np.sqrt(np.mean(x**2)), np.ptp(x)]


def _sample_entropy(x: Floats) -> float:
    templates = np.lib.stride_tricks.sliding_window_view(x, 3)
    shorter, longer = (
        np.sum(pdist(templates[:, :length], "chebyshev") < TOLERANCE * x.std()) for length in (2, 3)
    )
    return -np.log(longer / shorter)


def _higuchi_dimension(x: Floats) -> float:
    steps, lengths = np.arange(1, LONGEST_STEP + 1), []
    for step in steps:
        curves = [np.abs(np.diff(x[start::step])) for start in range(step)]
        lengths.append(np.mean([c.sum() * (len(x) - 1) / (len(c) * step**2) for c in curves]))
    return stats.linregress(np.log(1 / steps), np.log(lengths)).slope
