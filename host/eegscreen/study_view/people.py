"""The people of a study, each with their sessions, and how a session is read."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from eegscreen.boards import DEFAULT_BOARD, get_adc
from eegscreen.books import Books, Session, read_books
from eegscreen.books.manifest import MANIFEST
from eegscreen.books.scores import RESULTS, RESULTS_FOLDER
from eegscreen.cohorts.sheet import Record
from eegscreen.evaluation.balance import commonest
from eegscreen.frontend import FrontEnd, front_end_on
from eegscreen.recordings import MissingChannelError, Signal, read_signal


@dataclass(frozen=True, kw_only=True)
class Person:
    subject: str
    label: str | None  # `patient` or `control`
    other_group: str | None  # the team's word for a group that is neither
    age: float | None
    sex: str | None  # `F`, `M`, or the team's own word
    sessions: tuple[Session, ...]


@dataclass(frozen=True, kw_only=True)
class StudyView:
    books: Books
    sessions: tuple[Session, ...]  # neither withdrawn nor excluded
    people: tuple[Person, ...]  # of those sessions
    withdrawn: int  # people
    blind: bool  # whether the team is meant not to know the scores
    channel: str | None  # where most sessions' electrodes were


def view_study(folder: Path) -> StudyView:
    """The study's manifest may stand for its folder. Raises `InputError` if it is no study's."""
    folder = Path(folder)
    books = read_books(folder.parent if folder.name == MANIFEST else folder)
    sessions = tuple(s for s in books.sessions if not (s.withdrawn or s.excluded))
    by_subject: dict[str, list[Session]] = defaultdict(list)
    for session in sessions:
        by_subject[session.subject].append(session)
    return StudyView(
        books=books,
        sessions=sessions,
        people=tuple(map(_person, by_subject.values())),
        withdrawn=books.withdrawn,
        blind=_is_blind(books),
        channel=commonest(session.channel for session in sessions),
    )


def _is_blind(books: Books) -> bool:
    """A kit recorded some session blind, or the folder was handed on without the kits' scores."""
    from_kits = any(session.seq is not None for session in books.sessions)
    has_scores = (books.folder / RESULTS).exists() or (books.folder / RESULTS_FOLDER).exists()
    return any(session.blind for session in books.sessions) or (from_kits and not has_scores)


def _person(sessions: list[Session]) -> Person:
    rows = [
        Record(0, [s.values.get("age", ""), s.values.get("sex", "")], {"age": 0, "sex": 1})
        for s in sessions
    ]
    return Person(
        subject=sessions[0].subject,
        label=commonest(session.label for session in sessions),
        other_group=commonest(session.label_word for session in sessions if not session.label),
        age=next((row.age for row in rows if row.age is not None), None),
        sex=commonest(row.sex for row in rows),
        sessions=tuple(sessions),
    )


def day_of(session: Session) -> str | None:
    """`2026-03-31`, in UTC. None where the kit did not know the time."""
    return session.time.date().isoformat() if session.time else None


def read_study_signal(path: Path, channel: str | None) -> Signal:
    """A file's only channel. A file that the team added may have several, and gives `channel`."""
    try:
        return read_signal(path, None)
    except MissingChannelError:
        if channel is None:
            raise
        return read_signal(path, channel)


def front_end_of(session: Session, signal: Signal, given: FrontEnd | None = None) -> FrontEnd:
    """What turns a session's counts into µV: `given`, else its own, else the usual one."""
    front_end = given or session.front_end or front_end_on(DEFAULT_BOARD)
    return replace(front_end, adc=get_adc(signal.adc or session.adc).name)
