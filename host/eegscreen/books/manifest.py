"""`manifest.csv`: written from the books, and read back for what people have changed in it.

Each row ends in a stamp, which holds a checksum of every cell that can be edited. So a cell that
someone has changed can be told from one that is only old, or is from another copy of the study.
"""

import csv
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from eegscreen.books.names import as_cell, from_cell, name_key
from eegscreen.books.statements import DESCRIBING, EXCLUDED, LABEL
from eegscreen.books.types import Books, Session
from eegscreen.cohorts.manifest import COLUMNS
from eegscreen.cohorts.sheet import column_key, read_table, tables_about_people
from eegscreen.errors import InputError
from eegscreen.recordings.formats import file_errors
from eegscreen.recordings.tables import clean

MANIFEST = "manifest.csv"
STAMP = "stamp"
_FIRST = ("file", "subject", LABEL, "device")
FACTS = ("kit", "seq", "code", "time", "board")
OWN_COLUMNS = (*_FIRST, *FACTS, EXCLUDED, STAMP)
_FIELDS = {column: column.removesuffix("_id") for column in (*_FIRST, *DESCRIBING)}
_LETTERS = "abcdefghijklmnopqrstuvwxyz234567"
_WIDTH = 4  # letters in a checksum
_STAMP = re.compile(rf"s([{_LETTERS}]{{{_WIDTH}}})([{_LETTERS}]*)-\d+")


@dataclass(frozen=True)
class ManifestFile:
    """A manifest as it lies on the disk. Its rows are by column, under the books' own names."""

    path: Path
    rows: list[tuple[int, dict[str, str]]]  # each with its line
    delimiter: str
    line_ending: str


def read_manifest(path: Path, remedy: str) -> ManifestFile | None:
    """None if there is none. `remedy` ends the message for a file that is no manifest."""
    with file_errors(path):
        if not path.exists() or not path.stat().st_size:
            return None
    try:
        with file_errors(path):
            table = tables_about_people(path)[0]
            sheet = read_table(table, COLUMNS)
    except InputError as error:
        raise InputError(f"{error} Or {remedy}.") from error
    if not sheet:
        raise InputError(
            f"{path} lacks one of the columns {', '.join(COLUMNS)}. Add it, or {remedy}."
        )
    own = {column_key(column): column for column in (*FACTS, EXCLUDED, STAMP)} | {
        "exclude": EXCLUDED
    }
    names = [own.get(column_key(n), n or f"column_{i}") for i, n in enumerate(sheet.header, 1)]
    for column, field in _FIELDS.items():
        if sheet.records and field in sheet.records[0].columns:
            names[sheet.records[0].columns[field]] = column
    names = [f"{name}_{i + 1}" if name in names[:i] else name for i, name in enumerate(names)]
    rows = [
        (
            record.line,
            dict(zip(names, map(_text, [*record.cells, *[""] * len(names)]), strict=False)),
        )
        for record in sheet.records
    ]
    # What pandas and R put before the first column is the rows' numbers.
    is_unnamed = re.fullmatch(r"column_1|Unnamed: 0", names[0])
    if is_unnamed and all(cells[names[0]].isdecimal() for _, cells in rows):
        for _, cells in rows:
            del cells[names[0]]
    delimiter = table.delimiter if table.delimiter in (";", "\t") else ","
    with path.open("rb") as file:
        ending = "\r\n" if file.readline().endswith(b"\r\n") else "\n"
    return ManifestFile(path, rows, delimiter, ending)


def _text(cell: str) -> str:
    return from_cell(clean(cell))


def editable_cells(session: Session) -> dict[str, str]:
    """The cells of a session's row that are the team's to change."""
    cells = {"subject": session.subject, LABEL: session.label_word, "device": session.device}
    return {**session.values, **cells, EXCLUDED: session.excluded or ""}


def fact_cells(session: Session) -> dict[str, str]:
    recorded = session.recorded
    return {
        "kit": recorded.kit,
        "seq": "" if recorded.seq is None else str(recorded.seq),
        "code": recorded.code,
        "time": recorded.time,
        # With colons, as a spreadsheet would take 246000001e12 for a number.
        "board": ":".join(re.findall("..?", recorded.board)),
    }


def cell_key(cell: str) -> str:
    """The same for a cell before and after a spreadsheet has saved it."""
    return name_key(clean(cell).replace(",", "."))


def checksum(session: str, column: str = "", cell: str = "") -> str:
    number = zlib.crc32(f"{session}\0{column}\0{cell_key(cell)}".encode(errors="replace"))
    return "".join([_LETTERS[number >> shift & 31] for shift in range(0, 5 * _WIDTH, 5)])


def checksums_in(stamp: str, session: str) -> set[str] | None:
    """Of the cells that the row had when it was written. None if it is no stamp of this session."""
    parts = _STAMP.fullmatch(stamp)
    if not parts or parts[1] != checksum(session):
        return None
    return set(re.findall("." * _WIDTH, parts[2]))


def _stamp(session: Session, cells: dict[str, str]) -> str:
    """The count of edits keeps an edit that is made anew apart from one that is saved again."""
    sums = sorted(checksum(session.id, column, cell) for column, cell in cells.items() if cell)
    return f"s{checksum(session.id)}{''.join(sums)}-{session.edits}"


def manifest_rows(books: Books, *, short: bool = False) -> list[list[str]]:
    """The header and a row for each session. A `short` one has only the columns of `record`."""
    rows = []
    for session in books.sessions:
        cells = editable_cells(session)
        facts = {column: cell for column, cell in fact_cells(session).items() if cell}
        rows.append({**cells, **facts, "file": session.file, STAMP: _stamp(session, cells)})
    used = {column for row in rows for column, cell in row.items() if cell}
    further = [c for c in (*DESCRIBING, *books.columns, EXCLUDED) if c in used and c not in FACTS]
    header = list(_FIRST if short else (*_FIRST, *FACTS, *further, STAMP))
    return [
        [as_cell(c) for c in header],
        *([_cell(c, row.get(c, "")) for c in header] for row in rows),
    ]


def _cell(column: str, text: str) -> str:
    """A kept "none" or "-3" is left as it is. A name must not look empty."""
    is_name = column in ("subject", "code", "kit", "device")
    risky = text.startswith(("=", "+", "-", "@", "'")) and not re.fullmatch(r"[-+][\d.,]*", text)
    return as_cell(text) if is_name or (risky and column != "file") else text


def manifest_bytes(books: Books, *, short: bool, like: ManifestFile | None) -> bytes:
    """With the separator that the team's spreadsheet has saved `like` with, or it may not open."""
    delimiter = like.delimiter if like else ","
    text = io.StringIO()
    rows = manifest_rows(books, short=short)
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    # Excel needs the byte-order mark to show accents, and many scripts trip over it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")
