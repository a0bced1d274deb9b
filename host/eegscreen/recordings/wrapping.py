"""Finds counts that wrapped around, whatever the format that they were read from."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings.source import Samples

_GARBLED_SHARE = 0.002


def undo_wrapping(path: Path, data: Samples, *, mend: bool = True) -> str | None:
    """Mend, in place, counts that leave one end of their range and come back at the other.

    That happens when negative counts are printed as unsigned, or overflow. Gives a note if so.
    """
    known = np.abs(data) < 2.0**65
    if np.count_nonzero(known) < 64:
        return None
    if note := _undo(path, data, known, mend=mend):
        return note
    # One garbled line, far outside the range, would hide the range's ends.
    low, high = np.quantile(data[known], [_GARBLED_SHARE, 1 - _GARBLED_SHARE], method="nearest")
    garbled = known & (np.abs(data - (low + high) / 2) > high - low)
    if garbled.any() and (note := _undo(path, data, known & ~garbled, mend=mend)):
        data[garbled] = np.nan
    return note


def _undo(path: Path, data: Samples, known: NDArray[np.bool_], *, mend: bool) -> str | None:
    values = data if known.all() else data[known]
    if not (span := float(np.ptp(values))):
        return None
    steps = np.abs(np.diff(values))
    bits = int(np.ceil(np.log2(span + 1)))
    is_exact = 8 <= bits < 53 and np.array_equal(values, np.round(values))
    jumps = steps > 0.75 * span
    if not jumps.any() or jumps.all():
        return None
    if np.sum(steps > 0.25 * span) > 1.1 * jumps.sum():
        # The signal's own steps are nearly as large as the jumps, so it cannot be mended.
        if is_exact and _is_smoother_on_a_circle(values, steps, 2**bits):
            raise _wrapped(path, int(jumps.sum()))
        return None
    upper = values > values.min() + span / 2
    # A float, or a spreadsheet's 4.29E+09, lacks the last digits, so wrapped counts look the same.
    too_wide = abs(span / 2.0**64 - 1) < 0.005 and jumps.sum() > 3
    is_rounded = abs(span / 2.0**32 - 1) < 0.005 and not np.any(values[upper] % 1000)
    too_wide = too_wide or (is_rounded and jumps.sum() > 3)
    resting = [_share_at_one_level(side) for side in (values[upper], values[~upper])]
    if not too_wide and (min(resting) > 0.5 or max(resting) > 0.9):
        return None  # clipping, a switch, or a glitch to one value
    usual = 4 * float(np.mean(steps[~jumps]))
    if mend and is_exact and np.median(2**bits - steps[jumps]) < usual:
        mended = np.unwrap(values, period=2**bits)
        data[known] = mended - 2**bits * np.round(np.median(mended) / 2**bits)
        return f"Its counts wrap around at 2^{bits} ({jumps.sum():,} times), and are unwrapped."
    if too_wide or (jumps.sum() > 3 and np.median(span - steps[jumps]) < usual):
        raise _wrapped(path, int(jumps.sum()))
    return None


def _is_smoother_on_a_circle(values: Samples, steps: Samples, period: int) -> bool:
    """Hum and clipping also leap across the range, but they linger at its ends."""
    at_ends = np.mean(np.abs(values - (values.min() + values.max()) / 2) > 0.45 * period)
    around = np.minimum(steps, period - steps)
    fills_range = np.ptp(values) > 0.98 * period and at_ends < 0.15
    return bool(fills_range and np.sum(around**2) < 0.35 * np.sum(steps**2))


def _wrapped(path: Path, jumps: int) -> InputError:
    return InputError(
        f"{path} jumps {jumps:,} times from one end of its range to the other, so its counts have "
        "wrapped around, as when negative ones are saved as unsigned. Export it again with signed "
        "numbers."
    )


def _share_at_one_level(values: Samples) -> float:
    return float(np.mean(values == np.median(values)))
