"""A table about people: a manifest, a participants.tsv or a cohort's own spreadsheet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings.formats import file_errors, require_file
from eegscreen.recordings.limits import check_size
from eegscreen.recordings.tables import (
    UNSAVED_FORMULA,
    Row,
    Table,
    clean,
    open_tables,
    unsaved_formulas,
)
from eegscreen.recordings.text.numbers import is_missing, parse_number

MAX_ROWS = 200_000
MAX_BYTES = 128 * 2**20
_LINES_ABOVE_HEADER = 100

# For each field, the names of its column with case and punctuation left out. The first wins.
NAMES = {
    "file": "file filename filepath path files recording eegfile",
    "subject": "subject subjectid participantid participant person personid subj sn id",
    "label": "label labels group diagnosis category class dx",
    "site": "site centre center redcapdataaccessgroup",
    "device": "device amplifier",
    "age": "age ageyears",
    "sex": "sex gender",
    "condition": "condition task eyes eyestate",
    "family": "familyid",
    "rate": "rate ratehz sfreq samplingrate samplingratehz samplerate",
    "unit": "unit units",
    "synthetic": "synthetic",
    "code": "code participantcode subjectcode personcode studycode",
    "kit": "kit kitname kitid",
    "seq": "seq sequence session sessionnumber sessionno result resultnumber",
}
# Names that serve only for a column that is required, where the table has none of those above.
_FURTHER_NAMES = {
    "subject": re.compile(
        r"(?:participant|subject|subj|sub|person|volunteer|proband)s?(?:ids?|no|nr|num|number)?"
        r"|pat(?:ient)?s?(?:ids?|no|nr|num|number)|id(?:participant|subject|patient|person)"
    ),
    "file": re.compile(r"(?:eeg|edf|recording|data)(?:file|filename|path|filepath)"),
}
# A bare `id` is as often a row number, and REDCap's `record_id` may number recordings elsewhere.
_LAST_SUBJECT_NAMES = ("id", "recordid", "studyid", "pid", "caseid")


@dataclass(frozen=True)
class Record:
    line: int
    cells: list[str]
    columns: Mapping[str, int]

    def raw(self, field: str) -> str:
        position = self.columns.get(field, len(self.cells))
        return self.cells[position].strip() if position < len(self.cells) else ""

    def get(self, field: str) -> str | None:
        """The cleaned cell, or None for one that is empty or says `n/a`."""
        return None if is_missing(self.raw(field)) else clean(self.raw(field))

    def number(self, field: str) -> float | None:
        cell = re.sub(r"(?i)\s*(?:hz|years?|yrs?|y)$", "", self.get(field) or "")
        return parse_number(cell, "," if "," in cell else ".")

    @property
    def age(self) -> float | None:
        """None for what is no age in years, such as a birth date in that column."""
        age = self.number("age")
        return age if age is not None and 0 <= age < 130 else None

    @property
    def sex(self) -> str | None:
        text = self.get("sex")
        spelled = {"f": "F", "female": "F", "woman": "F", "m": "M", "male": "M", "man": "M"}
        return spelled.get(text.casefold(), text.casefold()) if text else None


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    records: list[Record]
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    return re.sub(r"[\W_]", "", clean(name).casefold())


def _find_delimiter(lines: list[str]) -> str:
    """The one that splits some line into the most known column names."""
    known = {name for names in NAMES.values() for name in names.split()}
    known.update(_LAST_SUBJECT_NAMES)

    def is_known(key: str) -> bool:
        return key in known or any(names.fullmatch(key) for names in _FURTHER_NAMES.values())

    def names_found(delimiter: str) -> int:
        split = (line.split(delimiter, 200) for line in lines[:_LINES_ABOVE_HEADER])
        return max((sum(map(is_known, map(column_key, cells))) for cells in split), default=0)

    best = max(",;\t|", key=names_found)
    return " " if names_found(best) < 2 <= names_found(" ") else best


def _candidates(header: list[str], field: str, *, required: bool = True) -> list[int]:
    """The columns that have the best of the names for `field`."""
    keys, (first, *others) = [column_key(name) for name in header], NAMES[field].split()
    ranks = [[first], [name for name in others if name != "id"]]
    if required and field in _FURTHER_NAMES:
        ranks.append(list(filter(_FURTHER_NAMES[field].fullmatch, keys)))
    if field == "subject":
        ranks += [[name] for name in _LAST_SUBJECT_NAMES if required or name == "id"]
    for names in ranks:
        if found := [i for i, key in enumerate(keys) if key in names]:
            return found
    return []


def tables_about_people(path: Path) -> list[Table]:
    """A text file's one table, or each visible sheet of a workbook, for `read_table`."""
    require_file(path)
    check_size(path, path.stat().st_size, MAX_BYTES)
    return open_tables(path, _find_delimiter)


def read_table(table: Table, *choices: tuple[str, ...]) -> Sheet | None:
    """The rows below a header that names all the fields of the first possible choice, if any."""
    tops = list(islice(table.rows(), _LINES_ABOVE_HEADER))
    for required in choices:
        for header in tops:
            if all(_candidates(header[1], field) for field in required):
                return Sheet(list(map(clean, header[1])), _records(table, header, required))
    return None


def _first_rows(path: Path) -> list[tuple[Table, Row]]:
    tables = open_tables(path, _find_delimiter)
    return [(table, row) for table in tables for row in islice(table.rows(), _LINES_ABOVE_HEADER)]


def named_columns(path: Path, fields: tuple[str, ...]) -> set[str]:
    """The most of `fields` that one of a file's first lines names; none if it is no table."""
    try:
        rows = [cells for _, (_, cells) in _first_rows(path)]
    except (InputError, OSError):
        return set()
    return max(({f for f in fields if _candidates(r, f)} for r in rows), key=len, default=set())


def read_sheet(path: Path, required: tuple[str, ...]) -> Sheet:
    """The rows below the first line that names all the `required` fields."""
    with file_errors(path):
        require_file(path)
        tops = _first_rows(path)
        lacking = [[f for f in required if not _candidates(row[1], f)] for _, row in tops]
        headers = [top for top, lacks in zip(tops, lacking, strict=True) if not lacks]
        if not headers:
            lacks = min(lacking, key=len, default=list(required))
            raise InputError(
                f"{path} has no {' or '.join(lacks)} column. Its header row must name the columns "
                f"{', '.join(required)}.",
            )
        check_size(path, path.stat().st_size, MAX_BYTES)
        table, header = headers[0]
        several = any(other is not table for other, _ in headers)
        note = "Several sheets have these columns, and only the first is read."
        notes = (note,) if several else ()
        return Sheet(list(map(clean, header[1])), _records(table, header, required), notes)


def _records(table: Table, header: Row, required: tuple[str, ...]) -> list[Record]:
    start, names = header
    rows: list[Row] = []
    for line, cells in table.rows():
        if line <= start or not any(map(clean, cells)) or cells == names:
            continue
        if re.match(r"\s*(?:```|#[ #]|#$)", cells[0]):
            continue
        if len(rows) == MAX_ROWS:
            raise InputError(f"{table.path} has over {MAX_ROWS:,} rows, the limit. Split it.")
        rows.append((line, _split_again(cells, len(names)) if table.delimiter else cells))
    # R leaves the column of row numbers out of the header.
    if rows and all(len(c) == len(names) + 1 and c[0].strip().isdigit() and c[-1] for _, c in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    columns = {}
    for field in NAMES:
        found = _candidates(names, field, required=field in required)
        if len(found) > 1 and field in required:
            raise InputError(
                f'{table.path} has both "{clean(names[found[0]])}" and "{clean(names[found[1]])}" '
                f'among its columns. Call the right one "{field}", and the other something else.'
            )
        if found:
            columns[field] = found[0]
    for line, cells in rows:
        if table.delimiter and any(map(clean, cells[len(names) :])):
            raise InputError(
                f"{table.path}, line {line} has {len(cells)} cells and the header has "
                f"{len(names)}. Put quotation marks round a cell that holds the separator, or "
                "name every column."
            )
    records = [Record(line, cells, columns) for line, cells in rows]
    for record in records:
        if any(record.raw(field) == UNSAVED_FORMULA for field in (*required, "label", "family")):
            raise unsaved_formulas(table.path, record.line)
    return records


def _split_again(cells: list[str], width: int) -> list[str]:
    """A row typed with spaces or another separator between some cells, if that makes it whole."""
    if len(cells) >= width:
        return cells
    separators = [r"\s{2,}|[\t;]"]
    if re.match(r"sub-\w+[ ,]", cells[0]):  # an id of BIDS holds neither
        separators += [",", r"\s+"]
    for separator in separators:
        parts = [part for cell in cells for part in re.split(separator, cell.strip())]
        if len(parts) == width:
            return parts
    return cells
