"""Tells what separates the columns of a table of numbers, where a comma can be a decimal mark."""

import re

from eegscreen.recordings.labels import parse_label
from eegscreen.recordings.tables import ONE_COLUMN, SPACES
from eegscreen.recordings.units import parse_unit

_NUMBER = r"[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?"


def find_delimiter(lines: list[str]) -> str:
    body = [line.strip(" ") for line in lines[len(lines) // 2 :]]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) > len(body)

    for delimiter, pattern in ((";", ";"), ("|", r"\|"), (",", ",\t"), ("\t", "\t")):
        if most(pattern):
            return delimiter
    if most(rf"^{_NUMBER}( +{_NUMBER})+$"):
        return SPACES
    if most(","):
        return ONE_COLUMN if _is_one_column_with_commas(lines) else ","
    if most(r"\d +\S"):
        return SPACES
    # One column. A comma in it starts a marker, unless it may be a decimal one.
    return "," if most(r"\.") or any(re.search(r",\D", line) for line in body) else ONE_COLUMN


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Whether `12,5` is one number and not two."""
    found = [re.fullmatch(r"[-−]?(\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?", x.strip()) for x in lines]
    pairs = [pair for pair in found if pair and pair[2]]
    if len(pairs) < 0.5 * len(lines):
        return False
    first = found.index(pairs[0])
    above = [line for line in lines[:first] if re.search(r"[^\W\d]", line)]
    if above:
        name, comma, unit = above[-1].partition(",")
        return not comma or (parse_label(name).is_electrode and parse_unit(unit) is not None)
    fractions = [pair[2] for pair in pairs]
    return any(f[0] == "0" and len(f) > 1 for f in fractions) or (
        len(set(fractions)) > 5 and max(map(len, fractions)) == 1
    )
