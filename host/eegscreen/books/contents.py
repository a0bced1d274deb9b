"""What lies in a study's folder, and in other studies' folders that were copied into it.

    *.edf                    the recordings
    books/*.json             one file for each thing that the team has said
    books/sessions/*.json    one card for each session: when it arrived, and its file's name
    books/sessions/*.spare   a second copy of each recording that `record` has made

No two of these have one name unless they are the same thing, so copying folders merges them. Only
`record` names its files by subject, so that a merge can overwrite one: hence the spare copies.
"""

import hashlib
import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from eegscreen.atomic import write_file
from eegscreen.books.manifest import MANIFEST, STAMP, ManifestFile, read_manifest
from eegscreen.books.names import erased_name
from eegscreen.books.recorded import Recorded
from eegscreen.books.scores import RESULTS, RESULTS_FOLDER, is_results_table, read_results
from eegscreen.books.statements import Statement, time_after
from eegscreen.cohorts.paths import FileFinder
from eegscreen.errors import InputError
from eegscreen.recordings.formats import file_errors
from eegscreen.recordings.kit import read_kit_header
from eegscreen_device.results import BLIND, blind_reason

T = TypeVar("T")

BOOKS = "books"
CARDS = "sessions"
SPARE = ".spare"
FORMAT = 1
_DEPTH = 2  # of subfolders that are searched
_COLLECTED = re.compile(r"(?:Copy of )?(([A-Za-z0-9-]+)_(\d{4,})_[0-9a-f]{8})\b")
_RECORDED = re.compile(r"(?:Copy of )?(([A-Za-z0-9][\w.-]*)_\d\d)\b[^_]*\.edf")
_STATEMENT = re.compile(r"\d{4}-\d\d-\d\dT\d{6}_.*\.json")
_DRAFT = re.compile(r"\..+\.(?:edf|csv|jsonl?|spare)\.[0-9a-f]{8}\.tmp", re.IGNORECASE)
_LISTED = "listed_"  # begins the id of a file that neither its header nor its name identifies


@dataclass(frozen=True)
class Listed:
    """A row of a manifest."""

    session: str  # "" if it names no file
    line: int
    cells: dict[str, str]
    is_at_the_top: bool  # in the folder's own manifest


@dataclass
class Contents:
    folder: Path
    recorded: dict[str, Recorded] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)  # oldest first
    manifest: ManifestFile | None = None
    listed: list[Listed] = field(default_factory=list)
    new: set[str] = field(default_factory=set)  # sessions that have no card anywhere
    missing: set[str] = field(default_factory=set)  # sessions whose file is not there
    strangers: int = 0  # rows of the manifest that another folder's books have written
    # By the id of a session or a statement, every file that holds it.
    files: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    cards: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    spares: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))
    # Sessions that are read from their spare copy, each with the name that its file has lost.
    overwritten: dict[str, str] = field(default_factory=dict)
    other_manifests: list[Path] = field(default_factory=list)
    results_tables: list[Path] = field(default_factory=list)
    results_files: list[Path] = field(default_factory=list)  # in folders that were copied in
    drafts: list[Path] = field(default_factory=list)  # left by a program that was killed
    others: list[Path] = field(default_factory=list)  # the team's own files

    def card_path(self, session: str) -> Path:
        return self.folder / BOOKS / CARDS / f"{session}.json"

    def statement_path(self, statement: Statement) -> Path:
        return self.folder / BOOKS / statement.file_name


def is_study(folder: Path) -> bool:
    """Return whether `collect` or `record`, of any version, has filled `folder`."""
    with file_errors(folder):
        if not folder.is_dir():
            return False
        if (folder / BOOKS / CARDS).is_dir():
            return True
        if (folder / MANIFEST).is_file() and (folder / RESULTS).is_file():
            return any(read_results([folder / RESULTS]))
        files = (path for path in folder.glob("*.edf") if _COLLECTED.match(path.name))
        return any(path.is_file() and read_kit_header(path) for path in files)


def save(path: Path, content: dict[str, Any]) -> None:
    """One line for each row, so that a person can read it."""
    text = json.dumps({"format": FORMAT, **content}, ensure_ascii=False)
    write_file(path, text.replace('{"where": ', '\n{"where": ').encode(errors="replace") + b"\n")


def _load(path: Path, build: Callable[[dict[str, Any]], T]) -> T:
    try:
        content = json.loads(path.read_bytes())
        if (version := content.pop("format")) > FORMAT:
            raise InputError(
                f"{path} has format {version}, and this version reads format {FORMAT}. Upgrade "
                "eegscreen."
            )
        return build(content)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged. Copy it again from a backup or from the folder that it came "
            "from. If there is none, delete it and give its sheet again."
        ) from error


def read_contents(folder: Path, remedy: str) -> Contents:
    """Reads headers and tables, and no signal. `remedy` is for a manifest that is none."""
    with file_errors(folder):
        return _Reader(folder, remedy).read()


class _Reader:
    def __init__(self, folder: Path, remedy: str) -> None:
        self._contents = Contents(folder)
        self._remedy = remedy
        self._cards: dict[str, Recorded] = {}
        self._statements: dict[str, Statement] = {}
        self._recordings: list[tuple[Path, str, bool]] = []  # path, file, whether in a study
        self._manifests: list[ManifestFile] = []
        self._by_file: dict[str, str] = {}
        self._results: dict[str, dict[str, Any]] | None = None

    def read(self) -> Contents:
        contents = self._contents
        if contents.folder.is_dir():
            self._walk(contents.folder, "", 0)
        contents.statements = sorted(self._statements.values(), key=lambda s: (s.time, s.id))
        rows = list(self._rows())
        cells = {file: row for file, _, row, _ in reversed(rows)}
        carded = {card.file: card.id for card in self._cards.values()}
        for path, file, in_a_study in self._recordings:
            is_listed = file in cells or file in carded
            self._take_recording(
                path, file, cells.get(file), carded, wanted=in_a_study or is_listed
            )
        self._take_cards()
        self._take_rows(rows)
        self._date_new_sessions()
        return contents

    def _walk(self, here: Path, prefix: str, depth: int) -> None:
        contents = self._contents
        in_a_study = not depth or is_study(here)
        folders = []
        for entry in sorted(os.scandir(here), key=lambda entry: (len(entry.name), entry.name)):
            name, path = entry.name, here / entry.name
            if name.startswith((".", "~$")):
                if _DRAFT.fullmatch(name):
                    contents.drafts.append(path)
            elif entry.is_dir():
                if not entry.is_symlink() and os.access(path, os.R_OK | os.X_OK):
                    folders.append(path)
            elif name.lower().endswith(".edf") and entry.is_file():
                self._recordings.append((path, prefix + name, in_a_study))
            elif is_results_table(name) and in_a_study:
                contents.results_tables.append(path)
            elif name == MANIFEST and in_a_study:
                self._take_manifest(path, depth)
            elif re.search(r"(?i)manifest.*\.csv", name):
                contents.other_manifests.append(path)
            else:
                contents.others.append(path)
        for path in folders:
            if path.name in (BOOKS, RESULTS_FOLDER) and in_a_study:
                contents.drafts += filter(lambda p: _DRAFT.fullmatch(p.name), path.rglob(".*.tmp"))
                if path.name == BOOKS:
                    self._take_books(path)
                elif depth:
                    contents.results_files += path.glob("*.json")
            elif depth < _DEPTH:
                self._walk(path, f"{prefix}{path.name}/", depth + 1)

    def _take_manifest(self, path: Path, depth: int) -> None:
        has_books = (path.parent / BOOKS / CARDS).is_dir()
        remedy = "delete it: it is written anew from the books" if has_books else self._remedy
        if manifest := read_manifest(path, remedy):
            self._manifests.append(manifest)
            if depth:
                self._contents.other_manifests.append(path)
            else:
                self._contents.manifest = manifest

    def _take_books(self, books: Path) -> None:
        for path in books.glob("*.json"):
            if _STATEMENT.fullmatch(path.name):
                statement = _load(path, Statement.from_json)
                self._statements.setdefault(statement.id, statement)
                self._contents.files[statement.id].append(path)
        for path in (books / CARDS).glob("[!.]*.json"):
            card = _load(path, lambda content: Recorded(**content))
            self._cards.setdefault(card.id, card)
            self._contents.cards[card.id].append(path)
        for path in (books / CARDS).glob(f"[!.]*{SPARE}"):
            self._contents.spares[path.stem].append(path)

    def _rows(self) -> Iterator[tuple[str, int, dict[str, str], bool]]:
        """Each row's file from the top folder, its line, its cells, and if it is the top's."""
        folder = self._contents.folder
        present = {file for _, file, _ in self._recordings}
        for manifest in self._manifests:
            here = manifest.path.parent
            prefix = "" if here == folder else f"{here.relative_to(folder).as_posix()}/"
            finder = FileFinder(here)
            for line, cells in manifest.rows:
                file = prefix + cells["file"].replace("\\", "/")
                if cells["file"] and file not in present and (found := finder.find(cells["file"])):
                    if found.is_relative_to(folder) or not found.is_absolute():
                        found = Path(os.path.relpath(found, folder))
                    file = found.as_posix()
                elif not re.search(r"\.[A-Za-z]{3,4}$", file):
                    file = ""
                yield file, line, cells, here == folder

    def _take_recording(
        self,
        path: Path,
        file: str,
        cells: dict[str, str] | None,
        carded: dict[str, str],
        *,
        wanted: bool,
    ) -> None:
        header = read_kit_header(path)
        if not header:
            self._contents.others.append(path)
            return
        channel, origin = header
        if origin:
            session = Recorded.of(origin, file=file, channel=channel)
            if card := self._cards.get(session.id):
                session = replace(session, arrived=card.arrived)
        else:
            session = replace(self._without_origin(path, file, cells, carded), channel=channel)
        self._contents.files[session.id].append(path)
        # What `record` wrote for no subject, such as a test signal, is no session.
        is_asked_for = cells is not None or session.id in self._cards
        if session.seq is not None or is_asked_for or (wanted and session.code):
            self._contents.recorded.setdefault(session.id, session)
            self._by_file[file] = session.id

    def _without_origin(
        self, path: Path, file: str, cells: dict[str, str] | None, carded: dict[str, str]
    ) -> Recorded:
        """A kit's file from before 0.3.0, whose facts lie in the tables beside it."""
        collected, recorded = _COLLECTED.match(path.name), _RECORDED.fullmatch(path.name)
        name = (
            collected[1] if collected else _listed_id(path, recorded[1] if recorded else path.stem)
        )
        if name not in self._cards and not collected and file in carded:
            spares = self._contents.spares.get(carded[file], ())
            if all(spare.read_bytes() == path.read_bytes() for spare in spares):
                name = carded[file]  # it was listed before its file came
        if (card := self._cards.get(name)) and (card.kit or not collected):
            return replace(card, file=file)
        row = cells or {}
        unlisted = cells is None and bool(self._manifests) and not card
        session = Recorded(id=name, file=file, unlisted=unlisted)
        if not collected and not row.get("seq", "").isdecimal():
            code = recorded[2] if recorded and recorded[2] != "recording" else ""
            return replace(session, kit=row.get("device", ""), code=code or row.get("subject", ""))
        if self._results is None:
            self._results = read_results(self._contents.results_tables)
        result = self._results.get(name, {})
        facts = {
            key: result.get(key, row.get(key)) or "" for key in ("kit", "code", "board", "time")
        }
        return replace(
            session,
            kit=facts["kit"] or (collected[2] if collected else ""),
            seq=int(collected[3] if collected else row["seq"]),
            code=facts["code"],
            board=facts["board"].replace(":", ""),
            time=facts["time"] if _is_time(facts["time"]) else "",
            good=blind_reason(result.get("reason")) == BLIND,
            blind=bool(result.get("blind")),
        )

    def _take_cards(self) -> None:
        """Those whose file was not found among the kits' recordings."""
        contents = self._contents
        for card in self._cards.values():
            if card.id in contents.recorded:
                continue
            is_taken = card.file in self._by_file
            if not card.kit and is_taken:
                continue  # it was listed before its file came, which then said more
            if is_taken and self._take_spare(card):
                continue
            contents.recorded[card.id] = card
            self._by_file.setdefault(card.file, card.id)
            if is_taken or not (contents.folder / card.file).is_file():
                contents.missing.add(card.id)
            else:
                contents.files[card.id].append(contents.folder / card.file)

    def _take_spare(self, card: Recorded) -> bool:
        contents = self._contents
        for spare in contents.spares.get(card.id, ()):
            if header := read_kit_header(spare):
                file = spare.relative_to(contents.folder).as_posix()
                front_end = header[1].front_end if header[1] else None
                contents.recorded[card.id] = replace(card, file=file, front_end=front_end)
                contents.files[card.id].append(spare)
                contents.overwritten[card.id] = card.file
                return True
        return False

    def _take_rows(self, rows: list[tuple[str, int, dict[str, str], bool]]) -> None:
        contents = self._contents
        removed = {
            session.file for statement in contents.statements for session in statement.removed
        }
        by_name = {PurePosixPath(file).name: session for file, session in self._by_file.items()}
        for file, line, cells, is_at_the_top in rows:
            path = contents.folder / file
            session = self._by_file.get(file, "")
            if file and not session and not path.is_file():
                session = by_name.get(path.name, "")  # it has been moved
                if not session and erased_name(path.name) in removed:
                    continue
                if not session and cells.get(STAMP):
                    contents.strangers += is_at_the_top
                    continue
            if file and not session:
                collected = _COLLECTED.match(path.name)
                session = self._by_file[file] = (
                    collected[1] if collected else _listed_id(path, file)
                )
                contents.recorded.setdefault(session, Recorded(id=session, file=file))
                if path.is_file():
                    contents.files[session].append(path)
                else:
                    contents.missing.add(session)
            contents.listed.append(Listed(session, line, cells, is_at_the_top))

    def _date_new_sessions(self) -> None:
        """They arrive now: those of a manifest in its order, and then the rest as recorded."""
        contents = self._contents
        places = {listed.session: i for i, listed in enumerate(contents.listed)}
        new = [session for session in contents.recorded.values() if not session.arrived]
        new.sort(key=lambda s: (places.get(s.id, len(places)), s.time, s.kit, s.seq or 0, s.file))
        last = latest_time(contents)
        for session in new:
            last = time_after(last)
            contents.recorded[session.id] = replace(session, arrived=last)
            contents.new.add(session.id)


def latest_time(contents: Contents) -> str:
    """Of all that the folder holds, or "" if it is empty."""
    times = [session.arrived for session in contents.recorded.values()]
    return max([*times, *(statement.time for statement in contents.statements)], default="")


def _listed_id(path: Path, name: str) -> str:
    digest = hashlib.sha256(name.encode(errors="replace"))
    if path.is_file():
        with path.open("rb") as file:
            digest.update(file.read(2**14))
    return _LISTED + digest.hexdigest()[:16]


def _is_time(text: str) -> bool:
    try:
        return datetime.fromisoformat(text).tzinfo is not None
    except ValueError:
        return False
