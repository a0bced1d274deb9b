"""Marks breaks and bad spans in a recording with NaN, so that no segment touches one."""

import re
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegscreen.recordings.limits import check_length
from eegscreen.recordings.source import Samples

# A pause overnight would otherwise fill the memory with NaN.
LONGEST_GAP_SECONDS = 60
# BrainVision puts a marker's type and a slash in front of its text.
_BREAK = re.compile(r"(?i)(?:\w+/)?(?:bad[ _]|edge[ _])?boundary|new segment.*")
# As in MNE-Python, whatever starts with "bad" is.
_BAD = re.compile(r"(?i)(?:\w+/)?bad")


class Mark(NamedTuple):
    """An annotation or an event, in seconds from the first sample."""

    onset: float
    duration: float
    text: str


class Interruptions:
    """Where the stored samples of a file are no EEG, and where two parts of it were joined.

    `pauses` has the time of each pause that the format itself records, and its length. All times
    count only what is stored, so they leave the pauses out.
    """

    def __init__(self, marks: Iterable[Mark], pauses: Iterable[tuple[float, float]] = ()) -> None:
        bad, breaks = [], dict(pauses)
        for onset, duration, text in marks:
            if not np.isfinite(onset + duration):
                continue
            if _BREAK.fullmatch(text.strip()):
                breaks.setdefault(onset, 0.0)
            elif _BAD.match(text.strip()):
                bad.append((onset, onset + duration))
        self._bad = np.array(bad).reshape(-1, 2)
        self._breaks = np.array(sorted(breaks.items())).reshape(-1, 2)

    def apply(self, path: Path, piece: Samples, first: int, sfreq: float) -> Samples:
        """`piece` with its gaps. It starts at the stored sample `first`, and may be changed."""
        spans = (np.round(self._bad * sfreq) - first).clip(0, len(piece)).astype(np.int64)
        for start, end in spans[spans[:, 0] < spans[:, 1]]:
            piece[start:end] = np.nan
        before = np.round(self._breaks[:, 0] * sfreq) - first
        here = (before >= 0) & (before < len(piece)) & (before + first > 0)
        return insert_gaps(path, piece, before[here], self._breaks[here, 1] * sfreq, sfreq)


class Marks:
    """Places in a signal that is seen piece by piece, carried over to `ratio` times its rate."""

    def __init__(self, ratio: Fraction) -> None:
        self._up, self._down = ratio.as_integer_ratio()
        self._pieces: list[tuple[int, NDArray[np.bool_]]] = []

    def add(self, first: int, marked: NDArray[np.bool_]) -> None:
        """`marked` starts at the sample `first`."""
        if marked.any():
            places = (np.flatnonzero(marked) + first) * self._up // self._down
            mask = np.zeros(places[-1] + 1 - places[0], dtype=bool)
            mask[places - places[0]] = True
            self._pieces.append((int(places[0]), mask))

    def set(self, data: Any, value: float) -> None:
        """Put `value` at each marked place of the array `data`, which has the new rate."""
        for start, mask in self._pieces:
            part = data[start : start + len(mask)]
            part[mask[: len(part)]] = value


def insert_gaps(
    path: Path, data: Samples, before: ArrayLike, missing: ArrayLike, sfreq: float
) -> Samples:
    """Put `missing[i]` NaN, and at least one, before the sample at `before[i]`."""
    longest = max(1, LONGEST_GAP_SECONDS * sfreq)
    lengths = np.clip(np.round(np.asarray(missing)), 1, longest).astype(np.int64)
    if not lengths.size:
        return data
    check_length(path, len(data) + int(lengths.sum()), sfreq)
    return np.insert(data, np.repeat(np.asarray(before, dtype=np.int64), lengths), np.nan)


def runs(marked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Shape (runs, 2): where each run of True starts, and where it has ended."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def describe_gaps(data: Samples, sfreq: float) -> str | None:
    gaps = runs(np.isnan(data))
    if not len(gaps):
        return None
    return (
        f"It has {len(gaps):,} {'gaps' if len(gaps) > 1 else 'gap'} "
        f"({np.diff(gaps).sum() / sfreq:.3g} s). No segment that touches a gap is used."
    )
