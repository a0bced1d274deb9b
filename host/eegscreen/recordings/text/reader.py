"""Streams the wanted columns out of a table, with those that keep time or name a person."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import checks, limits, timeline, timing
from eegscreen.recordings.source import Samples, Source, Stored, Trace
from eegscreen.recordings.tables import (
    SPACES,
    UNSAVED_FORMULA,
    Row,
    Table,
    clean,
    is_comment,
    open_tables,
    unsaved_formulas,
)
from eegscreen.recordings.text import numbers
from eegscreen.recordings.text.delimiter import find_delimiter
from eegscreen.recordings.text.layout import Column, Layout, find_layout, is_lone_column

Mask = NDArray[np.bool_]
_KEEPERS = ("counter", "time", "clock")
_ROWS_AT_A_TIME = 20_000
_CELLS_AT_A_TIME = 200_000
_MOST_TAGS = 32
_MOST_UNREAD = 0.01
_TOTAL = re.compile(r"(?i) *(?:(?:grand )?totals?|sum|mean|average):? *")
_SPLIT = re.compile(r"(?:^|,)-?[1-9]\d{0,2},\d{3}\.\d")


def open_table(path: Path, rate: float | None, tables: list[Table] | None = None) -> Source:
    found = [(t, x) for t in tables or open_tables(path, find_delimiter) if (x := find_layout(t))]
    usable = [(t, x) for t, x in found if any(c.role in ("signal", "other") for c in x.columns)]
    if not usable:
        raise InputError(
            f"{path} holds no column of samples. A recording needs a header of channel names "
            "and below it one row of numbers for each sample."
        )
    source = as_source(*max(usable, key=lambda sheet: sheet[1].sampled_rows), rate)
    if len(usable) > 1:
        source.notes.append("Only its first sheet of samples is read.")
    return source


def as_source(table: Table, layout: Layout, rate: float | None) -> Source:
    columns = [column for column in layout.columns if column.role in ("signal", "other")]
    notes: list[str] = []

    def load(positions: Sequence[int]) -> list[Trace]:
        return _load(table, layout, [columns[i] for i in positions], rate, notes)

    stored = tuple(Stored(label=c.label, unit=c.unit, eeg=c.role == "signal") for c in columns)
    return Source(path=table.path, format=layout.format, channels=stored, load=load, notes=notes)


class _ColumnReader:
    """Gathers one column's values and keeps count of the cells that are no numbers."""

    def __init__(self, path: Path, column: Column) -> None:
        self.column, self._path = column, path
        self._buffer = bytearray()
        self._point: str | None = None
        self._unread, self._first_unread = 0, (0, "")

    @property
    def values(self) -> Samples:
        return np.frombuffer(self._buffer)

    def add(self, rows: list[Row]) -> Samples:
        values = self._parse(rows)
        self._buffer.extend(values.data)
        return values

    def _parse(self, rows: list[Row]) -> Samples:
        cells = _cells(rows, self.column)
        if self.column.role == "clock":
            return numbers.parse_clocks(cells)
        if UNSAVED_FORMULA in cells[:2] and self.column.role not in _KEEPERS:
            raise unsaved_formulas(self._path, rows[0][0])
        try:
            if self._point is None and re.search("[.,]", "".join(cells)):
                self._point = numbers.decimal_mark(cells)
        except numbers.AmbiguousNumberError as error:
            if self.column.role not in ("time", "counter"):
                raise InputError(
                    f'{self._path}: "{error}" in column {self.column.label} may have a decimal '
                    "mark or a thousands separator. Save the file without thousands separators."
                ) from error
            self._point = "." if "," in str(error) else ","
        values, unread = numbers.parse_column(cells, self._point or ".")
        if len(unread) and not self._unread:
            self._first_unread = (rows[unread[0]][0], clean(cells[unread[0]])[:20])
        self._unread += len(unread)
        return values

    def check(self) -> str | None:
        """Refuse a channel with much text or no numbers; a little text is a gap, with a note."""
        (line, cell), count = self._first_unread, self._unread
        if count > max(3, _MOST_UNREAD * len(self.values)):
            raise InputError(
                f'{self._path}, line {line}: "{cell}" in column {self.column.label} is no number, '
                f"nor are {count - 1:,} more cells. Mend them, or leave them empty."
            )
        if not np.isfinite(self.values).any():
            raise InputError(
                f"{self._path} has no values in column {self.column.label}. "
                "Choose another with --channel, or export the file again."
            )
        note = f"{count} of its cells hold text (first on line {line}) and count as gaps."
        return note if count else None

    def as_keeper(self, layout: Layout) -> timeline.Keeper:
        values, role = self.values, self.column.role
        if role == "clock":  # which may pass midnight
            known = np.isfinite(values)
            values[known] = np.unwrap(values[known], period=43_200)
        label = "s" if role == "clock" else self.column.label
        return timeline.Keeper(label, values, role == "counter", not layout.from_device)


def _cells(rows: list[Row], column: Column) -> list[str]:
    at = column.position
    return [cells[at] if at < len(cells) else "" for _, cells in rows]


def _data_rows(table: Table, layout: Layout, empty_rows: list[int]) -> Iterator[Row]:
    """The rows of samples. `empty_rows` gets, for each empty row, the samples before it."""
    width, count, joined = layout.width, 0, ("," if table.delimiter == "," else " ").join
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
            is_odd = layout.starts_with_number and not numbers.is_value(first)
            if (is_odd or _TOTAL.fullmatch(first)) and len(held) < 100:
                held.append(row)  # a footer, unless more samples follow
                continue
        if len(cells) < width and table.delimiter == SPACES:
            row = number, []  # nothing shows which cell is the missing one
        elif len(cells) > width and "." in cells[width] and _SPLIT.search(joined(cells)):
            raise InputError(
                f"{table.path}, line {number}: a comma seems to separate both thousands and "
                "columns. Save the file without thousands separators."
            )
        count += len(held) + 1
        if held:
            yield from held
            held.clear()
        yield row


def _load(
    table: Table, layout: Layout, wanted: list[Column], rate: float | None, notes: list[str]
) -> list[Trace]:
    path = table.path
    readers = [_ColumnReader(path, column) for column in wanted]
    timers = [_ColumnReader(path, c) for c in layout.columns if c.role in _KEEPERS]
    beside = [c for c in _tag_columns(layout) if c not in wanted or c.role != "signal"]
    tags = {c: checks.Tag(c.label if layout.has_header else "") for c in beside}
    if not (timers or tags):
        timing.settle_rate(path, rate, layout.rate, None)
    empty_rows: list[int] = []
    rows, masks, count = _data_rows(table, layout, empty_rows), [], 0
    batch_size = min(_ROWS_AT_A_TIME, _CELLS_AT_A_TIME // max(1, layout.width))
    while batch := list(islice(rows, batch_size)):
        limits.check_length(path, count + len(batch), rate or layout.rate or limits.MAX_RATE_HZ)
        empty = np.logical_and.reduce([np.isnan(reader.add(batch)) for reader in readers])
        masks.append(_without_other_sensors(batch, empty, timed=bool(timers)))
        for reader in timers:
            reader.add(batch)
        for column, tag in tags.items():
            tag.add(count, _cells(batch, column))
        count += len(batch)
    limits.check_length(path, count, limits.MAX_RATE_HZ)
    notes += filter(None, [reader.check() for reader in readers])
    read = timeline.Rows(
        channels=[reader.values for reader in readers],
        keepers=[reader.as_keeper(layout) for reader in timers],
        tags=list(tags.values()),
        is_lone_column=is_lone_column(layout.columns) and not layout.from_device,
        kept=np.concatenate(masks),
        empty_rows=empty_rows,
    )
    return timeline.lay_out(path, read, rate, layout.rate, notes)


def _tag_columns(layout: Layout) -> list[Column]:
    """By their name, or because they hold words or a number that rests."""
    return [
        column
        for column in layout.columns
        if (layout.has_header and checks.names_a_tag(column.label))
        or (column.role in ("text", "other") and not layout.from_device)
    ][:_MOST_TAGS]


def _without_other_sensors(rows: list[Row], empty: Mask, *, timed: bool) -> Mask:
    """An `empty` row that fills a column which samples leave blank is another sensor's, or an
    event's. Any other is a lost sample; with no clock to show a loss, so is one with a remark."""
    kept = np.ones(len(rows), dtype=bool)
    if empty.any() and not empty.all():
        samples = [rows[i][1] for i in np.flatnonzero(~empty)[:200]]
        filled = Counter(at for r in samples for at, c in enumerate(r) if not numbers.is_missing(c))
        for i in np.flatnonzero(empty):
            own = (c for at, c in enumerate(rows[i][1]) if c and 2 * filled[at] < len(samples))
            kept[i] = all(map(numbers.is_missing, own if timed else filter(numbers.is_number, own)))
    return kept
