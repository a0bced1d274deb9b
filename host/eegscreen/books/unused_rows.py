"""Rows of sheets that have changed nothing: they wait, or have found no session."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from eegscreen.books.matching import Match
from eegscreen.books.replay import Replay
from eegscreen.books.statements import LABEL, Statement
from eegscreen.books.types import Problem
from eegscreen.books.wording import Wording, listing, without_erased_names

_HEADINGS = {
    "contradicts_code": "contradict a session's own code, as when the paper sheet lacks a repeat "
    "and every later number is one off",
    "changes_person": "would hand a session from one person to another by its number alone, or "
    "undo a correction",
    "number_reused": "have a number that more than one session or row has had, as after a `flash`",
    "names_withdrawn": "give a session to someone who has withdrawn, which would delete it",
    "numbers_shifted": "may be one off, as when the paper sheet lacks a repeat",
}


class UnusedRows:
    def __init__(self, replay: Replay, statements: Sequence[Statement], words: Wording) -> None:
        self._replay, self._people, self._matcher = replay, replay.people, replay.matcher
        self._statements, self._words, self._sessions = statements, words, words.sessions
        self.waiting = [match for match in replay.waiting.values() if self._matters(match)]

    def key(self, match: Match) -> str:
        """What a person types for the rows of one sheet that wait for one reason."""
        return f"{match.statement.key}{list(_HEADINGS).index(self._doubt(match))}"

    def problems(self) -> Iterator[Problem]:
        groups: dict[tuple[Statement, str], list[Match]] = defaultdict(list)
        for match in self.waiting:
            groups[match.statement, self._doubt(match)].append(match)
        for (statement, doubt), matches in groups.items():
            rows = " ".join(f"On {match.row}: {self._why_waiting(match)}." for match in matches)
            about = [s for m in matches for s in self._matcher.with_number_of(m.row) or m.sessions]
            remedy = self._remedy(matches, about)
            message = f"Rows of {statement} wait, because they {_HEADINGS[doubt]}. {rows} {remedy}"
            yield Problem(code=doubt, message=without_erased_names(message), sessions=tuple(about))

    def _doubt(self, match: Match) -> str:
        is_reused = len(self._matcher.with_number_of(match.row)) > 1
        return "number_reused" if is_reused else str(match.doubt)

    def _remedy(self, matches: list[Match], about: list[str]) -> str:
        words, key = self._words, self.key(matches[0])
        wrong = f"If they are wrong, give a mended sheet, or type {words.amend('--reject', key)}."
        if all(self._matcher.proposal(m) or m.row.is_about_a_person for m in matches):
            right = f"If they are right, type {words.amend('--confirm', key)}."
        else:
            session = next(self._sessions[s] for s in about if s in self._sessions)
            command = words.amend(words.session_flag(session), "--subject CODE")
            right = f"If they are right, say whose each session is, as in {command}."
        # The likelier answer comes first.
        is_reused = self._doubt(matches[0]) == "number_reused"
        return f"{right} {wrong}" if is_reused else f"{wrong} {right}"

    def listed(self, statement: Statement | None = None) -> tuple[str, ...]:
        """The rows of one statement, or of all sheets, that have changed nothing, and why."""
        rows: dict[object, str] = {}
        for sheet in [statement] if statement else self._statements:
            matches = self._replay.matches[sheet.id] if sheet.kind == "sheet" else []
            for match in sorted(matches, key=lambda match: match.index) if statement else matches:
                place = match.index if statement else match.key
                if why := self._why_unused(match, of_this_sheet=bool(statement)):
                    rows[place] = f"{match.row if statement else f'{sheet}, {match.row}'}: {why}"
                else:
                    rows.pop(place, None)
        return tuple(without_erased_names(text) for text in rows.values())

    def _why_unused(self, match: Match, *, of_this_sheet: bool) -> str | None:
        people = self._people
        person = people.meant_by(match.row.name)
        if person in people.erased or (
            match.sessions and set(match.sessions) <= people.removed.keys()
        ):
            return "that person has withdrawn" if of_this_sheet else None
        if match.doubt:
            return self._why_waiting(match) if of_this_sheet else None
        if not match.sessions:
            later = match.row.is_about_a_person and people.members.get(person)
            return None if later else match.why_not
        gives_a_label = of_this_sheet and LABEL in match.row.values
        if gives_a_label and people.has_two_labels(people.person[match.sessions[0]]):
            return "that person has two labels"
        return None

    def _matters(self, match: Match) -> bool:
        sessions = [*match.sessions, self._matcher.proposal(match) or ""]
        return any(s in self._sessions and not self._sessions[s].withdrawn for s in sessions)

    def _why_waiting(self, match: Match) -> str:
        people, row = self._people, match.row
        same = self._matcher.with_number_of(row) or match.sessions
        if row.seq is not None and len(same) > 1:
            files = listing(map(self._words.described, same))
            if proposal := self._matcher.proposal(match):
                return f"{files} have that number; it would go to {self._sessions[proposal].file}"
            return f"{files} have that number; give the row a `file`"
        session = self._sessions.get(match.sessions[0])
        if not session:
            return "that session was withdrawn"
        if match.doubt == "contradicts_code":
            others = people.members[people.meant_by(row.name)]
            names = [people.sessions[s].name for s in others if s != session.id]
            elsewhere = f", and {row.name} is {listing(names)}" if names else ""
            return f"{session.name} has the code {session.code}{elsewhere}"
        return f"{session.name} is {session.subject if session.named else 'nobody yet'}"
