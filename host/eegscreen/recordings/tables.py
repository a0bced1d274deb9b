"""Rows of cells from text and workbooks, however they were saved."""

import codecs
import csv
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

from eegscreen.errors import InputError
from eegscreen.recordings import limits

Row = tuple[int, list[str]]
"""A line number, from 1, and that line's cells."""

SPACES = " "
ONE_COLUMN = ""
UNSAVED_FORMULA = "#FORMULA!"
"""Stands for a formula whose value was never worked out. Like `#N/A`, it counts as empty."""
_SAMPLE_CHARACTERS = 2**18
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Office file. Save it as xlsx or CSV"),
    (b"\x1f\x8b", "compressed with gzip. Unpack it first"),
    (b"MATLAB ", "a MATLAB file, and no table. Save it as CSV"),
    (b"%PDF", "a PDF document. Name the file with the data"),
    (b"version https://git-lfs", "a Git LFS pointer. Fetch its content with `git lfs pull`"),
    (b"/annex/objects", "a git-annex pointer. Fetch its content with `datalad get`"),
)
_QUOTED = re.compile(r'"([^"]*)"')
_COMMENT = re.compile(r'\s*"?(?:%|//|```|#(?![A-Z/0]+[!?]|N/A|NV|###))')


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in stray), error.end


codecs.register_error("eegscreen-1252", _as_windows_1252)


@dataclass(frozen=True)
class Table:
    path: Path
    rows: Callable[[], Iterator[Row]]
    """Reads the file afresh each time."""
    delimiter: str | None = None
    """None for a sheet of a workbook."""


def clean(cell: str) -> str:
    """A cell without padding, invisible characters and full-width or decomposed spellings."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", cell)
        cell = "".join(" " if c.isspace() else c for c in cell if c.isprintable() or c.isspace())
    return " ".join(cell.split()) if " " in cell else cell


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def refuse_other_files(path: Path, start: bytes) -> None:
    """Name the kind of file, if its first bytes show one that cannot be read."""
    if not start:
        raise InputError(f"{path} is empty. Copy or export it again.")
    for magic, verdict in _NOT_TEXT:
        if start.startswith(magic):
            raise InputError(f"{path} is {verdict}.")


def open_text(path: Path) -> TextIO:
    """UTF-8, -16 or -32. A byte that is no UTF-8 is taken as Western European Windows text."""
    with path.open("rb") as file:
        start = file.read(4096)
    refuse_other_files(path, start)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return path.open(encoding=encoding, errors="replace")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return path.open(encoding="utf-16-le" if odd > even else "utf-16-be", errors="replace")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0") or start)) > len(start) / 30:
        raise InputError(
            f"{path} is neither text nor a known format (such as EDF, BDF, BrainVision, EEGLAB, "
            "FIF, XDF, WAV or xlsx). Export it as EDF or CSV."
        )
    return path.open(encoding="utf-8-sig", errors="eegscreen-1252")


def open_tables(path: Path, find_delimiter: Callable[[list[str]], str]) -> list[Table]:
    """A text file's one table, or each sheet of a workbook.

    `find_delimiter` is given the first lines that are neither blank nor comments.
    """
    limits.check_size(path, path.stat().st_size, limits.MAX_TEXT_BYTES)
    with path.open("rb") as file:
        if file.read(4) == b"PK\x03\x04":
            return _sheets(path)
    with open_text(path) as file:
        sample = file.read(_SAMPLE_CHARACTERS)
    if declared := re.match(r'"?sep=([,;|\t])', sample, re.IGNORECASE):
        delimiter = declared[1]
    else:
        lines = [line for line in sample.split("\n") if line.strip() and not is_comment(line)]
        delimiter = find_delimiter([_QUOTED.sub(_unquote, line) for line in lines[:400]])
    return [Table(path, partial(_text_rows, path, delimiter), delimiter)]


def _unquote(quoted: re.Match[str]) -> str:
    return re.sub(r"[,;|\t ]", "_", quoted[1])


def _text_rows(path: Path, delimiter: str) -> Iterator[Row]:
    with open_text(path) as file:
        if delimiter in (SPACES, ONE_COLUMN):
            for number, line in enumerate(file, 1):
                cells = line.split() if delimiter == SPACES else [line] if line.strip() else []
                yield number, [cell.strip().strip('"') for cell in cells]
            return
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        number = 1
        try:
            for cells in reader:
                # A quoted cell may hold a line break, but not whole rows.
                if reader.line_num > number and any(
                    "\n" in cell and _holds_rows(cell, delimiter) for cell in cells
                ):
                    raise csv.Error
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{path}, line {number}: a quotation mark is never closed, or a cell is far too "
                "long. Mend that line."
            ) from error


def _holds_rows(cell: str, delimiter: str) -> bool:
    later = cell.split("\n")[1:]
    return (cell.endswith("\n") and delimiter in cell) or sum(delimiter in x for x in later) > 2


def _sheets(path: Path) -> list[Table]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            unpacked = sum(member.file_size for member in archive.infolist())
            if not any(name.startswith("xl/") for name in names):
                raise InputError(
                    f"{path} is a zip archive and no workbook. "
                    "Unpack it, or save it as xlsx or CSV."
                )
            limits.check_size(path, unpacked, limits.MAX_WORKBOOK_BYTES)
            uncalculated = _has_uncalculated_formulas(archive)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(file, read_only=True).worksheets
            titles = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise _damaged_workbook(path) from error
    return [Table(path, partial(_sheet_rows, path, title, uncalculated)) for title in titles]


def _has_uncalculated_formulas(archive: zipfile.ZipFile) -> bool:
    """A program that writes formulas leaves their values empty or 0, for Excel to work out."""
    asks = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    # Excel itself leaves a value empty only where the result is text.
    empty = rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>|</c>)'
    sign = re.compile(rb"</f>(?:<v ?/>|<v>0?</v>|</c>)" if asks else empty)
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as sheet:
                if any(map(sign.search, iter(partial(sheet.read, 2**20), b""))):
                    return True
    return False


def unsaved_formulas(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, row {line}: the cells are formulas with no saved values. Open the workbook in "
        "Excel or LibreOffice, and save it."
    )


def _sheet_rows(path: Path, title: str, uncalculated: bool) -> Iterator[Row]:
    rows = _sheet_cells(path, title, formulas=False)
    if uncalculated:
        rows = map(_mark_unsaved, rows, _sheet_cells(path, title, formulas=True))
    return enumerate(rows, 1)


def _mark_unsaved(saved: list[str], typed: list[str]) -> list[str]:
    pairs = zip(saved, typed, strict=True)
    return [UNSAVED_FORMULA if v in ("", "0") and t.startswith("=") else v for v, t in pairs]


def _sheet_cells(path: Path, title: str, *, formulas: bool) -> Iterator[list[str]]:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                sheet = load_workbook(file, read_only=True, data_only=not formulas)[title]
            # Some writers state a wrong size, past which rows would be dropped.
            sheet.reset_dimensions()
            for values in sheet.iter_rows(values_only=True):
                yield ["" if value is None else str(value) for value in values]
    except MemoryError:
        raise
    except Exception as error:
        raise _damaged_workbook(path) from error


def _damaged_workbook(path: Path) -> InputError:
    return InputError(f"{path} is a damaged workbook or archive. Save it again as xlsx or CSV.")
