"""Finds what people have changed by hand in a manifest."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from eegscreen.books import cells
from eegscreen.books.claims import plain_label
from eegscreen.books.contents import Contents, Listed
from eegscreen.books.derive import Derived
from eegscreen.books.manifest import (
    STAMP,
    cell_key,
    checksum,
    checksums_in,
    editable_cells,
    fact_cells,
)
from eegscreen.books.names import could_become, is_date
from eegscreen.books.statements import DESCRIBING, EXCLUDED, LABEL, WITHDRAWN, Row
from eegscreen.books.types import Session
from eegscreen.recordings.text.numbers import is_missing

_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E[-+]\d+")
_DECIMAL = re.compile(r"-?\d+[.,]\d+")
_EMPTY_TO_PANDAS = ("None", "NA", "N/A", "n/a", "null", "NULL")


@dataclass
class Edits:
    """The rows of a new statement, and what the user should know of the rest."""

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_edits(contents: Contents, derived: Derived) -> Edits:
    """`derived` is what the books say without the manifests."""
    edits = Edits()
    sessions = {session.id: session for session in derived.books.sessions}
    heard = {
        (row.session, row.stamp, row.subject, *row.values.items())
        for statement in contents.statements
        if statement.kind == "edit"
        for row in statement.rows
    }
    ignored: dict[str, list[str]] = defaultdict(list)
    for listed in contents.listed:
        if not listed.session:
            row = _row_about_a_person(listed)
        elif session := sessions.get(listed.session):
            is_new = session.id in contents.new
            row = _edited_row(listed, session, derived, ignored, is_new=is_new)
        else:
            continue
        is_empty = not (row.values or row.faults or (row.session and row.subject))
        if not is_empty and (row.session, row.stamp, row.subject, *row.values.items()) not in heard:
            edits.rows.append(row)
    reasons = {
        "facts": "What a kit recorded cannot be edited, so these cells are put back",
        "old": "These cells of the manifest have no stamp and have since been corrected, "
        "so they are taken for an old copy and put back",
        "withdrawn": "These sessions were given to or taken from someone who has withdrawn, so "
        "their subject is put back",
        "sorted": "These rows of the manifest have another row's stamp, as if only some columns "
        "were sorted, so they are put back",
    }
    for kind, places in ignored.items():
        edits.notes.append(f"{reasons[kind]}: {'; '.join(places[:8])}. Use `eegscreen amend`.")
    return edits


def _row_about_a_person(listed: Listed) -> Row:
    """A row with no file, as for someone who is still to be recorded."""
    row = Row(where=f"line {listed.line}", subject=listed.cells["subject"])
    if row.subject and listed.cells[LABEL] and not cells.looks_like_a_name(row.subject):
        for column in (LABEL, *DESCRIBING):
            if cell := listed.cells.get(column):
                _take(row, column, cell)
    return row


def _edited_row(
    listed: Listed,
    session: Session,
    derived: Derived,
    ignored: dict[str, list[str]],
    *,
    is_new: bool,
) -> Row:
    stamp = listed.cells.get(STAMP, "")
    # A session that came without its books has nothing but its row to speak for it.
    written = None if is_new else checksums_in(stamp, session.id)
    row = Row(where=f"line {listed.line}", session=session.id, stamp=stamp if written else "")
    if stamp and not written and not is_new:
        ignored["sorted"].append(row.where)
        return row
    now, people = editable_cells(session), derived.replay.people
    facts = fact_cells(session) if session.kit else {}
    for column, cell in listed.cells.items():
        current = now.get(column, "")
        if column in ("subject", LABEL, *DESCRIBING) and cell != current and is_missing(cell):
            cell = ""
        if column in ("file", STAMP):
            continue
        if column in facts:
            changed = cell and column in ("kit", "seq", "code") and not _same(cell, facts[column])
            if changed and listed.is_at_the_top:
                ignored["facts"].append(f"the {column} of {session.name}")
            continue
        if written:
            known = checksum(session.id, column, cell or current) in written
            edited = not known if cell else known and bool(current)
        else:
            # Before any stamp is written, a label can only be missing because it was cleared.
            edited = bool(cell) or (column == LABEL and derived.is_short and not is_new)
        # A new session's cells are its own, even where they agree with the person's others.
        adopted = is_new and column not in ("subject", "device")
        if not edited or (_same(cell, current) and not (adopted and cell)):
            continue
        if (
            not written
            and not is_new
            and cell_key(plain_label(cell)) in derived.earlier(session, column)
        ):
            if listed.is_at_the_top:
                ignored["old"].append(f"the {column} of {session.subject}")
        elif (
            column == "subject"
            and not is_new
            and (people.key(cell) in people.erased or session.withdrawn)
        ):
            # No slip of the hand may cost a recording, or undo a withdrawal.
            ignored["withdrawn"].append(session.name)
        elif column == "device" and session.kit:
            # The kit stays the device, or the check that groups share their kits would go blind.
            is_the_kit = cell_key(cell.partition(" (")[0]) == cell_key(session.kit)
            if cell and not is_the_kit and not _same(cell, now.get("device_note", "")):
                row.values["device_note"] = cell
        else:
            _take(row, column, cell)
    if row.subject:  # whoever changed the name saw these beside it, and left them
        shown = {column: listed.cells.get(column, "") for column in (LABEL, *DESCRIBING)}
        row.fallback = {c: now[c] for c, cell in shown.items() if cell and cell == now.get(c)}
    return row


def _take(row: Row, column: str, cell: str) -> None:
    if column == "subject":
        row.subject = cell
    elif column == LABEL and cells.says_withdrawn(cell):
        row.values[WITHDRAWN] = "yes"
    elif column == EXCLUDED and cell:
        cells.take_exclusion(row, cell)
    elif column.casefold() == WITHDRAWN:
        if cell and not cells.says_no(cell):
            row.values[WITHDRAWN] = "yes"
    else:
        cells.take_value(row, column, cell, f"the column `{column}`")


def _same(cell: str, current: str) -> bool:
    """Whether `cell` is `current`, or what a spreadsheet makes of it."""
    if cell == current or cell_key(cell) == cell_key(current):
        return True
    if not (cell and current):
        return current in _EMPTY_TO_PANDAS
    if _DECIMAL.fullmatch(current) and cell_key(cell) == cell_key(current.rstrip("0")):
        return True
    if _SCIENTIFIC.fullmatch(cell):
        return re.fullmatch(r"\d+(?:[eE]\d+)?", current) is not None
    if is_date(cell) and not is_date(current):
        return could_become(current, cell)
    # Excel's plain CSV has a question mark for each letter that its code page lacks.
    return len(cell) == len(current) and all(
        a == b or (a == "?" and not b.isascii()) for a, b in zip(cell, current, strict=True)
    )
