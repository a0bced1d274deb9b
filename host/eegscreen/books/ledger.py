"""The one door to a study's folder, for `collect`, `record`, `amend`, `withdraw` and the page."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from eegscreen.atomic import write_file
from eegscreen.books.contents import BOOKS, CARDS, SPARE, is_study, latest_time, read_contents, save
from eegscreen.books.derive import Derived, derive
from eegscreen.books.edits import find_edits
from eegscreen.books.erasing import delete_sessions, scrubbed, trace_of
from eegscreen.books.manifest import MANIFEST, OWN_COLUMNS, manifest_bytes
from eegscreen.books.recorded import Recorded
from eegscreen.books.scores import RESULTS_FOLDER, gather_results
from eegscreen.books.statements import DESCRIBING, WITHDRAWN, Kind, Statement, time_after
from eegscreen.books.types import Books
from eegscreen.errors import InputError

_LOCK = ".collect.lock"  # earlier versions take it too
_OTHER_FOLDER = "name another folder with --out"


def read_books(folder: Path) -> Books:
    """Return a study's sessions and problems, from its recordings and all that the team has said.

    It writes nothing, and sees edits of the manifest and folders that were copied in. Raises
    `InputError` if `folder` is no study's.
    """
    folder = Path(folder)
    require_study(folder)
    return Ledger(folder).derived.books


def require_study(folder: Path) -> None:
    """A folder that an earlier version's `record` has filled has only its manifest to show."""
    if not (is_study(folder) or os.path.isfile(folder / MANIFEST)):
        raise InputError(
            f"{folder} has no manifest and no recordings from a kit. Name a folder that `collect` "
            "or `record` has filled."
        )


def check_folder(path: Path) -> None:
    """Refuse a file that could not be made."""
    nearest = next(folder for folder in path.absolute().parents if os.path.exists(folder))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is no writable folder. Choose another.")


def check_closed(manifest: Path) -> None:
    """Refuse a manifest that a spreadsheet has open."""
    name = manifest.name
    for lock in (f"~${name}", f"~${name[2:]}", f".~lock.{name}#"):  # Office's and LibreOffice's
        if os.path.exists(manifest.with_name(lock)):
            raise _open_elsewhere(manifest, f" If it is closed, delete {manifest.with_name(lock)}.")
    try:
        if os.path.isfile(manifest):
            manifest.open("r+b").close()
    except PermissionError as error:
        raise _open_elsewhere(manifest, " If it is closed, allow writing to it.") from error


def write_manifest(manifest: Path, content: bytes) -> None:
    try:
        write_file(manifest, content)
    except InputError as error:
        if isinstance(error.__cause__, PermissionError):  # as Windows refuses an open file
            raise _open_elsewhere(manifest) from error
        raise


def _open_elsewhere(manifest: Path, otherwise: str = "") -> InputError:
    return InputError(
        f"{manifest} is open in another program, such as Excel. Save and close it, then try "
        f"again; nothing is lost.{otherwise}"
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Several programs may fill one folder at once, each from its own kit."""
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / _LOCK):
        yield


@contextmanager
def open_ledger(folder: Path, remedy: str = _OTHER_FOLDER) -> Iterator["Ledger"]:
    """What the block says is on the disk once it has ended, with the manifest that follows."""
    with locked(folder):
        ledger = Ledger(folder, remedy)
        yield ledger
        ledger.commit()


class Ledger:
    """A folder as it was read, and what has been added since. Only `commit` writes."""

    def __init__(self, folder: Path, remedy: str = _OTHER_FOLDER) -> None:
        self.folder = folder
        self.contents = read_contents(folder, remedy)
        self._derived: Derived | None = None
        self._changed_cards: set[str] = set()
        self.before = self.derived.books  # without the edits that are still only in the manifest
        edits = find_edits(self.contents, self.derived)
        self.notes = edits.notes
        listed = {row.session for row in self.contents.listed if row.is_at_the_top}
        lacking = [s for s in self.before.sessions if s.id not in listed]
        if lacking and self.contents.manifest:
            self.notes.append(
                f"{MANIFEST} lacked {len(lacking)} of the folder's sessions, as an old copy or "
                "another folder's does. They are in it again. To leave one out, use `eegscreen "
                "amend` with --exclude."
            )
        if self.contents.strangers:
            self.notes.append(
                f"{MANIFEST} had rows for {self.contents.strangers} sessions of another folder. To "
                "add those, copy that whole folder into this one."
            )
        if edits.rows:
            columns = dict.fromkeys(column for row in edits.rows for column in row.values)
            kept = [c for c in columns if c not in (*OWN_COLUMNS, *DESCRIBING, WITHDRAWN)]
            self.say("edit", f"an edit of {MANIFEST}", rows=edits.rows, kept=kept)

    @property
    def derived(self) -> Derived:
        if not self._derived:
            contents = self.contents
            recorded = contents.recorded.values()
            self._derived = derive(self.folder, recorded, contents.statements, contents.missing)
        return self._derived

    def say(self, kind: Kind, source: str, **content: Any) -> Statement:
        """Add a statement. `content` has its other fields."""
        statements = self.contents.statements
        statement = Statement.new(kind, source, self._now(), statements, **content)
        statements.append(statement)
        self._derived = None
        return statement

    def unsay(self, statement: Statement) -> None:
        """Take back a statement that has not been committed."""
        self.contents.statements.remove(statement)
        self._derived = None

    def add(self, session: Recorded) -> None:
        """Its file must be in the folder before `commit`. Adding it again changes nothing."""
        contents = self.contents
        earlier = contents.recorded.get(session.id)
        if earlier and session.id not in contents.missing:
            session = replace(session, file=earlier.file)
        contents.recorded[session.id] = replace(
            session, arrived=earlier.arrived if earlier else self._now()
        )
        contents.missing.discard(session.id)
        self._changed_cards.add(session.id)
        self._derived = None

    def _now(self) -> str:
        return time_after(latest_time(self.contents))

    def commit(self) -> None:
        """In an order in which a kill at any point leaves what the next run can finish."""
        contents = self.contents
        self._remove_those_who_came_back()
        removed = self.derived.replay.people.removed
        (self.folder / BOOKS / CARDS).mkdir(parents=True, exist_ok=True)
        for session in [s for s in contents.recorded.values() if s.id not in removed]:
            self._keep_a_spare(session)
        for session in contents.recorded.values():
            card = contents.card_path(session.id)
            is_new = session.id in contents.new or session.id in self._changed_cards
            is_due = is_new or card not in contents.cards.get(session.id, ())
            if is_due and session.id not in removed:
                save(card, replace(session, front_end=None).to_json())
        self._save_statements()
        for draft in contents.drafts:
            draft.unlink(missing_ok=True)
        gather_results(self.folder, contents.results_tables, contents.results_files, removed)
        delete_sessions(contents, removed)
        self._save_manifest()
        for folder in (
            self.folder / BOOKS / CARDS,
            self.folder / BOOKS,
            self.folder / RESULTS_FOLDER,
            self.folder,
        ):
            _flush(folder)

    def _keep_a_spare(self, session: Recorded) -> None:
        """Of a recording whose name another laptop may use too, for as long as it is wanted."""
        contents = self.contents
        path, spares = self.folder / session.file, contents.spares[session.id]
        if lost := contents.overwritten.pop(session.id, None):
            file = f"{os.path.splitext(lost)[0]}-{session.id[-8:]}.edf"
            write_file(self.folder / file, path.read_bytes())
            contents.missing.add(session.id)
            self.add(replace(session, file=file))
            self.notes.append(f"Two recordings had the name {lost}. One of them is now {file}.")
        elif session.id in contents.missing:
            for spare in spares:
                spare.unlink(missing_ok=True)
        elif session.kit and session.seq is None and not (spares or session.file.startswith("../")):
            spares.append(contents.card_path(session.id).with_suffix(SPARE))
            write_file(spares[0], path.read_bytes())

    def _remove_those_who_came_back(self) -> None:
        people = self.derived.replay.people
        traces = [
            trace_of(people.sessions[session], person)
            for person in sorted(people.erased)
            for session in people.members.get(person, ())
            if session not in people.removed
        ]
        if traces:
            self.say("withdrawal", "withdraw", removed=traces)
            names = ", ".join(trace.name if trace.seq else "a recording" for trace in traces)
            self.notes.append(
                f"Removed from the folder, as they are of someone who has withdrawn: {names}. "
                "Erase them on the kit, and from where they were copied, too."
            )

    def _save_statements(self) -> None:
        contents, replay = self.contents, self.derived.replay
        # A withdrawal goes first: from then on, every run finishes it.
        for statement in sorted(contents.statements, key=lambda s: s.kind != "withdrawal"):
            clean = scrubbed(statement, replay) if replay.people.erased else statement
            paths, own = contents.files[statement.id], contents.statement_path(statement)
            if clean is statement and len(paths) > 1 and replay.people.erased:
                clean = replace(statement)  # a copy may be from before the withdrawal
            for path in dict.fromkeys([own, *paths]):
                if clean is not statement or path not in paths:
                    save(path, clean.to_json())

    def _save_manifest(self) -> None:
        path, on_disk, derived = self.folder / MANIFEST, self.contents.manifest, self.derived
        content = manifest_bytes(derived.books, short=derived.is_short, like=on_disk)
        if not path.exists() or path.read_bytes() != content:
            write_manifest(path, content)


def _flush(folder: Path) -> None:
    """Or a power cut could undo the renames."""
    with suppress(OSError):  # Windows cannot open a folder, and has no need to
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
