"""Takes someone who has withdrawn out of every file of a study's folder.

What stays is a hash of their code, and the kit and number of each session. That is what it takes
to recognise them when an old sheet, another kit or a merged folder brings them back.
"""

import os
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath

from eegscreen import cache
from eegscreen.atomic import write_file
from eegscreen.books.contents import Contents
from eegscreen.books.names import erased_name, is_erased_name, mentions
from eegscreen.books.recorded import Recorded
from eegscreen.books.replay import Replay
from eegscreen.books.statements import Row, Statement
from eegscreen.errors import InputError
from eegscreen.recordings import source_files


def trace_of(session: Recorded, person: str) -> Recorded:
    """What is remembered of a removed session."""
    return Recorded(
        id=session.id,
        file=erased_name(PurePosixPath(session.file).name),
        arrived=session.arrived,
        kit=session.kit,
        board=session.board,
        seq=session.seq,
        code=erased_name(person),
        good=session.good,
    )


def scrubbed(statement: Statement, replay: Replay) -> Statement:
    """The statement without the erased people's codes and values; itself if it has none."""
    people = replay.people
    rows, names = list(statement.rows), set[str]()
    for match in replay.matches[statement.id]:
        row = match.row
        if people.meant_by(row.name) in people.erased:
            is_theirs = True
        else:
            is_theirs = not row.name and any(s in people.removed for s in match.sessions)
            is_theirs &= all(s in people.removed for s in match.sessions)
        hidden = {
            field: erased_name(name)
            for field, name in (("code", row.code), ("subject", row.subject))
            if name and people.key(name) in people.erased
        }
        names.update(getattr(row, field) for field in hidden)
        if row.file and (is_theirs or any(s in people.removed for s in match.sessions)):
            hidden["file"] = erased_name(row.file)
        if hidden or is_theirs:
            row = replace(row, **hidden)  # type: ignore[arg-type]
        rows[match.index] = _without_values(row) if is_theirs else row
    source = statement.source
    if any(
        mentions(source, name)
        for name in names
        if not is_erased_name(name) and not name.isdecimal()
    ):
        source = "a sheet"
    is_same = source == statement.source and rows == list(statement.rows)
    return statement if is_same else replace(statement, source=source, rows=rows)


def _without_values(row: Row) -> Row:
    return replace(
        row, where=row.where.partition(" of ")[0], values={}, fallback={}, faults={}, stamp=""
    )


def own_files(contents: Contents, sessions: Iterable[str]) -> list[Path]:
    """The recordings of these sessions inside the folder, with their copies."""
    top = os.path.abspath(contents.folder)
    files = [path for session in sessions for path in contents.files.get(session, ())]
    return [
        path for path in dict.fromkeys(files) if Path(os.path.abspath(path)).is_relative_to(top)
    ]


def delete_sessions(contents: Contents, removed: Collection[str]) -> None:
    """Delete what the folder and the cache hold of them.

    The cards go last, so that a run which is killed leaves the next one all that it needs.
    """
    present = [session for session in removed if session in contents.recorded]
    copies = (contents.files, contents.spares)
    everywhere = [path for s in removed for kind in copies for path in kind.get(s, ())]
    files = own_files(contents, removed)
    if everywhere:
        from eegscreen.model.people import file_digest

        cache.forget(file_digest(path) for path in everywhere)
    names = {path.name for path in everywhere} | {f"{session}.edf" for session in removed}
    names |= {PurePosixPath(contents.recorded[session].file).name for session in present}
    for table in contents.other_manifests if removed else ():
        _drop_lines(table, names)
    for copy in _stray_copies(contents, files):
        copy.unlink(missing_ok=True)
    for path in files:
        for part in _parts(path):
            part.unlink(missing_ok=True)
    for session in removed:
        for path in (*contents.spares.get(session, ()), *contents.cards.get(session, ())):
            path.unlink(missing_ok=True)


def _stray_copies(contents: Contents, files: list[Path]) -> list[Path]:
    """Files of no session that have the same bytes, under any name and at any depth."""
    originals = {path.read_bytes() for path in files if path.is_file()} - {b""}
    if not (sizes := set(map(len, originals))):
        return []
    known = {p for kind in (contents.files, contents.spares) for ps in kind.values() for p in ps}
    below = (Path(here, name) for here, _, names in os.walk(contents.folder) for name in names)
    return [
        path
        for path in below
        if path not in known and path.is_file() and path.stat().st_size in sizes
        if os.access(path, os.R_OK) and path.read_bytes() in originals
    ]


def _parts(recording: Path) -> list[Path]:
    """A recording of another device may be several files of one stem."""
    try:
        return [path for path in source_files(recording) if path.stem == recording.stem]
    except InputError:
        return [recording]


def _drop_lines(table: Path, names: set[str]) -> None:
    lines = table.read_bytes().splitlines(keepends=True)
    texts = [line.decode(errors="replace") for line in lines]
    stay = [
        line
        for line, text in zip(lines, texts, strict=True)
        if not any(name in text and mentions(text, name) for name in names)
    ]
    if len(stay) < len(lines):
        write_file(table, b"".join(stay))
