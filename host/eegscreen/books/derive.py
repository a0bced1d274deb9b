"""The one function from what was recorded and what was said to a study's sessions and problems."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegscreen.books.claims import CLASSES, plain_label
from eegscreen.books.manifest import cell_key
from eegscreen.books.names import name_key
from eegscreen.books.problems import Findings
from eegscreen.books.recorded import Recorded
from eegscreen.books.replay import Replay
from eegscreen.books.statements import DESCRIBING, EXCLUDED, LABEL, WITHDRAWN, Statement
from eegscreen.books.types import Books, Session

_NOT_VALUES = (LABEL, EXCLUDED, WITHDRAWN)


@dataclass(frozen=True)
class Derived:
    """The books, and the reasoning behind them."""

    books: Books
    replay: Replay
    findings: Findings
    is_short: bool  # only `record` has filled the folder, so its manifest has four columns

    def earlier(self, session: Session, column: str) -> set[str]:
        """Each value that a session's cell may once have had, as `cell_key` gives it."""
        people = self.replay.people
        if column == "subject":
            return {cell_key(person) for person in people.earlier_names[session.id]}
        claims = [
            claim
            for person in people.earlier_names[session.id]
            for claim in people.claims.about(people.key(person), [session.id], column)
        ]
        return {cell_key(plain_label(claim.value)) for claim in claims}


def derive(
    folder: Path,
    recorded: Iterable[Recorded],
    statements: Sequence[Statement],
    missing: Collection[str] = (),
) -> Derived:
    """Reads no file and no clock. `statements` are oldest first. `missing` sessions lack files."""
    replay = Replay(list(recorded), statements)
    people = replay.people
    devices = _devices(people.sessions.values())
    by_id = {
        session.id: session
        for person, members in list(people.members.items())
        if members and person not in people.erased
        for session in _sessions_of(person, replay, folder, devices, missing)
    }
    everything = [by_id[session] for session in people.sessions if session in by_id]
    # A file that a merge has overwritten must not be listed under its old owner too.
    present = {session.file for session in everything if not session.missing}
    sessions = tuple(s for s in everything if not (s.missing and s.file in present))
    findings = Findings(folder, replay, everything, statements)
    columns = [column for statement in statements for column in statement.kept]
    columns += sorted({column for session in sessions for column in session.values})
    withdrawn = {session.subject for session in sessions if session.withdrawn}
    books = Books(
        folder=folder,
        sessions=sessions,
        problems=tuple(findings.problems()),
        columns=tuple(c for c in dict.fromkeys(columns) if c not in (*DESCRIBING, "device")),
        unmatched_rows=findings.unused.listed(),
        erased=len(people.removed),
        withdrawn=len(withdrawn) + len({s.erased[0] for s in statements if s.erased}),
    )
    is_short = all(statement.kind == "record" for statement in statements) and all(
        session.seq is None and session.kit for session in sessions
    )
    return Derived(books, replay, findings, is_short)


def _devices(sessions: Iterable[Recorded]) -> dict[str, str]:
    """The kit's name. A second board of that name is another device, which `train` checks for."""
    first_board: dict[str, str] = {}
    devices = {}
    for session in sessions:
        kit, board = session.kit, session.board
        is_first = not board or first_board.setdefault(name_key(kit), board) == board
        devices[session.id] = kit if is_first else f"{kit} ({board})"
    return devices


def _sessions_of(
    person: str, replay: Replay, folder: Path, devices: dict[str, str], missing: Collection[str]
) -> Iterable[Session]:
    people = replay.people
    claims, members = people.claims, people.members[person]
    labels = claims.labels(person, members)
    columns = claims.columns(person, members) - {LABEL}
    for session in members:
        if session in people.removed:
            continue
        said = {column: claims.holding(person, members, session, column) for column in columns}
        values = {column: claim.value for column, claim in said.items() if claim and claim.value}
        excluded = WITHDRAWN if WITHDRAWN in values else values.get(EXCLUDED)
        word = labels[0].value if len(labels) == 1 and not excluded else ""
        if word and replay.is_unlisted(session) and labels[0].statement.kind == "edit":
            word = ""  # its row may have been deleted to leave it out
        yield Session(
            recorded=people.sessions[session],
            folder=folder,
            subject=people.spelling[person],
            named=not people.is_nameless(session),
            device=devices[session] or values.get("device", ""),
            label=plain_label(word) if plain_label(word) in CLASSES.values() else None,
            label_word=word,
            excluded=excluded,
            values={c: values[c] for c in sorted(values) if c not in _NOT_VALUES},
            missing=session in missing,
            edits=replay.edits.get(session, 0),
        )
