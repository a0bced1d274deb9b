"""Reads a team's sheet of who was recorded: a text table, or every worksheet of a workbook."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from eegscreen.books import cells
from eegscreen.books.claims import CLASSES
from eegscreen.books.manifest import OWN_COLUMNS
from eegscreen.books.names import from_cell, is_date, name_key
from eegscreen.books.statements import DESCRIBING, LABEL, WITHDRAWN, Row
from eegscreen.cohorts import CohortOptions
from eegscreen.cohorts.labels import read_labels, word_key
from eegscreen.cohorts.people import two_labels, whole_number
from eegscreen.cohorts.sheet import (
    Record,
    Sheet,
    column_key,
    read_sheet,
    read_table,
    tables_about_people,
)
from eegscreen.errors import InputError
from eegscreen.recordings import tables
from eegscreen.recordings.formats import file_errors
from eegscreen.recordings.text.numbers import is_missing

_KEYS = (("kit", "seq"), ("code",), ("subject",), ("file",))
_HEADERS = (*((*key, LABEL) for key in _KEYS), *_KEYS)
_FIELDS = {column: column.removesuffix("_id") for column in DESCRIBING}  # as `Record` has them
_NAMING = ("file", "kit", "seq", "code", "subject", LABEL)
_ACTIONS = {
    "exclude": ("exclude", "excluded", "exclusion"),
    "withdrawn": ("withdrawn", "withdrew", "withdrawal"),
    "status": ("status", "consent"),
    "confirm": ("confirm", "confirmed"),
    "same_person": ("sameperson",),
}
NO_LABEL = "none"


@dataclass(frozen=True, kw_only=True)
class LabelSheet:
    name: str
    rows: tuple[Row, ...]
    kept: tuple[str, ...]  # the further columns that its rows hold
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Page:
    """One worksheet, and where its columns are."""

    title: str  # "" for the only one
    sheet: Sheet
    fields: dict[str, int]
    actions: dict[str, int]
    kept: dict[str, int]


def read_label_sheet(
    path: Path,
    options: CohortOptions,
    *,
    keep: Sequence[str] = (),
    kept_before: Sequence[str] = (),
    name: str | None = None,
) -> LabelSheet:
    """Refuses a sheet that contradicts itself, or whose labels could mean either class.

    Of its further columns only those in `keep`, which it must have, and in `kept_before` are read.
    """
    name = name or path.name
    wanted = {column_key(column): column for column in (*keep, *kept_before)}
    with file_errors(path):
        pages, notes = _pages(path, name, wanted)
    headers = dict.fromkeys(column for page in pages for column in page.sheet.header if column)
    for column in keep:
        if column_key(column) not in map(column_key, [*headers, *kept_before]):
            raise InputError(
                f'{path} has no column "{column}" to keep. It has {", ".join(headers)}. '
                "Check --keep."
            )
    labels = _labels(path, pages, options)
    rows, empty = [], []
    for page in pages:
        for record in page.sheet.records:
            row = _row(path, page, replace(record, columns=page.fields), labels)
            if row.file or row.seq is not None or row.name:
                rows.append(row)
                if LABEL in page.fields and not record.get(LABEL) and WITHDRAWN not in row.values:
                    empty.append(str(row))
            elif row.values or row.faults:
                why = "".join(f" {fault}." for fault in row.faults.values())
                notes.append(f"In {name}, {row.where} names no session, and is left out.{why}")
    _check_agreement(path, rows)
    if empty:
        notes.append(
            f"An empty cell changes nothing, so these rows leave the label as it is: "
            f"{', '.join(empty[:8])}{' and more' if len(empty) > 8 else ''}. To take a label "
            f"back, write {NO_LABEL}."
        )
    kept = tuple(dict.fromkeys(column for page in pages for column in page.kept))
    return LabelSheet(name=name, rows=tuple(rows), kept=kept, notes=(*notes, *_left_out(pages)))


def _pages(path: Path, name: str, wanted: dict[str, str]) -> tuple[list[_Page], list[str]]:
    found = tables_about_people(path)
    titles = [""] * len(found)
    if found and found[0].delimiter is None:
        titles, found = _with_merged_cells(path, found)
    pages, notes = [], []
    for title, table in zip(titles, found, strict=True):
        sheet = read_table(table, *_HEADERS)
        page = _page(title if len(found) > 1 else "", sheet, wanted) if sheet else None
        if page and _says_something(page):
            pages.append(page)
        elif any(any(row) for _, row in table.rows()):
            notes.append(f'The worksheet "{title}" of {name} has no labels, and is left out.')
    if not pages:
        read_sheet(path, (LABEL,))  # says why, if it is no table or has no labels
        raise InputError(
            f"{path} does not say which session each row is for. Give it a column `code`, or the "
            "columns `kit` and `seq`."
        )
    return pages, notes


def _with_merged_cells(
    path: Path, found: list[tables.Table]
) -> tuple[list[str], list[tables.Table]]:
    """The worksheets' titles, and their tables with a merged cell in each row that it covers."""
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = load_workbook(file, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise InputError(f"{path} is a damaged workbook. Save it again as xlsx or CSV.") from error
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    merged = [[area.bounds for area in sheet.merged_cells.ranges] for sheet in shown]
    return [sheet.title for sheet in shown], [
        replace(table, rows=partial(iter, list(_filled(table, areas))))
        for table, areas in zip(found, merged, strict=True)
    ]


def _filled(table: tables.Table, areas: list[tuple[int, int, int, int]]) -> Iterator[tables.Row]:
    starts: dict[int, list[tuple[int, int]]] = {}
    for left, top, _, bottom in areas:
        starts.setdefault(top, []).append((left - 1, bottom))
    above: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text and its last line
    for line, row in table.rows():
        for column, bottom in starts.get(line, ()):
            above[column] = ("".join(row[column : column + 1]), bottom)
        # A row that holds nothing else is a spacer, or the lower half of a tall header.
        for column, (text, bottom) in above.items() if any(row) else ():
            if line <= bottom:
                row += [""] * (column + 1 - len(row))
                row[column] = text
        yield line, row


def _page(title: str, sheet: Sheet, wanted: dict[str, str]) -> _Page:
    keys = [column_key(column) for column in sheet.header]
    found = sheet.records[0].columns if sheet.records else {LABEL: 0}
    fields = {field: found[field] for field in (*_NAMING, *_FIELDS.values()) if field in found}
    # Beside a code, a bare `id` is as often a row number.
    if {"code", "subject"} <= fields.keys() and keys[fields["subject"]] in ("id", "sn"):
        del fields["subject"]
    if not {"kit", "seq"} <= fields.keys():
        fields.pop("seq", None)  # a visit's number, perhaps
    actions = {a: keys.index(key) for a, names in _ACTIONS.items() for key in names if key in keys}
    kept = {
        _kept_name(wanted[key]): position
        for position, key in enumerate(keys)
        if position not in fields.values() and key not in _ACTIONS["exclude"]
        for key in [key if key in wanted else f"{key}note"]
        if key in wanted
    }
    return _Page(title, sheet, fields, actions, kept)


def _kept_name(column: str) -> str:
    """A kept column never takes the place of one that a recording fills, or that steers reading."""
    taken = {*map(column_key, OWN_COLUMNS), "amplifier", "rate", "unit", "units", WITHDRAWN}
    return f"{column.casefold()}_note" if column_key(column) in taken else column


def _says_something(page: _Page) -> bool:
    names_sessions = "subject" in page.fields and {"seq", "file", "code"} & page.fields.keys()
    return bool(LABEL in page.fields or page.actions or page.kept or names_sessions)


def _left_out(pages: list[_Page]) -> list[str]:
    others = dict.fromkeys(
        column
        for page in pages
        for position, column in enumerate(page.sheet.header)
        if column and page.sheet.records
        if position not in {*page.fields.values(), *page.actions.values(), *page.kept.values()}
    )
    notes = []
    if others:
        notes.append(
            f"These columns are not copied: {', '.join(others)}. To carry one along, name it "
            "with --keep."
        )
    if "device" in map(column_key, others):
        notes.append("A session's device is the kit that recorded it, whatever a sheet says.")
    return notes


def _labels(path: Path, pages: list[_Page], options: CohortOptions) -> dict[str, str]:
    """Each spelling as patient or control, or as nothing for a third group."""
    said = [
        (record.line, text)
        for page in pages
        for record in page.sheet.records
        if LABEL in page.fields and (text := record.get(LABEL))
        if not cells.says_withdrawn(text)
    ]
    labels = read_labels(path, said, options) if said else {}
    return {text: CLASSES.get(label, "") for text, label in labels.items()}


def _row(path: Path, page: _Page, record: Record, labels: dict[str, str]) -> Row:
    def text(position: int) -> str:
        return tables.clean("".join(record.cells[position : position + 1]))

    def name(field: str) -> str:
        cell = tables.clean(record.raw(field))
        return cell if re.fullmatch(r"#\d+", cell) else from_cell(record.get(field) or "")

    def place(field: str) -> str:
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(page.fields[field] + 1)}{record.line}"

    row = Row(where=f"line {record.line}", code=name("code"), subject=name("subject"))
    if page.title:
        row.where += f' of the worksheet "{page.title}"'
    file = re.split(r"[/\\]", name("file"))[-1]
    row.file = file if file.lower().endswith(".edf") else ""
    if seq := whole_number(name("seq").lstrip("# ")):
        if not (re.fullmatch("[0-9]{1,9}", seq) and name("kit")):
            what = f'the seq "{seq[:30]}" is no number' if name("kit") else "the seq has no kit"
            raise InputError(
                f"{path}, {row.where}: {what}. Give the kit's name and the number that it "
                "showed, with a row for each session."
            )
        row.kit, row.seq = name("kit"), int(seq)
    for field in ("subject", "code"):
        cell = getattr(row, field)
        beside_a_code = field == "subject" and row.code and re.search(r"\d", row.code)
        if cells.looks_like_a_name(cell) or (
            beside_a_code and cell.isalpha() and not cell.isupper()
        ):
            setattr(row, field, "")
            if not beside_a_code:
                row.faults["subject"] = f"{place(field)} looks like a name, and not like a code"
        elif is_date(cell) and (field == "code" or row.is_about_a_person) and cell == row.name:
            row.code, row.subject = cell, ""  # it still finds a session that has this very code
            row.faults["code"] = f"{place(field)} holds the date {cell[:10]} where a code belongs"
        elif is_date(cell) and field == "subject":
            row.subject = ""
            row.faults["subject"] = f"{place(field)} holds a date where the subject belongs"
    label = record.get(LABEL)
    if label and label in labels:
        row.values[LABEL] = labels[label]
    elif word_key(record.raw(LABEL)) == NO_LABEL:
        row.values[LABEL] = ""
    for column, field in _FIELDS.items():
        if cell := record.get(field):
            cells.take_value(row, column, cell, place(field) if column in ("age", "sex") else "")
    for column, position in page.kept.items():
        if cell := from_cell(text(position)):
            row.values[column] = cell
    actions = {a: cell for a, at in page.actions.items() if not is_missing(cell := text(at))}
    _take_actions(row, label or "", actions)
    return row


def _take_actions(row: Row, label: str, actions: dict[str, str]) -> None:
    if "exclude" in actions:
        cells.take_exclusion(row, actions["exclude"])
    withdrawn = "withdrawn" in actions and not cells.says_no(actions["withdrawn"])
    if withdrawn or cells.says_withdrawn(label) or cells.says_withdrawn(actions.get("status", "")):
        row.values[WITHDRAWN] = "yes"
    row.confirm = cells.says_yes(actions.get("confirm", ""))
    row.same_person = cells.says_yes(actions.get("same_person", ""))


def _check_agreement(path: Path, rows: list[Row]) -> None:
    people: dict[str, Row] = {}
    sessions: dict[tuple[object, ...], dict[str, tuple[str, Row]]] = {}
    for row in rows:
        if row.name and (label := row.values.get(LABEL)):
            first = people.setdefault(name_key(row.name), row)
            if first.values[LABEL] != label:
                earlier = f"{first.values[LABEL]} on {first.where}"
                raise two_labels(path, row.name, earlier, f"{label} on {row.where}")
        # Two rows may have one number, after a `flash`, if they name different people.
        by_number = (name_key(row.kit), row.seq, name_key(row.name))
        target = (
            name_key(row.code or row.subject) if row.is_about_a_person else row.file or by_number
        )
        said = sessions.setdefault((target,), {})
        for column, value in {**row.values, "subject": row.subject}.items():
            earlier_value, first = said.setdefault(column, (value, row))
            if value and earlier_value and name_key(earlier_value) != name_key(value):
                raise InputError(
                    f"{path}: {first} and {row} are for the same session, and differ in {column}. "
                    "Mend one. If two kits have one name, add a column `file` from the manifest."
                )
