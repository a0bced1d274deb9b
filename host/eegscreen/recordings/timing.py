"""The sampling rate and the gaps, from a sample counter and from time stamps.

A row's lag is its stamp less the time that the rows before it account for. Bursts and jitter
delay rows that later catch up, so at the true rate the lag keeps returning to one floor, and only
a loss or a pause lifts that floor for good.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.source import Samples
from eegscreen.recordings.types import MissingRateError, UnclearRateError

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
_AGREEMENT = 0.05
# Above nanoseconds since 1970, and far enough below the largest float to subtract safely.
LARGEST = 1e20
# Reading stamps takes some twenty arrays of their length, so a long column is read in blocks.
_BLOCK_ROWS = 2**18
_BLOCK_OVERLAP = 2**13
_LONGEST_OVERLAP_ROWS = 250
_TIME_UNITS = (
    (1e-3, r"ms|msecs?|millis\w*"),
    (1e-6, r"[uµμ]s|usecs?|micros\w*"),
    (1e-9, r"ns|nanos\w*"),
    (1.0, r"s|secs?|seconds?"),
    (60.0, r"min|minutes?"),
)


@dataclass(frozen=True)
class Clock:
    """One way to read a column of time stamps."""

    period: float
    """Between samples, in the stamps' own unit."""
    rate: float | None
    """None if that unit cannot be told."""
    regular: bool
    """Each sample has a stamp of its own, and not the time at which a batch arrived."""
    missing: Samples
    """Samples lost before each row; a break of unknown length counts as 1."""
    sure: bool = True
    """The rows support this rate and no other."""


def is_counter(values: Samples) -> bool:
    steps = np.diff(values)
    moves = steps[steps != 0]
    return bool(
        len(moves) > 1
        and np.all(values == np.round(values))
        and max(np.mean(moves == 1), np.mean(moves == 2)) >= 0.7
    )


def counter_gaps(counter: Samples) -> Samples:
    """Samples lost before each row, by a counter that may wrap, step by two or count packets."""
    missing = np.zeros(len(counter))
    known = np.flatnonzero(np.abs(counter) < LARGEST)
    if not is_counter(values := counter[known]):
        return missing
    moves = np.diff(values)
    step = float(np.median(moves[moves > 0]))
    packet = np.median(np.diff(np.flatnonzero(moves)))  # the rows that share a number
    span = values.max() - values.min() + step
    # A counter that goes back once, from no power of two, was restarted.
    wraps = np.count_nonzero(moves < 0) > 1 or np.log2(span).is_integer()
    moves = np.where(moves < 0, moves + span if wraps else 2 * step, moves)
    lost = (moves / step - 1).clip(0) * packet if packet > 1 else moves / step - np.diff(known)
    missing[known[1:]] = np.where(lost < 0, 1, lost)
    return missing


def read_clock(
    path: Path, stamps: Samples, label: str, counted: Samples, expected: float | None = None
) -> Clock | None:
    """None if the stamps tell nothing. `counted` is what `counter_gaps` found, and the `expected`
    rate decides where the stamps leave room."""
    blocks = 1 + len(stamps) // _BLOCK_ROWS
    missing, clocks = np.zeros(len(stamps)), []
    for start, end in pairwise(len(stamps) * i // blocks for i in range(blocks + 1)):
        wide = slice(max(0, start - _BLOCK_OVERLAP), end + _BLOCK_OVERLAP)
        if clock := _read_block(path, stamps[wide], label, counted[wide], expected):
            missing[start:end] = clock.missing[start - wide.start : end - wide.start]
            clocks.append(replace(clock, missing=missing))
    usable = [clock for clock in clocks if clock.sure] or clocks
    if not usable:
        return None
    typical = sorted(usable, key=lambda clock: clock.period)[len(usable) // 2]
    steady = all(abs(clock.period / typical.period - 1) < _AGREEMENT for clock in usable)
    return replace(typical, sure=typical.sure and steady)


def _read_block(
    path: Path, stamps: Samples, label: str, counted: Samples, expected: float | None
) -> Clock | None:
    rows = np.flatnonzero(np.abs(stamps) < LARGEST)
    steps = np.diff(stamps[rows])
    if np.count_nonzero(steps < 0) > 0.9 * len(steps) > 0:
        raise InputError(f"The time stamps in {path} run backwards. Sort its rows by time.")
    if np.count_nonzero(steps > 0) < min(3, max(1, len(steps))):
        return None
    # A lone stamp far from both neighbours is dropped. A far step back starts a new recording.
    far = 3 * max(np.quantile(np.abs(steps), 0.99, method="lower"), np.median(steps[steps > 0]))
    # A batch that is stamped as it arrives, and counted back from there, may start before the
    # last one ended. The stamps then leap both ways.
    ahead, back = steps[steps > far], steps[steps < -far]
    if len(back) and 3 * len(ahead) >= max(6, len(back)):
        far = max(
            far, min(6 * np.median(ahead), _LONGEST_OVERLAP_ROWS * np.median(steps[steps > 0]))
        )
    into, out = np.r_[-steps[0], steps], np.r_[steps, -steps[-1]]
    rows = rows[(np.minimum(np.abs(into), np.abs(out)) <= far) | (into * out > 0)]
    steps = np.diff(stamps[rows], prepend=stamps[rows[:1]])
    times, restarts = np.cumsum(steps * (steps >= -far)), steps < -far
    index = (np.arange(len(stamps)) + np.cumsum(counted))[rows] - np.cumsum(restarts)
    if len(rows) < 2 or not (readings := list(_readings(times, index, label, stamps[rows[-1]]))):
        return None
    clock = _choose(readings)
    if expected and clock.rate and not (clock.sure and clock.regular):
        readings.sort(key=lambda c: (not c.sure, abs((c.rate or 0) - expected)))
        clock = next((c for c in readings if _agree(expected, c.rate)), clock)
        if not (clock.sure and _agree(expected, clock.rate)):
            period = clock.period * (clock.rate or expected) / expected
            clock = replace(clock, missing=_losses(times, index, period)[0])
    missing = np.zeros(len(stamps))
    missing[rows] = np.maximum(clock.missing, restarts)
    # A counter that skips a third of the time is as likely to count something else.
    sure = clock.sure and (clock.regular or 2 * counted.sum() < len(stamps))
    return replace(clock, missing=missing, sure=bool(sure))


def _readings(times: Samples, index: Samples, label: str, epoch: float) -> Iterator[Clock]:
    """The pace over stretches of 1, 4, 16... rows. Too short a stretch shows the pace inside a
    burst, and too long a one takes in losses. `sure` here says only that the reading fits."""
    moved = np.diff(times, prepend=-np.inf) > 0
    for size in sorted({min(4**k, len(times) // 4 or 1) for k in range(7)}):
        period = float(np.quantile(times[size:] - times[:-size], 0.4)) / size
        missing, jitter, hidden, least = np.zeros(len(times)), 0.0, np.inf, 1e-9 * np.ptp(times)
        for turn in range(5):
            if turn > 1 and period > least:
                missing, jitter = _losses(times, index, period)
            rises, spans = _floor(times - index * period, index, missing, size, wide=turn > 1)
            if not (len(rises) and period > least):
                break
            if turn < 2:  # the losses are not yet known, and stand out
                off = np.abs(rises - np.quantile(rises / spans, 0.4, method="lower") * spans)
                typical = off <= max(0.55 * period, 4 * np.quantile(off, 0.4))
                rises, spans = rises[typical], spans[typical]
            drift = float(rises.sum() / spans.sum())
            # Unseen losses at random make the floor wander, by a variance equal to their number.
            # Their share is taken at its most: few stretches leave more room, and two always agree.
            wander = np.sum(((rises - drift * spans) / period) ** 2) / spans.sum()
            hidden = wander * (4 + (30 / len(rises)) ** 2) if len(rises) > 2 else np.inf
            period += drift
        if not (len(rises) and period > least) or np.mean(missing[moved] > 0) > 0.45:
            continue
        even = np.abs(np.diff(times) / np.diff(index).clip(1) / period - 1)[missing[1:] == 0] < 0.55
        hidden, jitter = (0, 0) if even.all() else (hidden, jitter)  # no step has room for a loss
        rate, fits = _rate(period, label, epoch), hidden < 0.004 and jitter < 1.05
        if rate in _USUAL_RATES:
            fits = hidden < min([r / rate - 1 for r in _USUAL_RATES if r > rate] + [0.1])
        yield Clock(period, rate, bool(even.mean() > 0.7 and jitter < 1.05), missing, bool(fits))
        if fits and rate and _run(missing) >= 2 * rate and _lost(missing) < 0.98:
            return


def _losses(times: Samples, index: Samples, period: float) -> tuple[Samples, float]:
    """The samples lost before each row, and the jitter in samples, below which none is seen."""
    lag, steps = times / period - index, np.diff(times, prepend=0) / period
    tilted = lag + 0.002 * index  # two clocks may wander apart by this much
    on_floor = np.flatnonzero(tilted <= np.minimum.accumulate(tilted[::-1])[::-1])
    ends = np.flatnonzero(np.append(steps[1:], 1) > 0.5)  # rows that end a burst
    delays = lag - lag[on_floor[np.searchsorted(on_floor, np.arange(len(lag)))]]
    jitter, burst = float(np.quantile(delays[ends], 0.97)), len(times) / len(ends)
    rises, spans = np.diff(lag[on_floor]), np.diff(on_floor)
    # A burst that a pause cuts short seems late, and so does a backlog in which the file ends.
    rises[(rises + spans < 1.2 * burst) & (np.append(rises[1:], np.inf) > burst)] = 0
    backlog = np.sort(np.maximum.reduceat(delays, on_floor))[-3:][0]  # one that recurs
    rises[(rises < 1.2 * backlog) & (on_floor[:-1] >= len(lag) - 2 * backlog)] = 0
    missing = np.zeros(len(times))
    for k in np.flatnonzero(rises > max(0.55, 1.2 * jitter, 0.02 * burst)):
        first, last = on_floor[k] + 1, on_floor[k + 1] + 1
        missing[first + np.argmax(steps[first:last])] = max(1, rises[k])
    return missing, jitter


def _floor(
    lag: Samples, index: Samples, missing: Samples, size: int, *, wide: bool
) -> tuple[Samples, Samples]:
    """How far the floor rises from one stretch of unbroken rows to the next, over how many."""
    size = max(size, min(len(lag) // 16, _run(missing) // 3)) if wide else size
    run = np.cumsum(missing > 0)
    lengths = np.bincount(run)[run]
    place = np.arange(len(lag)) - np.searchsorted(run, run)
    starts = (np.diff(place * (lengths // size) // lengths, prepend=0) != 0) | (place == 0)
    stretch = np.cumsum(starts) - 1
    lowest = np.flatnonzero(lag == np.minimum.reduceat(lag, np.flatnonzero(starts))[stretch])
    lowest = lowest[np.diff(stretch[lowest], prepend=-1) > 0]
    joined = (np.diff(run[lowest]) == 0) & (np.diff(index[lowest]) > 0)
    return np.diff(lag[lowest])[joined], np.diff(index[lowest])[joined]


def _run(missing: Samples) -> int:
    """The length of the unbroken run in which a typical row lies."""
    run = np.cumsum(missing > 0)
    return int(np.median(np.bincount(run)[run]))


def _lost(missing: Samples) -> float:
    """The share of the time that a typical gap takes, between typical runs."""
    gap = float(np.median(missing[missing > 0])) if missing.any() else 0
    return gap / (gap + len(missing) / (1 + np.count_nonzero(missing)))


def _choose(readings: list[Clock]) -> Clock:
    def is_inside_bursts(c: Clock) -> bool:
        fast = (c.rate or np.inf) > max(900, 3 * _run(c.missing))
        return bool(fast and c.missing.mean() > 0.9)

    fitting = [clock for clock in readings if clock.sure and not is_inside_bursts(clock)]
    # One reading may fit by luck, where those over other stretches all come out a little off.
    near = [abs(c.period / fitting[0].period - 1) for c in readings if fitting and not c.sure]
    if not fitting or (len(fitting) == 1 and 0.003 < min(near, default=0) < 0.1):
        return replace(min(readings, key=lambda c: (not c.rate, _lost(c.missing))), sure=False)
    # Runs at one rate with losses between them, or bursts at a lower one?
    first, lost = fitting[0], _lost(fitting[0].missing)
    rivals = [c for c in fitting if c.rate and abs(c.period / first.period - 1) > 0.005]
    usual = [c for c in rivals if c.rate in _USUAL_RATES]
    if lost > 0.98 and rivals:
        return usual[0] if usual else replace(first, sure=False)
    if first.rate is None or _run(first.missing) >= 2 * first.rate:
        return first
    if first.rate in (100, 1000) and rivals and rivals[-1].regular:
        # Whole milliseconds, or hundredths, step by 1 and, at even intervals, by 2.
        return replace(rivals[-1], sure=first.rate == 1000)
    return replace(first, sure=lost < 0.5 and not (usual if first.rate in _USUAL_RATES else rivals))


def _rate(period: float, label: str, epoch: float) -> float | None:
    words = [word.lower() for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", label)]
    named = [s for s, spelling in _TIME_UNITS if any(re.fullmatch(spelling, w) for w in words)]
    # 2e9 that steps by whole numbers may be microseconds since a board started.
    since_1970 = [s for s in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < epoch * s < 4e9 and period * s < 2]
    # Narrower than a factor of 1,000, so that at most one unit fits. Steps of 1 may count rows.
    likely = [s for s in (1.0, 1e-3, 1e-6, 1e-9) if 2e-4 <= period * s <= 0.05]
    units = named or since_1970 or likely * (abs(period - 1) > 1e-6)
    if not units or not period > 0:
        return None
    rate = 1 / (period * units[0])
    usual = [float(r) for r in _USUAL_RATES if abs(rate - r) <= 0.004 * r]
    whole = abs(rate - np.round(rate)) <= 0.0005 * rate
    return usual[0] if usual else float(np.round(rate) if whole else f"{rate:.5g}")


def _agree(rate: float, other: float | None) -> bool:
    return other is not None and abs(rate - other) <= _AGREEMENT * other


def settle_rate(
    path: Path, given: float | None, stated: float | None, clock: Clock | None
) -> tuple[float, str | None]:
    """The rate to use, of those from --rate, the file's text and its time stamps; and a note."""
    measured = clock.rate if clock else None
    rate = given or stated or (measured if clock and clock.sure else None)
    if not rate and measured:
        raise UnclearRateError(
            f"{path} states no sampling rate, and in its time stamps pauses, bursts and losses "
            "cannot be told apart. Give the rate with --rate."
        )
    if not rate:
        why = "has time stamps of no clear unit" if clock else "has no usable time stamps"
        raise MissingRateError(f"{path} states no sampling rate and {why}. Give it with --rate.")
    own = measured if clock and clock.regular and clock.sure and measured else stated
    if given and own and not _agree(given, measured) and not _agree(given, stated):
        raise InputError(
            f"--rate is {given:g} Hz, but in {path} the "
            f"{'time stamps show' if own == measured else 'header states'} {own:g} Hz. "
            "Leave out --rate, or take out of the file what is wrong."
        )
    if not given and measured and not _agree(rate, measured):
        raise MissingRateError(
            f"{path} should have {rate:g} Hz, but its time stamps show {measured:g} Hz. "
            "Say which is right with --rate."
        )
    if measured and abs(rate / measured - 1) > 0.01:
        used = f"--rate {rate:g}" if given else f"{rate:g} Hz"
        return rate, f"Its time stamps suggest {measured:g} Hz; {used} is used."
    return rate, None
