"""Codes and kits' names, as people type them and as spreadsheets change them."""

import hashlib
import re
from functools import lru_cache

from eegscreen.cohorts.people import person_key
from eegscreen.kit.export import as_text
from eegscreen.recordings.text.numbers import is_missing

_ERASED = "erased "  # no code on a kit has a space
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = "|".join(_MONTHS)
_DATE = re.compile(
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)?\d\d)(?:[ T]\d\d?:[\d:]+)?"
    rf"|\d\d?[-. ] ?(?:{_MONTH})(?:[- ]\d{{2,4}})?|(?:{_MONTH})[- ]\d\d?",
    re.IGNORECASE,
)
_LETTERS_FOR_DIGITS = str.maketrans("oil", "011")


@lru_cache(maxsize=2**16)
def name_key(text: str) -> str:
    """A code or a kit's name, whatever a spreadsheet or `as_cell` has done to it."""
    return person_key(text.lstrip("'") or text)


@lru_cache(maxsize=2**16)
def as_cell(text: str) -> str:
    """Text that neither a spreadsheet runs nor a manifest's reader takes for an empty cell."""
    return f"'{text}" if text and is_missing(text) and text[0] != "-" else str(as_text(text))


def from_cell(cell: str) -> str:
    """The inverse of `as_cell`."""
    return cell[1:] if cell.startswith("'") and as_cell(cell[1:]) == cell else cell


@lru_cache(maxsize=2**16)
def erased_name(text: str) -> str:
    """What stands for the code of someone who was erased, so that it is still recognised."""
    if is_erased_name(text):
        return text
    return _ERASED + hashlib.sha256(name_key(text).encode(errors="replace")).hexdigest()[:16]


def is_erased_name(text: str) -> bool:
    return text.startswith(_ERASED) and len(text) == len(_ERASED) + 16


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def could_become(code: str, date: str) -> bool:
    """Whether a spreadsheet could have turned `code`, such as 3-4 or MAR4, into `date`."""

    def numbers(text: str) -> list[int]:
        words = re.findall(rf"\d+|{_MONTH}|[a-z]+", text.casefold())
        return [
            int(w) if w.isdecimal() else _MONTHS.index(w) + 1 if w in _MONTHS else -1 for w in words
        ]

    parts, whole = numbers(code), numbers(date)[:3]
    whole += [year % 100 for year in whole if year > 99]
    return len(parts) > 1 and all(parts.count(n) <= whole.count(n) for n in parts)


def shape(code: str) -> str:
    """The same for codes that look alike: P002, POO2, p-002 and P2."""
    plain = re.sub(r"[\W_]", "", code.casefold()).translate(_LETTERS_FOR_DIGITS)
    return re.sub(r"(?<!\d)0+(?=\d)", "", plain) or code


def number_in(code: str) -> str:
    """The 7 of P007, S-07 and 7."""
    return re.sub(r"\D", "", code).lstrip("0")


def one_slip_apart(first: str, second: str) -> bool:
    """One character is wrong, added or left out, or two neighbours are swapped."""
    if abs(len(first) - len(second)) > 1 or first == second:
        return False
    at = next((i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if at is None:
        return True
    a, b = first[at:], second[at:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


def mentions(text: str, code: str) -> bool:
    """Whether `code` stands in `text` as a word of its own."""
    return re.search(rf"(?i)(?<![^\W_]){re.escape(code)}(?![^\W_])", text) is not None


def typed(text: str) -> str:
    """`text` as one word of a command, for the shells of Unix and Windows."""
    if re.fullmatch(r"[\w./:+,@-][\w./:+,@#-]*", text):
        return text
    return f"'{text}'" if re.search(r'["$`!]', text) and "'" not in text else f'"{text}"'
