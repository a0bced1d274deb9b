"""Works out, from a table's first rows, where its data start and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Literal

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.checks import names_a_tag
from eegscreen.recordings.labels import is_anonymous, is_other_signal, parse_label
from eegscreen.recordings.source import Samples
from eegscreen.recordings.tables import SPACES, Row, Table, clean, is_comment
from eegscreen.recordings.text import header as headers
from eegscreen.recordings.text import numbers
from eegscreen.recordings.text.header import COUNTER_NAME, TIME_NAME
from eegscreen.recordings.text.numbers import is_clock, is_number, is_value
from eegscreen.recordings.timing import LARGEST, is_counter
from eegscreen.recordings.units import parse_unit, split_unit

SAMPLE_ROWS = 600
_ADVICE = "Save it with one column for each channel and one row for each sample."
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
    has_header: bool
    from_device: bool = False


def find_layout(table: Table) -> Layout | None:
    """None if the table holds no numbers."""
    sample = first_rows(table, SAMPLE_ROWS)
    plain = [row for row in sample if not is_comment(row[1][0])]
    kinds = _kinds([cells for _, cells in plain[len(plain) // 2 :]][-40:])
    if "number" not in kinds:
        kinds = _kinds([cells for _, cells in plain if any(map(is_number, cells))][-40:])
    blank = len(plain) > 9 and set(kinds) <= {"empty"}
    if not ("number" in kinds or blank) or (start := _first_data_row(plain, kinds)) is None:
        return None
    above = [row for row in sample if row[0] < plain[start][0]]
    found = headers.find_header(above, kinds, table.delimiter)
    if found is None and headers.is_numbered_header(plain[start][1]):
        found = headers.Header(*plain[start], [])
    line, header, units = found or (plain[start][0] - 1, [], [])
    # A row below the header with no sample, nor the place of one, is a subtitle.
    below = (n for n, r in plain if n > line and any(c.strip("-–—") and is_value(c) for c in r))
    first_line = next(below, line + 1)
    data = [cells for number, cells in plain if number >= first_line]
    preamble = [(table.delimiter or " ").join(cells) for _, cells in above]
    header = header and _fit_header(table, header, data)
    columns = find_columns(header, units, data, headers.stated_unit(preamble))
    _refuse_long_form(table.path, columns, data)
    return Layout(
        first_line=first_line,
        columns=columns,
        rate=headers.stated_rate([*preamble, *header]),
        format="xlsx" if table.delimiter is None else "text",
        width=Counter(map(len, data)).most_common(1)[0][0] if data else 0,
        starts_with_number=kinds[:1] in (["number"], ["clock"]),
        sampled_rows=len(data),
        has_header=bool(header),
    )


def first_rows(table: Table, count: int) -> list[Row]:
    """The first rows that are not empty, with their cells cleaned."""
    most = limits.MAX_CHANNELS + 32
    rows: list[Row] = []
    for number, cells in islice(table.rows(), 100 * count):
        if any(cells[most:]):
            limit = f"the limit is {limits.MAX_CHANNELS:,} channels"
            raise InputError(f"{table.path} has {len(cells):,} columns, and {limit}. {_ADVICE}")
        if any(cleaned := [clean(cell) for cell in cells[:most]]):
            rows.append((number, cleaned))
        if len(rows) == count:
            break
    return rows


def _cells(data: list[list[str]], position: int) -> list[str]:
    return [cells[position] if position < len(cells) else "" for cells in data]


def _kind(cell: str) -> str:
    return "number" if is_number(cell) else "clock" if is_clock(cell) else "text"


def _kinds(data: list[list[str]]) -> list[str]:
    """What most of the filled cells of each column are."""
    kinds = []
    for position in range(max(map(len, data), default=0)):
        cells = (cell for cell in _cells(data, position) if not numbers.is_missing(cell))
        found = Counter(map(_kind, cells))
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
    values = numbers.parse_column(cells, "," if any("," in cell for cell in cells) else ".")[0]
    return values[np.abs(values) < LARGEST]


def _rises(values: Samples) -> bool:
    steps = np.diff(values)
    return bool(len(values) > 20 and np.mean(steps >= 0) > 0.98 and np.sum(steps > 0) > 1)


def _moves(values: Samples) -> bool:
    lively = len(np.unique(values)) > 5 and np.mean(np.diff(values) != 0) > 0.5
    return bool(lively) and not (is_counter(values) or _rises(values))


def _rests(values: Samples) -> bool:
    return len(np.unique(values)) < 3 or bool(np.mean(np.diff(values) != 0) < 0.1)


def _fit_header(table: Table, header: list[str], data: list[list[str]]) -> list[str]:
    """Line the names up with the columns where there are fewer or more of them."""
    widths = Counter(max(i for i, cell in enumerate(cells) if cell) + 1 for cells in data)
    width = widths.most_common(1)[0][0] if widths else len(header)
    if width > len(header):
        first = _values(data, 0)
        if TIME_NAME.fullmatch(header[0]) or COUNTER_NAME.fullmatch(header[0]):
            has_index = is_counter(first) and _rises(_values(data, 1))
        else:
            has_index = is_counter(first) or _rises(first)
        header = ["", *header] if has_index else header
    # A marker, a counter or a clock may go unnamed; something that moves like a signal may not.
    if width > len(header) and _moves(_values(data, width - 1)):
        guess = "a name may be missing, or a comma may be both separator and decimal mark"
    elif table.delimiter == SPACES and len(header) > width:
        guess = "a name may hold a space"
    else:
        return header
    raise InputError(
        f"{table.path} has {sum(map(bool, header))} names in its header and {width} values in a "
        f"row; {guess}. Save it with one name for each column, and tabs or semicolons between them."
    )


def find_columns(
    header: list[str], units: list[str], data: list[list[str]], shared_unit: str | None
) -> tuple[Column, ...]:
    """What each column holds, by its name, if there is a `header`, and by its first rows."""
    kinds = _kinds(data[:: 1 + len(data) // 40])
    columns: list[Column] = []
    for at, (kind, label, unit) in enumerate(zip_longest(kinds, header, units, fillvalue="")):
        label = "" if re.fullmatch(r"Unnamed: \d+|\.\.\.\d+", label) else label
        role = _role(label, kind, data, at)
        if role in ("signal", "other") and not label:
            role = "text" if header else role
            label = f"Ch{1 + sum(column.role in ('signal', 'other') for column in columns)}"
        own_unit = split_unit(label)[1] or parse_unit(unit) or parse_unit(label)
        label = f"{label} {unit}".strip() if role == "time" else label
        columns.append(Column(at, role, label, own_unit or shared_unit))
    # Beside a column that moves like a signal, one that rests or toggles is a status or a switch.
    named = {c.position for c in columns if header and _names_a_channel(c.label)}
    values = {c.position: _values(data, c.position) for c in columns if c.role == "signal"}
    still = {at for at in values.keys() - named if _rests(values[at])}
    if any(map(_moves, values.values())):
        columns = [replace(c, role="other") if c.position in still else c for c in columns]
    return tuple(columns)


def is_lone_column(columns: Sequence[Column]) -> bool:
    """Whether all but one column keep time, and that one is not named for an electrode."""
    others = [column for column in columns if column.role not in ("time", "counter")]
    return len(others) == 1 and not parse_label(others[0].label).is_electrode


def _names_a_channel(label: str) -> bool:
    return parse_label(label).is_electrode or (bool(label) and is_anonymous(label))


def _role(label: str, kind: str, data: list[list[str]], position: int) -> Role:
    if parse_label(label).is_electrode or (kind in ("", "empty") and _names_a_channel(label)):
        return "signal"
    if kind != "number":
        return "clock" if kind == "clock" else "text"
    if TIME_NAME.fullmatch(label):
        return "time"
    if is_other_signal(label):
        return "other"
    values = _values(data, position)
    if COUNTER_NAME.fullmatch(label) and is_counter(values):
        return "counter"
    if names_a_tag(label) and not _names_a_channel(label) and _rests(values):
        return "other"
    if _rises(values) and not _names_a_channel(label):
        is_trial = _rests(values) and is_counter(values) and values[0] < 1e9
        if (not label or position == 0) and not is_trial:
            return "time"
        steps = np.diff(values)
        return "counter" if is_counter(values) and np.all((steps == 1) | (steps < 0)) else "other"
    return "signal"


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
            raise InputError(f"{path} names its channels in rows. {_ADVICE}")
