"""The calendar days in a table's column."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date

# Where the year, the month and the day stand. A spreadsheet writes them in its own country's order.
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)")


def day_text(text: str | None) -> str | None:
    """The date with which `text` begins, as it is written."""
    found = _DATE.match(text or "")
    return found[0] if found else None


def read_days(column: Sequence[str | None]) -> list[date | None] | None:
    """The day in each cell, or None unless the column's dates can be read in just one way."""
    cells = [_DATE.match(text or "") for text in column]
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
