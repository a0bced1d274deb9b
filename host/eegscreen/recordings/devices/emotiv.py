"""Emotiv's exports, whose first line is a list of `key:value` pairs."""

import re
from collections.abc import Iterator

from eegscreen.recordings.devices.description import plain_table
from eegscreen.recordings.labels import parse_label
from eegscreen.recordings.tables import Row, Table
from eegscreen.recordings.text.numbers import parse_number

COUNTER, INTERPOLATED = r"(?:EEG\.)?Counter", r"(?:EEG\.)?Interpolated"
_RATE = re.compile(r"\bsampling(?: rate)?: ?(?:eeg_)?(\d+)", re.IGNORECASE)


def test_bench(table: Table, head: list[Row]) -> Table | None:
    """The names are one of the pairs."""
    for line, cells in head:
        if found := re.search(r"(?i)labels: ?(COUNTER [^,;]*)", ",".join(cells)):
            return _samples(table, head, line, found[1].split())
    return None


def pro(table: Table, head: list[Row]) -> Table | None:
    found = [row for row in head if any(re.fullmatch(COUNTER, c, re.IGNORECASE) for c in row[1])]
    return _samples(table, head, *found[0]) if found else None


def _samples(table: Table, head: list[Row], line: int, names: list[str]) -> Table:
    """A sample that the software interpolated was lost on its way from the headset."""
    stated = _RATE.search(" ".join(cell for n, cells in head if n <= line for cell in cells))
    flags = [at for at, name in enumerate(names) if re.fullmatch(INTERPOLATED, name, re.I)]
    eeg = {at for at, name in enumerate(names) if parse_label(name).is_electrode}

    def rows() -> Iterator[Row]:
        for number, cells in table.rows():
            marks = (cells[at] for at in flags if at < len(cells) and cells[at] != "0")
            if number > line and any(parse_number(mark.replace(",", "."), ".") for mark in marks):
                yield number, ["" if at in eeg else cell for at, cell in enumerate(cells)]
            elif number > line:
                yield number, cells

    return plain_table(table, names, rows, float(stated[1]) if stated else None)
