"""Works out, from a table's first rows, where its data start and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.labels import is_anonymous, is_other_signal, parse_label
from eegscreen.recordings.source import Samples
from eegscreen.recordings.tables import ONE_COLUMN, SPACES, Row, Table, clean, is_comment
from eegscreen.recordings.text.numbers import (
    is_clock,
    is_missing,
    is_number,
    is_value,
    parse_column,
)
from eegscreen.recordings.text.timing import is_counter
from eegscreen.recordings.units import parse_unit, split_unit

_SAMPLE_ROWS = 600
_TIME = re.compile(
    r"(?:(?:lsl|unix|eeg|elapsed|original|local|device|system|date|rel|abs)[ _.]?)?"
    r"(?:times?|time[ _]?stamps?|t|ts|zeit|temps|tiempo|tempo|czas|elapsed|s|secs?|seconds|ms|"
    r"millis|milliseconds|micros|us)(?:[ _(\[/:].*|ms|us|sec|seconds)?",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(?:eeg\.)?(?:(?:sample|packet|package|frame|row)s?[ _]?)?"
    r"(?:|#|n|no\.?|nr\.?|num|number|i|id|idx|index|count|counter|seq|sequence)",
    re.IGNORECASE,
)
_RATE = re.compile(
    r"(?:\bsampl\w*[ _]?(?:rate|freq\w*)|\b(?:sfreq|srate|fs|abtastrate)\b|^\W*rate\b)"
    r"(?:[\W_]|hz|eeg)*(\d+(?:[.,]\d+)*) ?(khz)?",
    re.IGNORECASE,
)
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


def find_delimiter(lines: list[str]) -> str:
    body = [line.strip(" ") for line in lines[len(lines) // 2 :]]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) > len(body)

    for delimiter, pattern in ((";", ";"), ("|", r"\|"), (",", ",\t"), ("\t", "\t")):
        if most(pattern):
            return delimiter
    if most(r"^[-+\d]\S*\d( +[-+]?\d+(,\d+)?([eE][-+]?\d+)?)+$") and not most(r",.*,.* "):
        return SPACES
    if most(r"^-?\d+,\d+( +-?\d+,\d+)+$"):
        return SPACES
    if most(","):
        return ONE_COLUMN if _is_one_column_with_commas(lines) else ","
    return SPACES if most(r"\d +\S") else ONE_COLUMN


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Whether `12,5` is one number and not two."""
    found = [re.fullmatch(r"[-−]?(\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?", x.strip()) for x in lines]
    pairs = [pair for pair in found if pair and pair[2]]
    words = [line for line, pair in zip(lines, found, strict=True) if not pair]
    if len(pairs) < 0.5 * len(lines) or any(
        "," in line and is_number(line[-1]) for line in words[9:]
    ):
        return False
    first = found.index(pairs[0])
    above = [line for line in lines[:first] if re.search(r"[^\W\d]", line)]
    if above:
        return "," not in above[-1]
    fractions = [pair[2] for pair in pairs]
    return any(f[0] == "0" and len(f) > 1 for f in fractions) or (
        len(set(fractions)) > 5 and max(map(len, fractions)) == 1
    )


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
    header, units, first_line = _header(above, kinds, table.delimiter)
    if not header and _is_numbered_header(plain[start][1]):
        header, first_line = plain[start][1], plain[start][0] + 1
    first_line = first_line or plain[start][0]
    data = [cells for number, cells in plain if number >= first_line]
    preamble = [(table.delimiter or " ").join(cells) for _, cells in above]
    if header:
        header = _fit_header(table, header, data)
    columns = _columns(header, units, data, preamble)
    return Layout(
        first_line=first_line,
        columns=columns,
        rate=_stated_rate([*preamble, *header]),
        format=_format(table, preamble, header),
        width=Counter(map(len, data)).most_common(1)[0][0] if data else 0,
        starts_with_number=kinds[:1] in (["number"], ["clock"]),
        sampled_rows=len(data),
    )


def _checked(table: Table) -> "islice[Row]":
    def check(row: Row) -> Row:
        if any(row[1][limits.MAX_CHANNELS + 32 :]):
            raise InputError(
                f"{table.path} has {len(row[1]):,} columns, and the limit is "
                f"{limits.MAX_CHANNELS:,} channels. Save it with one column for each channel and "
                "one row for each sample."
            )
        return row[0], row[1][: limits.MAX_CHANNELS + 32]

    return islice(map(check, table.rows()), 100 * _SAMPLE_ROWS)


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


def _is_known_name(name: str) -> bool:
    return bool(name) and bool(
        parse_label(name).is_electrode
        or (is_anonymous(name) and not is_number(name))
        or is_other_signal(name)
        or _TIME.fullmatch(name)
        or _COUNTER.fullmatch(name)
    )


def _is_unit_row(cells: list[str]) -> bool:
    units = [cell.strip("()[] ") for cell in cells]
    return any(map(parse_unit, units)) and not any(parse_label(u).is_electrode for u in units)


def _header(
    above: list[Row], kinds: list[str], delimiter: str | None
) -> tuple[list[str], list[str], int | None]:
    """The column names, the units in a row below them, and the first line after both."""
    numeric = kinds.count("number")
    best: tuple[int, int, list[str]] | None = None
    for index, (_, cells) in enumerate(above):
        commented = is_comment(cells[0]) and cells[0] != "#"
        names = [re.sub(r"^[%#/]+ *", "", cells[0]), *cells[1:]] if commented else cells
        if delimiter == SPACES:
            joined = re.sub(r" (?=[(\[])|(?<=\bEEG) ", "\0", " ".join(names))
            names = [name.replace("\0", " ") for name in joined.split()]
        words = [name for name in names if name and not is_number(name) and not is_clock(name)]
        known = sum(map(_is_known_name, words))
        # A title may name the patient, so a lone phrase never becomes a channel's name.
        is_title = not known and (
            commented or len(words) < numeric or (len(words) == 1 and re.search("[ :=,]", words[0]))
        )
        is_setting = any(is_number(name) for name in names) and known < 2 and len(words) < 2
        if not words or is_title or is_setting or (commented and len(words) < numeric - 1):
            continue
        if best and index == best[1] + 1 and _is_unit_row(names):
            continue
        if best is None or known >= best[0] or (known and len(words) >= numeric > 1):
            best = (known, index, names)
    if best is None:
        return [], [], None
    _, index, names = best
    below = above[index + 1 :]
    has_units = bool(below) and _is_unit_row(below[0][1])
    units = [cell.strip("()[] ") for cell in below[0][1]] if has_units else []
    return names, units, next((n for n, cells in below if is_number(cells[-1])), None)


def _is_numbered_header(cells: list[str]) -> bool:
    """pandas names columns 0, 1, 2 when it is given no names."""
    names = cells[1:] if cells[0] == "" else cells
    return (
        len(cells) > 1
        and names == [str(i) for i in range(len(names))]
        and names != ["0", "1"][: 2 * (cells[0] != "")]
    )


def _values(data: list[list[str]], position: int) -> Samples:
    cells = _cells(data, position)
    values = parse_column(cells, "," if any("," in cell for cell in cells) else ".")[0]
    return values[np.isfinite(values)]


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
    keeps_time = _TIME.fullmatch(header[0]) or _COUNTER.fullmatch(header[0])
    if (is_counter(first) or _rises(first)) and (
        not keeps_time or (is_counter(first) and _rises(_values(data, 1)))
    ):
        return ["", *header]
    if len(np.unique(_values(data, width - 1))) > 20 and not _rises(_values(data, width - 1)):
        raise _misfit(table.path, named, width, "a comma may be both separator and decimal mark")
    return header


def _misfit(path: Path, names: int, width: int, guess: str) -> InputError:
    return InputError(
        f"{path} has {names} names in its header and {width} values in a row; {guess}. "
        "Save it with one name for each column, and with tabs or semicolons between them."
    )


def _columns(
    header: list[str], units: list[str], data: list[list[str]], preamble: list[str]
) -> tuple[Column, ...]:
    text = "\n".join(preamble)
    stated = re.search(r"(?i)\b(?:units?[\W_]+|(?:data|values|eeg) in )(\w+)", text)
    shared_unit = "µV" if "%OpenBCI" in text else parse_unit(stated[1]) if stated else None
    count = re.search(r"(?i)number of channels\W+(\d{1,4})", text)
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
            beyond = bool(count) and number > int(count[1] if count else 0)
            role = "text" if header or beyond else role
            label = f"Ch{number}"
        own_unit = split_unit(label)[1] or parse_unit(unit) or parse_unit(label)
        columns.append(Column(position, role, label, own_unit or shared_unit))
    return tuple(columns)


def _role(label: str, kind: str, data: list[list[str]], position: int) -> Role:
    if parse_label(label).is_electrode:
        return "signal"
    if kind != "number":
        return "clock" if kind == "clock" else "signal" if _is_blank_signal(label, kind) else "text"
    if _TIME.fullmatch(label):
        return "time"
    if is_other_signal(label):
        return "other"
    values = _values(data, position)
    if _COUNTER.fullmatch(label) and is_counter(values):
        return "counter"
    if _rises(values) and not (label and is_anonymous(label)):
        return "time" if not label or position == 0 else "other"
    return "signal"


def _is_blank_signal(label: str, kind: str) -> bool:
    return kind == "empty" and bool(label) and is_anonymous(label)


def _stated_rate(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line) or re.fullmatch(r"(?i)time:(\d+)hz()", line):
            digits = re.sub(r",(?=\d{3}\b)", "", found[1]) if found[1][1:2] == "," else found[1]
            if re.fullmatch(r"\d+([.,]\d+)?", digits):
                return float(digits.replace(",", ".")) * (1000 if found[2] else 1) or None
    return None


def _format(table: Table, preamble: list[str], header: list[str]) -> str:
    if any("OpenBCI" in line for line in preamble):
        return "OpenBCI text"
    if header[:2] == ["timestamps", "TP9"]:
        return "muse-lsl CSV"
    if header[:1] == ["Counter"] and header[1:2] and header[1].startswith("Channel"):
        return "Chords CSV"
    return "xlsx" if table.delimiter is None else "text"
