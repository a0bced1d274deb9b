"""Chunks of the channel mean, and their power in bands of 0.5 Hz."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from eegscreen.studies.protocol import Floats

WIDTH_HZ = 0.5
# Even, so that every band holds the same number of Fourier bins.
_CHUNK_SECONDS = (60, 30, 20, 10, 6, 4, 2)
_CHUNKS_WANTED = 5
_MAINS_HZ = np.array([50, 60, 100])


def choose_chunk_seconds(subjects: Sequence[str], durations: Sequence[float]) -> int:
    """The paper's minute, or else the longest chunk that gives most people five, and all one."""
    for seconds in _CHUNK_SECONDS:
        chunks: Counter[str] = Counter()
        for subject, duration in zip(subjects, durations, strict=True):
            chunks[subject] += int(duration // seconds)
        if np.median(list(chunks.values())) >= _CHUNKS_WANTED and min(chunks.values()) > 0:
            break
    return seconds


def lower_edges(sfreq: float) -> Floats:
    """Of the bands up to 100 Hz, or as far as the rate allows."""
    return np.arange(int(min(100, sfreq / 2) / WIDTH_HZ), dtype=np.float64) * WIDTH_HZ


def chunk_power(trace: Floats, sfreq: float, seconds: float, edges: Floats) -> Floats:
    """(chunks, bands), in µV². What is left after the last whole chunk is dropped."""
    size = int(seconds * sfreq)
    chunks = trace[: len(trace) // size * size].reshape(-1, size)
    if not len(chunks):
        return np.empty((0, len(edges)))
    # With no taper the mains would leak into every band, and could not be left out.
    freqs, density = signal.periodogram(chunks, sfreq, window="hann")
    band = np.floor(freqs / WIDTH_HZ + 1e-9)
    return density @ (band[:, None] == np.arange(len(edges))) * (sfreq / size)


def variants(edges: Floats) -> dict[str, NDArray[np.bool_]]:
    """The bands of each model, by name. The first is the paper's final one."""
    top = edges[-1] + WIDTH_HZ
    ranges = {f"to {top:g} Hz": edges >= 0}
    if top > 50:
        ranges["to 50 Hz"] = (edges >= WIDTH_HZ) & (edges < 50)
    found = {}
    for name, chosen in ranges.items():
        found[name] = chosen
        if (chosen & near_mains(edges)).any():
            found[f"{name}, without mains"] = chosen & ~near_mains(edges)
    return found


def near_mains(edges: Floats) -> NDArray[np.bool_]:
    """Within 2 Hz of 50, 60 or 100 Hz. Strong hum still shows 1 Hz away in a short chunk."""
    return (np.abs(edges[:, None] + WIDTH_HZ / 2 - _MAINS_HZ) < 2).any(axis=1)


def band_name(edge: float) -> str:
    return f"{edge:g} to {edge + WIDTH_HZ:g} Hz"
