"""Finds where a signal rests on its highest or lowest value, as a free one never does.

Filters hide such plateaus, so they have to be found before the front-end model.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from eegscreen.recordings.gaps import Marks
from eegscreen.recordings.resampling import in_pieces
from eegscreen.recordings.source import Samples

_RESTING_SAMPLES = 6


class _Top:
    """The two highest levels so far, and where the signal was at the highest."""

    def __init__(self, ratio: Fraction) -> None:
        self._ratio, self._counts = ratio, dict[float, int]()
        self._resting, self._last = 0, np.nan
        self.level, self.places = -np.inf, Marks(ratio)

    def add(self, first: int, piece: Samples) -> None:
        highest = np.fmax.reduce(piece)
        if highest > self.level:
            self.level, self._resting, self.places = highest, 0, Marks(self._ratio)
        if highest == self.level:
            on_top = piece == highest
            self._resting += int(np.count_nonzero(on_top[1:] & on_top[:-1]))
            self._resting += bool(on_top[0] and self._last == highest)
            self.places.add(first, on_top)
        for level in (highest, np.max(piece, where=piece < highest, initial=-np.inf)):
            if np.isfinite(level):
                count = int(np.count_nonzero(piece == level))
                self._counts[level] = self._counts.get(level, 0) + count
        self._counts, self._last = dict(sorted(self._counts.items())[-2:]), piece[-1]

    @property
    def is_rail(self) -> bool:
        # A coarse ADC repeats its peak value by chance, but then the next level is commoner still.
        below = [count for level, count in self._counts.items() if level < self.level]
        return bool(below) and self._resting >= _RESTING_SAMPLES and self._resting > 2 * below[0]


class Rails:
    """Takes a signal piece by piece, and marks its clipping at `ratio` times its rate."""

    def __init__(self, ratio: Fraction = Fraction(1)) -> None:
        self._top, self._bottom = _Top(ratio), _Top(ratio)

    def add(self, first: int, piece: Samples) -> None:
        self._top.add(first, piece)
        self._bottom.add(first, -piece)

    def clipped(self, length: int) -> NDArray[np.bool_] | None:
        rails = [end for end in (self._top, self._bottom) if end.is_rail]
        mask = np.zeros(length, dtype=bool) if rails else None
        for rail in rails:
            rail.places.set(mask, True)
        return mask


def find_clipping(data: Samples, ratio: Fraction, length: int) -> NDArray[np.bool_] | None:
    """Shape (length,), at `ratio` times the rate of `data`. None if it never clips."""
    rails, first = Rails(ratio), 0
    for piece in in_pieces(data):
        rails.add(first, piece)
        first += len(piece)
    return rails.clipped(length)
