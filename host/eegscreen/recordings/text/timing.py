"""The sampling rate and the gaps, from a sample counter and from time stamps."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.source import Samples
from eegscreen.recordings.types import MissingRateError

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
# Narrower than a factor of 1,000, so that at most one unit of time fits.
_LIKELY_RATES = (20, 5000)
_AGREEMENT = 0.05
# Above nanoseconds since 1970, and far enough below the largest float to subtract safely.
LARGEST = 1e20
_TIME_UNITS = (
    (1e-3, r"ms|msecs?|millis\w*"),
    (1e-6, r"[uµμ]s|usecs?|micros\w*"),
    (1e-9, r"ns|nanos\w*"),
    (1.0, r"s|secs?|seconds?"),
    (60.0, r"min|minutes?"),
)


@dataclass(frozen=True)
class Clock:
    """What a column of time stamps shows."""

    period: float
    """Between samples, in the stamps' own unit."""
    rate: float | None
    """None if that unit cannot be told."""
    regular: bool
    """Each sample has a stamp of its own, and not the time at which a batch arrived."""
    missing: Samples
    """Samples lost before each row; a break of unknown length counts as 1."""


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
    values = counter[known]
    if not is_counter(values):
        return missing
    moves = np.diff(values)
    step = float(np.median(moves[moves > 0]))
    rows_a_packet = np.median(np.diff(np.flatnonzero(moves)))
    span = values.max() - values.min() + step
    # A counter that goes back once, from no power of two, was restarted.
    wraps = np.count_nonzero(moves < 0) > 1 or np.log2(span).is_integer()
    moves = np.where(moves < 0, moves + span if wraps else 2 * step, moves)
    if rows_a_packet > 1:
        lost = np.maximum(moves / step - 1, 0) * rows_a_packet
    else:
        lost = moves / step - np.diff(known)
    missing[known[1:]] = np.where(lost < 0, 1, lost)
    return missing


def read_clock(path: Path, stamps: Samples, label: str, counted: Samples) -> Clock | None:
    """None if the stamps tell nothing. `counted` is what `counter_gaps` found."""
    rows = np.flatnonzero(np.abs(stamps) < LARGEST)
    times = stamps[rows]
    index = (np.arange(len(stamps), dtype=float) + np.cumsum(counted))[rows]
    steps = np.diff(times)
    if np.count_nonzero(steps < 0) > 0.9 * len(steps) > 0:
        raise InputError(f"The time stamps in {path} run backwards. Sort its rows by time.")
    if np.count_nonzero(steps > 0) < min(3, max(1, len(steps))):
        return None
    # A row that follows known losses is allowed their time.
    paces = steps / np.diff(index)
    typical = float(np.median(paces))
    even = np.abs(paces - typical) < 0.55 * typical
    regular = bool(np.mean(even) > 0.8 and not _comes_in_bursts(paces, even))
    if regular:
        period = float(np.mean(paces[even]))
        tick = max(typical, period)
        if _is_rounded_up_at_times(paces, typical):
            period, tick = float(np.mean(paces[(paces > 0) & (paces < 2.5 * tick)])), 2 * tick
    else:
        tick = _usual_jump(steps)
        period = _period_between_jumps(times, index, tick)
    if not period > 0:
        return None
    fresh = np.insert(steps > tick / 3, 0, False)
    # Losses lengthen the first guess at the period, and a better period sizes the losses better.
    for _ in range(3):
        lag = times - times[0] - index * period
        late = _breaks(lag, tick, period, regular)
        period += _drift(lag, index, fresh & (late == 0), np.flatnonzero(late).tolist())
        if not period > 0:
            return None
    missing = np.zeros(len(stamps))
    missing[rows[late != 0]] = np.maximum(1, late[late != 0] / period)
    return Clock(period, _rate(period, label, times), regular, missing)


def _comes_in_bursts(paces: Samples, even: np.ndarray) -> bool:
    """Many jumps that take most of the time are pauses between batches, and no losses."""
    jumps = paces[~even & (paces > 0)]
    return len(jumps) >= 8 and len(jumps) * np.median(jumps) > paces[even].sum()


def _is_rounded_up_at_times(paces: Samples, typical: float) -> bool:
    """At 900 Hz, stamps in whole milliseconds step by 1 and, at even intervals, by 2."""
    doubles = np.diff(np.flatnonzero(np.abs(paces - 2 * typical) < 0.1 * typical))
    power = np.log10(typical)
    if len(doubles) <= 8 or abs(power - round(power)) > 0.01:
        return False
    return bool(np.mean(np.abs(doubles - np.median(doubles)) <= 1) > 0.9)


def _usual_jump(steps: Samples) -> float:
    """The size of step in which most of the time passes, a few long pauses aside."""
    rising = np.sort(steps[steps > 0])
    rising = np.minimum(rising, rising[-min(5, 1 + len(rising) // 2)])
    elapsed = np.cumsum(rising)
    return float(rising[np.searchsorted(elapsed, elapsed[-1] / 2)])


def _period_between_jumps(times: Samples, index: Samples, tick: float) -> float:
    starts = 1 + np.flatnonzero(np.diff(times) > tick / 3)
    # Over a few batches: enough to even out jitter, and too few to hold a loss most of the time.
    reach = int(np.clip(len(starts) // 8, 1, 4))
    first, last = starts[:-reach], starts[reach:]
    if not len(first):
        return 0.0
    return float(np.median((times[last] - times[first]) / (index[last] - index[first])))


def _breaks(lag: Samples, tick: float, period: float, regular: bool) -> Samples:
    """For each row from which the stamps stay late (or early), by how much; otherwise 0.

    A batch that is held up is followed by others that catch up; after a loss none does.
    """
    reach = int(np.clip(8 * tick / period, 8 if regular else 128, 4096))
    steps = np.diff(lag, prepend=lag[0])
    rows = np.flatnonzero((steps > (0.55 if regular else 1.4) * tick) | (steps < -1.6 * tick))
    found = np.zeros(len(lag))
    # The largest first, so that jitter beside a real break is not blamed for it.
    for row in rows[np.argsort(-np.abs(steps[rows]))]:
        near = slice(max(0, row - reach), row + reach)
        before, after = np.split(lag[near] - np.cumsum(found[near]), [row - near.start])
        late = np.median(after) - np.median(before)
        if abs(late) > 0.6 * tick and late * steps[row] > 0:
            found[row] = steps[row] if regular else min(steps[row], late, key=abs)
    return found


def _drift(lag: Samples, index: Samples, fresh: np.ndarray, breaks: list[int]) -> float:
    """What the period is off by, from the stamps that open a batch in each unbroken run."""
    lags = spans = 0.0
    for start, end in pairwise([0, *breaks, len(lag)]):
        rows = start + np.flatnonzero(fresh[start:end])
        if len(rows) >= 4:
            early, late = rows[: len(rows) // 4], rows[-(len(rows) // 4) :]
            lags += float(np.median(lag[late]) - np.median(lag[early]))
            spans += float(np.median(index[late]) - np.median(index[early]))
    return lags / spans if spans else 0.0


def _rate(period: float, label: str, times: Samples) -> float | None:
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", label)
    for seconds, spelling in _TIME_UNITS:
        if any(re.fullmatch(spelling, word.lower()) for word in words):
            return _tidy(1 / (period * seconds))
    since_1970 = [s for s in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < np.median(times) * s < 4e9]
    if since_1970 and since_1970 != [1.0]:
        return _tidy(1 / (period * since_1970[0]))
    if abs(period - 1) < 1e-6:
        return None  # milliseconds at 1,000 Hz, or the numbers of the samples
    rates = [1 / (period * seconds) for seconds in (1.0, 1e-3, 1e-6, 1e-9)]
    return next((_tidy(r) for r in rates if _LIKELY_RATES[0] <= r <= _LIKELY_RATES[1]), None)


def _tidy(rate: float) -> float:
    """The round rate that a measured one stands for."""
    for tolerance, candidates in ((0.004, _USUAL_RATES), (0.0005, (np.round(rate),))):
        for candidate in candidates:
            if abs(rate - candidate) <= tolerance * candidate:
                return float(candidate)
    return float(f"{rate:.5g}")


def settle_rate(
    path: Path, given: float | None, stated: float | None, clock: Clock | None
) -> tuple[float, str | None]:
    """The rate to use, of those from --rate, the file's text and its time stamps; and a note."""
    measured = clock.rate if clock else None

    def agree(a: float, b: float | None) -> bool:
        return b is not None and abs(a - b) <= _AGREEMENT * b

    if given is not None:
        own = measured if clock and clock.regular and measured else stated
        if own and not agree(given, measured) and not agree(given, stated):
            source = "time stamps show" if own == measured else "header states"
            raise InputError(
                f"--rate is {given:g} Hz, but in {path} the {source} {own:g} Hz. "
                "Leave out --rate, or take out of the file what is wrong."
            )
        if measured and abs(given / measured - 1) > 0.01:
            return given, f"Its time stamps suggest {measured:g} Hz; --rate {given:g} is used."
        return given, None
    if stated and measured and not agree(stated, measured):
        raise MissingRateError(
            f"{path} states {stated:g} Hz, but its time stamps show {measured:g} Hz. "
            "Say which is right with --rate."
        )
    rate = stated or measured
    if not rate:
        why = "has time stamps of no clear unit" if clock else "has no usable time stamps"
        raise MissingRateError(f"{path} states no sampling rate and {why}. Give it with --rate.")
    return rate, None
