"""Changes a signal's rate a piece at a time, with the numbers that the whole at once would give."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.recordings.source import Samples

PIECE_SAMPLES = 2**18
# A stop band of 90 dB, so that a slow drift of many millivolts leaves no images.
_WINDOW = ("kaiser", 9)
# Ref: scipy.signal.resample_poly, whose filter reaches this many samples of the lower rate.
_FILTER_REACH = 10


def ratio_of_rates(target: float, sfreq: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(2000) or Fraction(1, round(sfreq / target))


def in_pieces(data: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Views of `data`, one after another."""
    return (data[at : at + PIECE_SAMPLES] for at in range(0, len(data), PIECE_SAMPLES))


def bridge_gaps(pieces: Iterable[Samples]) -> Iterator[Samples]:
    """The same samples with a straight line across each gap, and a level one at either end."""
    seen = given = 0
    last: list[float] = []  # the sample before `given`, once there is one
    for piece in pieces:
        known = np.flatnonzero(np.isfinite(piece))
        if len(known) == len(piece) and given == seen:
            yield piece
        elif len(known):
            places, values = np.r_[[given - 1] * len(last), known + seen], np.r_[last, piece[known]]
            end = seen + known[-1] + 1
            for at in range(given, end, PIECE_SAMPLES):
                yield np.interp(np.arange(at, min(end, at + PIECE_SAMPLES)), places, values)
        if len(known):
            given, last = seen + known[-1] + 1, [piece[known[-1]]]
        seen += len(piece)
    for at in range(given, seen, PIECE_SAMPLES):
        yield np.full(min(PIECE_SAMPLES, seen - at), last[0] if last else 0.0)


def resample(pieces: Iterable[Samples], ratio: Fraction) -> Iterator[Samples]:
    """`ratio` samples for each one of `pieces`, which must have no gaps."""
    from scipy.signal import resample_poly

    if ratio == 1:
        yield from pieces
        return
    up, down = ratio.as_integer_ratio()
    # Cuts lie on multiples of `down`, where an old sample and a new one coincide.
    margin = down * (2 + _FILTER_REACH * max(up, down) // (up * down))
    held, skip = np.empty(0), 0
    for piece in pieces:
        held = np.concatenate([held, piece])
        end = (len(held) - margin) // down * down
        if end > 2 * margin:
            new = resample_poly(held, up, down, window=_WINDOW, padtype="edge")
            yield new[skip : end // down * up]
            held, skip = held[end - margin :], margin // down * up
    if len(held):
        yield resample_poly(held, up, down, window=_WINDOW, padtype="edge")[skip:]


def join(pieces: Iterable[Samples]) -> Samples:
    """One array. A bytearray grows in place, so no second copy is held."""
    buffer = bytearray()
    for piece in pieces:
        buffer.extend(np.ascontiguousarray(piece).data)
    return np.frombuffer(buffer)
