"""Works out, from a table's first rows, where its data start and what each column holds."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.labels import is_anonymous, is_other_signal, parse_label
from eegscreen.recordings.source import Samples
from eegscreen.recordings.tables import SPACES, Row, Table, clean, is_comment
from eegscreen.recordings.text.header import (
    COUNTER_NAME,
    TIME_NAME,
    Header,
    find_header,
    is_numbered_header,
    stated_rate,
    stated_unit,
)
from eegscreen.recordings.text.numbers import (
    is_clock,
    is_missing,
    is_number,
    is_value,
    parse_column,
)
from eegscreen.recordings.text.timing import LARGEST, is_counter
from eegscreen.recordings.units import parse_unit, split_unit

_SAMPLE_ROWS = 600
Role = Literal["signal", "other", "time", "clock", "counter", "text"]


@dataclass(frozen=True)
class Column:
    position: int
    role: Role
    label: str
    unit: str | None = None


@dataclass(frozen=True, kw_only=True)
class Layout:
    first_line: int
    columns: tuple[Column, ...]
    rate: float | None
    """As the lines above the data state it."""
    format: str
    width: int
    """The cells that a row usually has."""
    starts_with_number: bool
    sampled_rows: int


def find_layout(table: Table) -> Layout | None:
    """None if the table holds no numbers."""
    rows = ((number, [clean(cell) for cell in cells]) for number, cells in _checked(table))
    sample = list(islice(((number, cells) for number, cells in rows if any(cells)), _SAMPLE_ROWS))
    plain = [row for row in sample if not is_comment(row[1][0])]
    kinds = _kinds([cells for _, cells in plain[len(plain) // 2 :]][-40:])
    if "number" not in kinds:
        kinds = _kinds([cells for _, cells in plain if any(map(is_number, cells))][-40:])
    if "number" not in kinds and not (len(plain) > 9 and set(kinds) <= {"empty"}):
        return None
    start = _first_data_row(plain, kinds)
    if start is None:
        return None
    above = [row for row in sample if row[0] < plain[start][0]]
    found = find_header(above, kinds, table.delimiter)
    if found is None and is_numbered_header(plain[start][1]):
        found = Header(*plain[start], [])
    line, header, units = found or (plain[start][0] - 1, [], [])
    below = (n for n, cells in plain if n > line and any(map(_is_sample, cells)))
    first_line = next(below, line + 1)
    data = [cells for number, cells in plain if number >= first_line]
    preamble = [(table.delimiter or " ").join(cells) for _, cells in above]
    if header:
        header = _fit_header(table, header, data)
    columns = _columns(header, units, data, preamble)
    _refuse_long_form(table.path, columns, data)
    return Layout(
        first_line=first_line,
        columns=columns,
        rate=stated_rate([*preamble, *header]),
        format=_format(table, preamble, header),
        width=Counter(map(len, data)).most_common(1)[0][0] if data else 0,
        starts_with_number=kinds[:1] in (["number"], ["clock"]),
        sampled_rows=len(data),
    )


def _checked(table: Table) -> Iterator[Row]:
    def check(row: Row) -> Row:
        if any(row[1][limits.MAX_CHANNELS + 32 :]):
            raise InputError(
                f"{table.path} has {len(row[1]):,} columns, and the limit is "
                f"{limits.MAX_CHANNELS:,} channels. Save it with one column for each channel and "
                "one row for each sample."
            )
        return row[0], row[1][: limits.MAX_CHANNELS + 32]

    return islice(map(check, table.rows()), 100 * _SAMPLE_ROWS)


def _is_sample(cell: str) -> bool:
    """Or the place of one. A row with none, between the header and the data, is a subtitle."""
    return bool(cell.strip("-–—")) and is_value(cell)


def _cells(data: list[list[str]], position: int) -> list[str]:
    return [cells[position] if position < len(cells) else "" for cells in data]


def _kinds(data: list[list[str]]) -> list[str]:
    """What most of the filled cells of each column are."""
    kinds = []
    for position in range(max(map(len, data), default=0)):
        found = Counter(
            "number" if is_number(cell) else "clock" if is_clock(cell) else "text"
            for cell in _cells(data, position)
            if not is_missing(cell)
        )
        kinds.append(found.most_common(1)[0][0] if found else "empty")
    return kinds


def _first_data_row(rows: list[Row], kinds: list[str]) -> int | None:
    """The first of a few rows in a run that have no words where numbers belong."""
    numeric = [i for i, kind in enumerate(kinds) if kind != "text"] or [0]

    def is_data(cells: list[str]) -> bool:
        judged = [cells[i] for i in numeric if i < len(cells) and kinds[i : i + 1] != ["empty"]]
        judged = judged or cells
        return any(judged) and all(map(is_value, judged))

    return next((i for i in range(len(rows)) if all(is_data(r[1]) for r in rows[i : i + 3])), None)


def _values(data: list[list[str]], position: int) -> Samples:
    cells = _cells(data, position)
    values = parse_column(cells, "," if any("," in cell for cell in cells) else ".")[0]
    return values[np.abs(values) < LARGEST]


def _rises(values: Samples) -> bool:
    steps = np.diff(values)
    return bool(len(values) > 20 and np.mean(steps >= 0) > 0.98 and np.sum(steps > 0) > 1)


def _fit_header(table: Table, header: list[str], data: list[list[str]]) -> list[str]:
    """Line the names up with the columns where there are fewer or more of them."""
    widths = Counter(max(i for i, cell in enumerate(cells) if cell) + 1 for cells in data)
    width = widths.most_common(1)[0][0] if widths else len(header)
    named = max(i for i, name in enumerate(header) if name) + 1
    if table.delimiter == SPACES and len(header) > width:
        raise _misfit(table.path, named, width, "a name may hold a space")
    if width <= len(header):
        return header
    first = _values(data, 0)
    keeps_time = TIME_NAME.fullmatch(header[0]) or COUNTER_NAME.fullmatch(header[0])
    if (is_counter(first) or _rises(first)) and (
        not keeps_time or (is_counter(first) and _rises(_values(data, 1)))
    ):
        header = ["", *header]
    # A marker, a counter or a clock may go unnamed; something that moves like a signal may not.
    last = _values(data, width - 1)
    moves = len(np.unique(last)) > 5 and np.mean(np.diff(last) != 0) > 0.5
    if width > len(header) and moves and not _rises(last) and not is_counter(last):
        guess = "a name may be missing, or a comma may be both separator and decimal mark"
        raise _misfit(table.path, named, width, guess)
    return header


def _misfit(path: Path, names: int, width: int, guess: str) -> InputError:
    return InputError(
        f"{path} has {names} names in its header and {width} values in a row; {guess}. "
        "Save it with one name for each column, and with tabs or semicolons between them."
    )


def _columns(
    header: list[str], units: list[str], data: list[list[str]], preamble: list[str]
) -> tuple[Column, ...]:
    shared_unit = stated_unit(preamble)
    stated = re.search(r"(?i)number of channels\W+(\d{1,4})", "\n".join(preamble))
    channels = int(stated[1]) if stated else limits.MAX_CHANNELS
    kinds = _kinds(data[:: 1 + len(data) // 40])
    kinds += ["empty"] * (len(header) - len(kinds))
    columns: list[Column] = []
    for position, kind in enumerate(kinds):
        label = header[position] if position < len(header) else ""
        label = "" if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+", label) else label
        unit = units[position] if position < len(units) else ""
        role = _role(label, kind, data, position)
        if role == "time":
            columns.append(Column(position, role, f"{label} {unit}".strip()))
            continue
        if role == "signal" and not label:
            number = 1 + sum(column.role == "signal" for column in columns)
            role = "text" if header or number > channels else role
            label = f"Ch{number}"
        own_unit = split_unit(label)[1] or parse_unit(unit) or parse_unit(label)
        columns.append(Column(position, role, label, own_unit or shared_unit))
    return tuple(columns)


def _role(label: str, kind: str, data: list[list[str]], position: int) -> Role:
    if parse_label(label).is_electrode:
        return "signal"
    if kind != "number":
        return "clock" if kind == "clock" else "signal" if _is_blank_signal(label, kind) else "text"
    if TIME_NAME.fullmatch(label):
        return "time"
    if is_other_signal(label):
        return "other"
    values = _values(data, position)
    if COUNTER_NAME.fullmatch(label) and is_counter(values):
        return "counter"
    if _rises(values) and not (label and is_anonymous(label)):
        return "time" if not label or position == 0 else "other"
    return "signal"


def _is_blank_signal(label: str, kind: str) -> bool:
    return kind == "empty" and bool(label) and is_anonymous(label)


def _refuse_long_form(path: Path, columns: tuple[Column, ...], data: list[list[str]]) -> None:
    """Rows of (time, channel, value) would be read as one signal that mixes all the channels."""
    if any(parse_label(column.label).is_electrode for column in columns):
        return
    for column in columns:
        cells = _cells(data, column.position) if column.role == "text" else []
        named = sum(parse_label(cell).is_electrode for cell in cells)
        if column.label.lower() in ("channel", "electrode"):
            named = len(cells) * (len(set(cells)) > 1) or named
        if 2 * named > len(cells) and not column.label.lower().startswith("ref"):
            raise InputError(
                f"{path} names its channels in rows. Save it with one column for each channel and "
                "one row for each sample."
            )


def _format(table: Table, preamble: list[str], header: list[str]) -> str:
    if any("OpenBCI" in line for line in preamble):
        return "OpenBCI text"
    if header[:2] == ["timestamps", "TP9"]:
        return "muse-lsl CSV"
    if header[:1] == ["Counter"] and header[1:2] and header[1].startswith("Channel"):
        return "Chords CSV"
    return "xlsx" if table.delimiter is None else "text"
