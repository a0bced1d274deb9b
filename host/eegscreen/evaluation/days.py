"""The calendar days in a table's column."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta

# Where the year, the month and the day stand. A spreadsheet writes them in its own country's order.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)(?!\d)"
_IN_WORDS = [
    re.compile(r"[-/., ]+".join(parts), re.IGNORECASE)
    for parts in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR))
]
_SPREADSHEET_DAY_0 = date(1899, 12, 30)
_DAY_NUMBER = re.compile(r"[1-6]\d{4}(?:[.,]\d*)?|\d{8}")  # a spreadsheet's, or 20260302


def from_serial(text: str) -> str:
    """For a cell known to hold a time: `46083.4`, as a spreadsheet stores it, is `2026-03-02`."""
    serial = re.fullmatch(r"([4-6]\d{4})(?:[.,]\d*)?", text)
    return str(_SPREADSHEET_DAY_0 + timedelta(int(serial[1]))) if serial else text


def _match(text: str | None) -> re.Match[str] | None:
    for pattern in _IN_WORDS:
        if found := pattern.match(text or ""):
            month = 1 + _MONTHS.index(found["month"].lower())
            return _DATE.match(f"{('20' + found['year'])[-4:]}-{month}-{found['day']}")
    return _DATE.match(text or "")


def day_text(text: str | None) -> str | None:
    """The date with which `text` begins, in figures and in the order in which it is written."""
    found = _match(text)
    return found[0] if found else None


def holds_date(column: str, text: str) -> bool:
    """Whether a cell has a date anywhere in it. A bare number is one if its `column` says so."""
    if re.search("(?i)time|date|day|dob|birth|born", column) and _DAY_NUMBER.fullmatch(text):
        return True
    starts = (word.start() for word in re.finditer(r"(?<![^\W_])\w", text))
    cells = filter(None, (_match(text[start:]) for start in starts))
    # A date has a year, which a scheme of doses such as 1-0-1 has not.
    return any(max(len(cell[1]), len(cell[4])) > 1 and int(cell[3]) for cell in cells)


def read_days(column: Sequence[str | None]) -> list[date | None] | None:
    """The day in each cell, or None unless the column's dates can be read in just one way."""
    cells = list(map(_match, column))
    readings = set()
    for order in _ORDERS:
        if order == (2, 0, 1) and any(cell and cell[2] == "." for cell in cells):
            continue  # nobody writes the month first with dots
        read = _reader(order)
        with suppress(ValueError):
            readings.add(tuple(cell and read(cell) for cell in cells))
    return list(readings.pop()) if len(readings) == 1 and any(cells) else None


def _reader(order: tuple[int, int, int]) -> Callable[[re.Match[str]], date]:
    def read(cell: re.Match[str]) -> date:
        year, month, day = (cell.group(1, 3, 4)[place] for place in order)
        if len(year) != 4 and (len(year) != 2 or order[0] == 0):
            raise ValueError("no year")
        return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))

    return read
