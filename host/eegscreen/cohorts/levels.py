"""What the JSON file beside a table, such as BIDS' participants.json, says that its codes mean."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eegscreen.cohorts.labels import Levels, word_key
from eegscreen.cohorts.sheet import column_key
from eegscreen.errors import InputError
from eegscreen.recordings.tables import clean, open_text

# "0 = patient, 1 = control" and "patient (0) or control (1)", in a column's description.
_NUMBER_FIRST = re.compile(
    r"(?<![\w.])(\d+)['\"]? ?(?:[=:-]|is |for |means ) ?([^\W\d][^,;()=:\d]*)"
)
_NUMBER_LAST = re.compile(r"([^\W\d][^,;()=:\d]*?) ?(?:[=:] ?|\()(\d+)\b")
# Freer prose, such as "patients are coded as 0", is taken a clause at a time.
_CLAUSE_END = re.compile(r"[,;()]|\. | and | or ")
_LONE_DIGIT = re.compile(r"(?<![\w.])\d(?!\w|\.\d)")
_CLASS_WORD = re.compile(r"(?i)patient|schizo|psycho[st]|control|healthy|\b(?:sz|scz|hc|cases?)\b")
_FILLER = re.compile(
    r"(?i)\b(?:are|is|were|coded|as|if|for|an?|the|participant|subject|levels?|description|\d)\b"
    r"|[^\w ]"
)


def read_levels(table: Path) -> dict[str, Levels]:
    """The levels of each column that has any, by the column's `column_key`."""
    described = table.with_suffix(".json")
    if not (described.is_symlink() or described.is_file()):
        return {}
    try:
        with open_text(described) as file:
            content = json.loads(file.read(2**24), strict=False)
    except (OSError, ValueError, RecursionError, InputError) as error:
        raise UnreadableLevelsError(
            f"{described} may say what the numbers in {table.name} mean, but is missing or is no "
            "valid JSON. Fetch or mend it, or give --patient-label and --control-label."
        ) from error
    found = {column_key(name): _column_levels(about) for name, about in _columns(content)}
    return {name: levels for name, levels in found.items() if levels}


def _columns(content: Any) -> Iterator[tuple[str, Any]]:
    """Each column's name and description, also from inside a list or a key such as "columns"."""
    for part in content if isinstance(content, list) else [content]:
        for name, about in part.items() if isinstance(part, dict) else ():
            if isinstance(about, dict) and not _field(about, "levels"):
                yield from ((k, v) for k, v in about.items() if _field(v, "levels"))
            yield name, about


class UnreadableLevelsError(InputError):
    """The file is there, and cannot be read. That matters only where the labels are numbers."""


def _field(about: Any, name: str) -> Any:
    fields = about.items() if isinstance(about, dict) else ()
    return next((value for key, value in fields if key.casefold() == name), None)


def _column_levels(about: Any) -> Levels:
    levels = _field(about, "levels")
    if not isinstance(levels, dict) or not levels:
        text = "; ".join(map(str, levels)) if isinstance(levels, list) else levels
        stated = _levels_in_prose(str(text or _field(about, "description") or about))
        return stated or _levels_in_clauses(text or about)
    pairs = [(key, str(_field(value, "description") or value)) for key, value in levels.items()]
    # Some write the meaning first and the number second.
    pairs = [(b, a) if b.isdigit() and not a.isdigit() else (a, b) for a, b in pairs]
    return {word_key(code): clean(phrase) for code, phrase in pairs}


def _levels_in_clauses(about: Any) -> Levels:
    """Any clause that names one digit and a class. What it leaves unclear then needs the flags."""
    fields = about.items() if isinstance(about, dict) else [("", about)]
    text = "; ".join(f"{key if key.isdigit() else ''} {value}" for key, value in fields)
    levels = {}
    for clause in _CLAUSE_END.split(clean(text)[:1000]):
        if len(digits := _LONE_DIGIT.findall(clause)) == 1 and _CLASS_WORD.search(clause):
            levels[digits[0]] = clean(_FILLER.sub(" ", clause))
    return levels


def _levels_in_prose(text: str) -> Levels:
    text = clean(text)[:1000]
    number_first = _NUMBER_FIRST.findall(text)
    number_last = [(code, phrase) for phrase, code in _NUMBER_LAST.findall(text)]
    pairs = max(number_first, number_last, key=len)
    return {word_key(code): phrase.strip(" .'\"") for code, phrase in pairs if len(pairs) > 1}
