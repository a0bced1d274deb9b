"""Reads a channel too long to hold at its own rate, and keeps it at a lower one.

The file is passed through once. What the checks need is gathered on the way, and the unit is
applied at the end.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from eegscreen.recordings.clipping import Rails
from eegscreen.recordings.gaps import Marks
from eegscreen.recordings.resampling import bridge_gaps, in_pieces, ratio_of_rates, resample
from eegscreen.recordings.source import Samples, without_wild_values

LONG_SAMPLES = 2**22
"""A longer channel is read in pieces. It is 4.5 h at 256 Hz, and 7 minutes at 10 kHz."""
_EXCERPT_SAMPLES = 2**19
_WIDEST_PIECES = 3


class LongChannel:
    """Iterating gives the samples at the lower rate, with lines across the gaps and no offset.

    The attributes are complete once the last piece has been taken.
    """

    def __init__(self, pieces: Iterable[Samples], sfreq: float, target: float) -> None:
        self._pieces, self._second = pieces, max(1, round(sfreq))
        self._ratio: Fraction = ratio_of_rates(target, sfreq)
        self._rails, self._seconds = Rails(self._ratio), list[Samples]()
        self._pieces_a_second = 1
        self.gaps = Marks(self._ratio)
        self.offset = 0.0
        self._start: Samples = np.empty(0)
        self._ranges: list[tuple[float, Samples]] = []

    def __iter__(self) -> Iterator[Samples]:
        return resample(bridge_gaps(self._examined()), self._ratio)

    @property
    def excerpt(self) -> Samples:
        """Whole seconds from all through the channel, as they are stored."""
        return np.concatenate(self._seconds) if self._seconds else self._start

    @property
    def widest(self) -> list[Samples]:
        """The stretches with the widest range, as they are stored. A wrap shows in those."""
        return [piece for _, piece in self._ranges]

    def clipped(self, length: int) -> NDArray[np.bool_] | None:
        return self._rails.clipped(length)

    def _examined(self) -> Iterator[Samples]:
        first = 0
        for number, piece in enumerate(x for whole in self._pieces for x in in_pieces(whole)):
            lost = np.isnan(without_wild_values(piece))
            if not lost.all():
                if not len(self._start):
                    self._start, self.offset = piece.copy(), float(np.median(piece[~lost]))
                self._keep_if_wide(piece)
            self.gaps.add(first, lost)
            self._rails.add(first, piece)
            self._keep_a_second(number, piece)
            first += len(piece)
            yield piece - self.offset

    def _keep_if_wide(self, piece: Samples) -> None:
        self._ranges.append((float(np.nanmax(piece) - np.nanmin(piece)), piece.copy()))
        self._ranges = sorted(self._ranges, key=lambda pair: -pair[0])[:_WIDEST_PIECES]

    def _keep_a_second(self, number: int, piece: Samples) -> None:
        if number % self._pieces_a_second == 0 and len(piece) >= self._second:
            self._seconds.append(piece[: self._second].copy())
            if len(self._seconds) > max(40, _EXCERPT_SAMPLES // self._second):
                self._seconds, self._pieces_a_second = self._seconds[::2], 2 * self._pieces_a_second
