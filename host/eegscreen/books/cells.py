"""What the cells of a sheet or of an edited manifest say, and which must not be stored."""

import re

from eegscreen.books.names import is_date
from eegscreen.books.statements import EXCLUDED, WITHDRAWN, Row
from eegscreen.cohorts.labels import word_key
from eegscreen.recordings.text.numbers import parse_number

_OLDEST = 120
_YES = {"yes", "y", "true", "1", "x", "✓"}
_NO = {"no", "n", "false", "0"}
_WITHDRAWN = re.compile(r"(?:consent |has )?withdr(?:awn|awal|aw|ew)(?: consent)?(?:\W.*)?")
_YEARS = re.compile(r"(?i)\s*(?:years?(?: old)?|yrs?|y/?o?)\.?$")


def says_yes(cell: str) -> bool:
    return word_key(cell) in _YES


def says_no(cell: str) -> bool:
    return word_key(cell) in _NO


def says_withdrawn(cell: str) -> bool:
    return _WITHDRAWN.fullmatch(word_key(cell)) is not None


def looks_like_a_name(cell: str) -> bool:
    """Several words and no digit, as a code hardly is."""
    return (
        not re.search(r"\d", cell)
        and len(re.findall(r"[^\W\d_]{2,}", cell)) > 1
        and (" " in cell or "," in cell)
    )


def take_exclusion(row: Row, cell: str) -> None:
    """The cell is a reason, or yes, or no."""
    if says_withdrawn(cell):
        row.values[WITHDRAWN] = "yes"
    else:
        reason = "no reason given" if says_yes(cell) else cell
        row.values[EXCLUDED] = "" if says_no(cell) else reason


def take_value(row: Row, column: str, cell: str, place: str) -> None:
    """Put a cell among the row's values, or among its faults. `place` says where the cell is.

    A fault never repeats what could be a birth date.
    """
    if column in ("age", "sex") and is_date(cell):
        row.faults[column] = f"{place} holds a date where the {column} belongs"
    elif column == "age" and cell:
        text = _YEARS.sub("", cell)
        age = parse_number(text, "," if "," in text else ".")
        if age is not None and 0 <= age <= _OLDEST:
            row.values[column] = f"{age:g}"
        else:
            shown = (
                f'holds "{cell}", which is'
                if len(re.findall(r"\d", cell)) < 4 and len(cell) < 9
                else "holds"
            )
            row.faults[column] = f"{place} {shown} no age in years"
    else:
        row.values[column] = cell
