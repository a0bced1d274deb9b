"""Recordings saved as text."""

from pathlib import Path

import numpy as np

from eegscreen.recordings.source import Source, Stored
from eegscreen.recordings.types import MissingRateError


def open_text(path: Path, rate: float | None) -> Source:
    if rate is None:
        raise MissingRateError(f"{path} does not state its sampling rate. Give it with --rate.")
    labels = path.read_text().partition("\n")[0].split(",")
    data = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    return Source(
        path=path,
        format="text",
        channels=tuple(Stored(label=n, sfreq=rate, samples=len(data), unit=None) for n in labels),
        load=lambda positions: [data[:, i].copy() for i in positions],
    )
