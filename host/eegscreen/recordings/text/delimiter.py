"""Tells what separates the columns of a table of numbers, where a comma can be a decimal mark."""

import re

from eegscreen.recordings.tables import ONE_COLUMN, SPACES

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
    return "," if most(r"\.") or not any(re.search(r"\d,\d", x) for x in body) else ONE_COLUMN


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Whether `12,5` is one number and not two."""
    found = [re.fullmatch(r"[-−]?(\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?", x.strip()) for x in lines]
    pairs = [pair for pair in found if pair and pair[2]]
    if len(pairs) < 0.5 * len(lines):
        return False
    first = found.index(pairs[0])
    above = [line for line in lines[:first] if re.search(r"[^\W\d]", line)]
    if above:
        return "," not in above[-1]
    fractions = [pair[2] for pair in pairs]
    return any(f[0] == "0" and len(f) > 1 for f in fractions) or (
        len(set(fractions)) > 5 and max(map(len, fractions)) == 1
    )
