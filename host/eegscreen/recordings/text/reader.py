"""Streams the wanted columns out of a table and puts their samples on a regular time line."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.gaps import insert_gaps
from eegscreen.recordings.source import Samples, Source, Stored, Trace
from eegscreen.recordings.tables import SPACES, Row, Table, clean, is_comment, open_tables
from eegscreen.recordings.text import numbers, timing
from eegscreen.recordings.text.delimiter import find_delimiter
from eegscreen.recordings.text.layout import Column, Layout, find_layout

_ROWS_AT_A_TIME = 20_000
_MOST_UNREAD = 0.01
_SPLIT_THOUSANDS = re.compile(r"(?:^|,)-?[1-9]\d{0,2},\d{3}\.\d")


def open_table(path: Path, rate: float | None) -> Source:
    found = [(t, layout) for t in open_tables(path, find_delimiter) if (layout := find_layout(t))]
    usable = [(t, x) for t, x in found if any(c.role in ("signal", "other") for c in x.columns)]
    if not usable:
        raise InputError(
            f"{path} holds no column of samples. A recording needs a header of channel names "
            "and below it one row of numbers for each sample."
        )
    table, layout = max(usable, key=lambda sheet: sheet[1].sampled_rows)
    columns = [column for column in layout.columns if column.role in ("signal", "other")]
    notes = ["Only its first sheet of samples is read."] if len(usable) > 1 else []

    def load(positions: Sequence[int]) -> list[Trace]:
        return _load(table, layout, [columns[i] for i in positions], rate, notes)

    return Source(
        path=path,
        format=layout.format,
        channels=tuple(Stored(label=c.label, unit=c.unit, eeg=c.role == "signal") for c in columns),
        load=load,
        notes=notes,
    )


class _ColumnReader:
    """Gathers one column's values and keeps count of the cells that are no numbers."""

    def __init__(self, path: Path, column: Column) -> None:
        self.column = column
        self._path = path
        self._point: str | None = None
        self._parts: list[Samples] = []
        self._unread = 0
        self._first_unread = (0, "")

    def add(self, rows: list[Row]) -> None:
        at = self.column.position
        cells = [cells[at] if at < len(cells) else "" for _, cells in rows]
        if self.column.role == "clock":
            self._parts.append(numbers.parse_clocks(cells))
            return
        if self._point is None and re.search("[.,]", "".join(cells)):
            self._point = self._decimal_mark(cells)
        values, unread = numbers.parse_column(cells, self._point or ".")
        if len(unread) and not self._unread:
            self._first_unread = (rows[unread[0]][0], clean(cells[unread[0]])[:20])
        self._unread += len(unread)
        self._parts.append(values)

    def _decimal_mark(self, cells: list[str]) -> str | None:
        try:
            return numbers.decimal_mark(cells)
        except numbers.AmbiguousNumberError as error:
            if self.column.role in ("time", "counter"):
                return "." if "," in str(error) else ","
            raise InputError(
                f'{self._path}: "{error}" in column {self.column.label} may have a decimal mark or '
                "a thousands separator. Save the file without thousands separators."
            ) from error

    def values(self) -> Samples:
        return np.concatenate(self._parts) if self._parts else np.empty(0)

    def check(self, values: Samples) -> str | None:
        """Refuse a channel with much text or no numbers; a little text is a gap, with a note."""
        line, cell = self._first_unread
        if self._unread > max(3, _MOST_UNREAD * len(values)):
            raise InputError(
                f'{self._path}, line {line}: "{cell}" in column {self.column.label} is no number, '
                f"nor are {self._unread - 1:,} more cells. Mend them, or leave them empty."
            )
        if not np.isfinite(values).any():
            raise InputError(
                f"{self._path} has no values in column {self.column.label}. "
                "Choose another with --channel, or export the file again."
            )
        if self._unread:
            return (
                f"{self._unread} of its cells hold text (first on line {line}) and count as gaps."
            )
        return None


def _data_rows(table: Table, layout: Layout, empty_rows: list[int]) -> Iterator[Row]:
    """The rows of samples. `empty_rows` gets, for each empty row, the samples before it."""
    width = layout.width
    count = 0
    held: list[Row] = []
    for row in table.rows():
        number, cells = row
        if number < layout.first_line:
            continue
        first = cells[0] if cells else ""
        if not first[-1:].isdigit() or first[0] in "%#/":
            if not any(cell.strip(" \t\0\x1a") for cell in cells):
                if len(cells) > 1 or width == 1 or table.delimiter is None:
                    empty_rows.append(count + len(held))
                continue
            if is_comment(first):
                continue
            if layout.starts_with_number and len(held) < 100 and not numbers.is_value(first):
                held.append(row)  # a footer, unless more samples follow
                continue
        if len(cells) != width:
            row = _ragged(table, row, width)
        count += len(held) + 1
        if held:
            yield from held
            held.clear()
        yield row


def _ragged(table: Table, row: Row, width: int) -> Row:
    number, cells = row
    if len(cells) < width:
        # Between spaces nothing shows which cell is the missing one.
        return (number, []) if table.delimiter == SPACES else row
    if table.delimiter == "," and "." in cells[width] and _SPLIT_THOUSANDS.search(",".join(cells)):
        raise InputError(
            f"{table.path}, line {number}: a comma seems to separate both thousands and "
            "columns. Save the file without thousands separators."
        )
    return row


def _load(
    table: Table, layout: Layout, wanted: list[Column], rate: float | None, notes: list[str]
) -> list[Trace]:
    path = table.path
    keepers = [c for c in layout.columns if c.role in ("counter", "time", "clock")]
    if not keepers:
        timing.settle_rate(path, rate, layout.rate, None)
    readers = [_ColumnReader(path, column) for column in (*wanted, *keepers)]
    empty_rows: list[int] = []
    rows, count = _data_rows(table, layout, empty_rows), 0
    while batch := list(islice(rows, _ROWS_AT_A_TIME)):
        count += len(batch)
        limits.check_length(path, count, rate or layout.rate or limits.MAX_RATE_HZ)
        for reader in readers:
            reader.add(batch)
    limits.check_length(path, count, limits.MAX_RATE_HZ)
    channels = [reader.values() for reader in readers[: len(wanted)]]
    told = [reader.check(values) for reader, values in zip(readers, channels, strict=False)]
    missing, clock = _time_line(path, readers[len(wanted) :], count)
    sfreq, rate_note = timing.settle_rate(path, rate, layout.rate, clock)
    limits.check_length(path, count, sfreq)
    if not (clock and clock.regular):
        lost, empty_note = _lost_in_empty_rows(np.array(empty_rows, dtype=np.intp), count)
        missing = np.maximum(missing, lost)
        told.append(empty_note)
    notes += [note for note in (*told, rate_note) if note]
    before = np.flatnonzero(missing)
    return [Trace(insert_gaps(path, c, before, missing[before], sfreq), sfreq) for c in channels]


def _time_line(
    path: Path, keepers: list[_ColumnReader], count: int
) -> tuple[Samples, timing.Clock | None]:
    """The samples lost before each row, and the best of the time stamps."""
    missing = np.zeros(count)
    for reader in keepers:
        if reader.column.role == "counter":
            missing = np.maximum(missing, timing.counter_gaps(reader.values()))
    clocks = []
    for reader in keepers:
        column, stamps = reader.column, reader.values()
        if column.role == "clock":
            stamps = _past_midnight(stamps)
        if column.role != "counter":
            label = "s" if column.role == "clock" else column.label
            clocks.append(timing.read_clock(path, stamps, label, missing))
    clock = max(filter(None, clocks), key=lambda c: (c.rate is not None, c.regular), default=None)
    return (missing + clock.missing if clock else missing), clock


def _past_midnight(seconds: Samples) -> Samples:
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=43_200)
    return seconds


def _lost_in_empty_rows(before: NDArray[np.intp], count: int) -> tuple[Samples, str | None]:
    """A run of empty rows is a gap. A rare lone one is a spacer, as is one after every row."""
    runs = np.bincount(before[(before > 0) & (before < count)], minlength=count).astype(float)
    runs = np.maximum(runs - np.median(runs), 0)
    lone = np.count_nonzero(runs == 1)
    if not lone or lone > max(3, count / 1000):
        return runs, None
    return np.where(runs == 1, 0, runs), f"{lone} lone empty row(s) are taken as spacers, not gaps."
