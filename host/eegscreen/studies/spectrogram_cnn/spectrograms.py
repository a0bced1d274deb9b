"""From a multichannel recording to one spectrogram for each 5 s."""

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import spectrogram

from eegscreen.studies.signals import UnusableError

Images = NDArray[np.float32]  # (images, frequency, time), lowest frequency first

SEGMENT_SECONDS = 5
NPERSEG = 360
NOVERLAP = 45  # SciPy's default, which gives the paper's image sizes
NFFT = 1022
FLOOR_DB = -100.0


def segment_spectrograms(data: NDArray[np.float64], sfreq: float) -> Images:
    """Decibels from 0 Hz to `sfreq` / 2 in 512 rows, for `data` of shape (channels, samples).

    Each channel is z-scored, and a segment's channels are laid end to end, so the time axis runs
    through the channels.
    """
    length = round(SEGMENT_SECONDS * sfreq)
    count = data.shape[1] // length
    if not count or len(data) * length < NPERSEG:
        raise UnusableError(
            f"A spectrogram takes {SEGMENT_SECONDS} s of unbroken signal, with {NPERSEG} samples "
            "over all channels. Use longer recordings, or a higher rate."
        )
    spread = data.std(axis=1, keepdims=True)
    scores = (data - data.mean(axis=1, keepdims=True)) / np.where(spread, spread, 1)
    segments = scores[:, : count * length].reshape(len(data), count, length).swapaxes(0, 1)
    _, _, power = spectrogram(
        segments.reshape(count, -1), sfreq, nperseg=NPERSEG, noverlap=NOVERLAP, nfft=NFFT
    )
    return (10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))).astype(np.float32)


def resize(images: Images, shape: tuple[int, int]) -> Images:
    """Bilinear resizing that averages where it shrinks, so that no peak falls between rows."""
    if images.shape[1:] == shape:
        return images
    batch = torch.from_numpy(np.ascontiguousarray(images))[:, None]
    resized = torch.nn.functional.interpolate(batch, shape, mode="bilinear", antialias=True)
    return resized[:, 0].numpy()


def low_band_spectrograms(data: NDArray[np.float64], sfreq: float, fmax: float) -> Images:
    """The rows up to `fmax` hertz. What lies above goes first, or it would set the z-scores."""
    kept = np.fft.rfftfreq(data.shape[1], 1 / sfreq) <= fmax
    # Taking off the first sample keeps a flat channel exactly flat.
    low = np.fft.irfft(np.fft.rfft(data - data[:, :1]) * kept, data.shape[1])
    return segment_spectrograms(low, sfreq)[:, np.fft.rfftfreq(NFFT, 1 / sfreq) <= fmax]


def column_span(channels: int, sfreq: float) -> tuple[float, float]:
    """Where the first column begins and the last one ends, counted in channels."""
    length, hop = round(SEGMENT_SECONDS * sfreq), NPERSEG - NOVERLAP
    columns = (channels * length - NOVERLAP) // hop
    return NOVERLAP / 2 / length, (NOVERLAP / 2 + columns * hop) / length


def to_unit_range(images: Images, train: NDArray[np.int64]) -> Images:
    """Map the range of the `train` images, less their most extreme pixels, to 0..1."""
    low, high = np.percentile(images[train], [0.1, 99.9])
    return np.clip((images - low) / (high - low), 0, 1).astype(np.float32)
