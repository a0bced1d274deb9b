"""The pieces that the messages of problems are made of."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from eegscreen.books.matching import Matcher
from eegscreen.books.names import (
    is_erased_name,
    name_key,
    typed,
)
from eegscreen.books.types import Session


def listing(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def without_erased_names(text: str) -> str:
    def spoken(found: re.Match[str]) -> str:
        return "someone who has withdrawn" if is_erased_name(found[0]) else found[0]

    return re.sub(r"\w+ [0-9a-f]{16}\b", spoken, text)


class Wording:
    """Names sessions, and writes the commands that can be typed for them."""

    def __init__(self, folder: Path, sessions: Mapping[str, Session], matcher: Matcher) -> None:
        self.folder = typed(str(folder))
        self.sessions, self._matcher = sessions, matcher

    def amend(self, *words: str) -> str:
        return f"`eegscreen amend {self.folder} {' '.join(words)}`"

    def session_flag(self, session: Session) -> str:
        is_plain = session.seq is not None and re.fullmatch(r"\w[\w.-]*", session.kit)
        is_unique = len(self._matcher.by_number.get((name_key(session.kit), session.seq), ())) == 1
        name = f"{session.kit}#{session.seq}" if is_plain and is_unique else session.file
        return f"--session {typed(session.id if session.missing and not is_unique else name)}"

    def described(self, id: str) -> str:
        """For a session whose number alone would not tell it from another."""
        if not (session := self.sessions.get(id)):
            return "a session that was withdrawn"
        return f"{session.file} ({session.subject if session.named else 'no name yet'})"
