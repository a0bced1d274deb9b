"""Puts the rows of a table or an array in their order in time, and finds the gaps between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegscreen.recordings import checks, limits, timing
from eegscreen.recordings.gaps import insert_gaps
from eegscreen.recordings.source import Samples, Trace

Mask = NDArray[np.bool_]
_FURTHEST_SWAP = 64


class Keeper(NamedTuple):
    """A column that keeps time: a counter of samples, or time stamps."""

    label: str
    values: Samples
    is_counter: bool = False
    may_restart: bool = True
    """False for a known device's counter, which only wraps."""
    in_order: bool = False
    """True where the format keeps the rows in order, whatever their stamps say."""


@dataclass(kw_only=True)
class Rows:
    """The wanted columns of a table or an array, and those that tell of them."""

    channels: list[Samples]
    keepers: list[Keeper]
    tags: list[checks.Tag] = field(default_factory=list)
    is_lone_column: bool = False
    """There is one column of samples, and it has no electrode's name."""
    kept: Mask | None = None
    """False for the rows of other sensors."""
    empty_rows: list[int] = field(default_factory=list)
    """For each empty row that was passed over, the number of rows before it."""


def lay_out(
    path: Path, rows: Rows, given: float | None, stated: float | None, notes: list[str]
) -> list[Trace]:
    """The channels on a regular time line. The rate is `given` by --rate or `stated` in the file.

    What the user should know is added to `notes`.
    """
    channels, keepers, count = rows.channels, rows.keepers, len(rows.channels[0])
    checks.require_one_person_and_channel(path, rows.tags, count)
    kept = np.ones(count, dtype=bool) if rows.kept is None else rows.kept
    told = [_restore_order(keepers, [*channels, kept])]
    # Empty rows all through the file are no samples either, if the stamps show no loss there.
    filled = ~np.logical_and.reduce([np.isnan(channel) for channel in channels])
    if (holes := np.count_nonzero(np.diff(filled[kept])) / 2) > max(20, count / 100):
        missing, clock = _find_losses(path, keepers, filled, None)
        kept = filled if clock and clock.sure and np.count_nonzero(missing) < holes / 4 else kept
    missing, clock = _find_losses(path, keepers, kept, given or stated)
    sfreq, rate_note = timing.settle_rate(path, given, stated, clock)
    limits.check_length(path, len(missing), sfreq)
    timed = bool(clock and clock.rate and clock.sure)
    if rows.is_lone_column and not timed:
        checks.require_one_channel(path, channels[0])
    # Stamps of no known unit may well count the samples of each trial.
    counters = [
        k.values
        for k in keepers
        if k.may_restart and not timed and (k.is_counter or timing.is_counter(k.values[:1000]))
    ]
    joins, note = checks.find_joins(rows.tags, counters, channels[0], sfreq, timed=timed)
    # An index that a program added to the rows shows nothing, but a device's own counter does.
    if not timed and all(k.may_restart for k in keepers):
        told.append(checks.doubt_one_person(path, rows.tags, count, sfreq))
    if len(joins):
        places = (np.cumsum(kept) - kept)[joins].clip(max=len(missing) - 1)
        # What a counter skips between two trials was never part of either.
        missing[places] = np.maximum(missing[places], 1) if timed else 1
    told.append(note)
    if rows.empty_rows and not (clock and clock.regular):
        lost, note = _lost_in_empty_rows(np.array(rows.empty_rows, dtype=np.intp), count)
        missing = np.maximum(missing, lost[kept])
        told.append(note)
    notes += filter(None, (*told, rate_note))
    before = np.flatnonzero(missing)
    data = channels if kept.all() else (values[kept] for values in channels)
    return [Trace(insert_gaps(path, x, before, missing[before], sfreq), sfreq) for x in data]


def _restore_order(keepers: Sequence[Keeper], channels: Sequence[NDArray[Any]]) -> str | None:
    """Sort, in place, rows that arrived a few places late. Gives a note if there were any."""
    moved = 0
    for keeper in sorted(keepers, key=lambda keeper: not keeper.is_counter):
        found = _sort_nearby(keeper)
        if not moved:
            for places, sources in found:
                moved += int(np.count_nonzero(places != sources))
                for data in channels:
                    data[places] = data[sources]
    return f"{moved:,} of its rows were out of order, and are put back." if moved else None


def _sort_nearby(keeper: Keeper) -> list[tuple[checks.Places, checks.Places]]:
    """Sort the keeper's own values, and give the places and where their rows came from.

    A step back is a late row only if sorting fills the hole that the row left. Jitter in time
    stamps and the wrap of a counter leave no such hole.
    """
    values, found = keeper.values, []
    if keeper.in_order or not np.any(values[1:] < values[:-1]):
        return []
    steps = np.diff(values)
    if not np.any(steps > 0):
        return []
    step = float(np.median(steps[steps > 0]))
    if not keeper.is_counter and np.mean(np.abs(steps / step - 1) < 0.3) < 0.8:
        return []
    span = np.nanmax(values) - np.nanmin(values) + step if keeper.is_counter else np.inf
    rows_a_step = round(len(steps) / np.count_nonzero(steps)) if keeper.is_counter else 1

    def signed(moves: Samples) -> Samples:
        return moves - span * np.round(moves / span) if keeper.is_counter else moves

    back = -signed(steps) / step
    for at in np.flatnonzero((back > 0.5) & (back < _FURTHEST_SWAP + 0.5)):
        reach = (round(back[at]) + 1) * rows_a_step
        places = np.arange(max(0, at - reach), min(len(values), at + reach + 2))
        near = np.cumsum(signed(np.diff(values[places], prepend=values[places[0]])))
        order = np.argsort(near, kind="stable")
        sorted_steps = np.diff(near[order]) / step
        if keeper.is_counter:
            fits = np.unique(near, return_counts=True)[1].max() <= rows_a_step
            fits = fits and np.ptp(near) / step < 1.5 * len(places) / rows_a_step + 1
        else:
            fits = np.all(np.abs(sorted_steps - 1) < 0.3)
        if fits:
            values[places] = values[places[order]]
            found.append((places, places[order]))
    return found


def _find_losses(
    path: Path, keepers: Sequence[Keeper], kept: Mask, expected: float | None
) -> tuple[Samples, timing.Clock | None]:
    """The samples lost before each row that is `kept`, and the best of the time stamps."""
    missing, clocks = np.zeros(np.count_nonzero(kept)), []
    for keeper in sorted(keepers, key=lambda keeper: not keeper.is_counter):
        values = keeper.values if kept.all() else keeper.values[kept]
        if keeper.is_counter:  # of the samples, or of all rows
            lost = timing.counter_gaps(values)
            if not kept.all():
                lost = min(lost, timing.counter_gaps(keeper.values)[kept], key=np.sum)
            np.maximum(missing, lost, out=missing)
        else:
            clocks.append(timing.read_clock(path, values, keeper.label, missing, expected))
    clock = max(filter(None, clocks), key=lambda c: (bool(c.rate), c.sure, c.regular), default=None)
    if clock:
        missing += clock.missing
    return missing, clock


def _lost_in_empty_rows(before: NDArray[np.intp], count: int) -> tuple[Samples, str | None]:
    """A run of empty rows is a gap. A rare lone one is a spacer, as is one after every row."""
    runs = np.bincount(before[(before > 0) & (before < count)], minlength=count).astype(float)
    runs = np.maximum(runs - np.median(runs), 0)
    lone = np.count_nonzero(runs == 1)
    if not lone or lone > max(3, count / 1000):
        return runs, None
    return np.where(runs == 1, 0, runs), f"{lone} lone empty row(s) are taken as spacers, not gaps."
