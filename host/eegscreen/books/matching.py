"""Finds the session that a row means, and holds back a row that could be a mistake."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

from eegscreen.books.claims import plain_label
from eegscreen.books.names import erased_name, name_key, shape
from eegscreen.books.people import People
from eegscreen.books.statements import LABEL, Row, Statement

Doubt = Literal["contradicts_code", "changes_person", "number_reused", "numbers_shifted"]
RowKey = tuple[object, ...]


@dataclass(slots=True)
class Match:
    """A row, and the sessions that it is for. With a doubt, those that it might be for."""

    statement: Statement
    index: int
    row: Row
    key: RowKey  # the same when the row is given again
    sessions: list[str] = field(default_factory=list)
    doubt: Doubt | None = None
    by_number_alone: bool = False
    why_not: str = "no such session is in the folder"

    @property
    def reference(self) -> str:
        return f"{self.statement.id}:{self.index}"


class Matcher:
    """Judges all the rows of a statement by how things stood before it."""

    def __init__(self, people: People) -> None:
        self._people = people
        self.placed: dict[
            RowKey, list[str]
        ] = {}  # where each earlier row went; nowhere if rejected
        self.by_number: dict[tuple[str, int | None], list[str]] = defaultdict(list)
        self._by_file: dict[str, list[str]] = defaultdict(list)
        # A kit counts from the start after each `flash`. Each such stretch is a run.
        self.run: dict[str, int] = {}
        self._of_kit: dict[str, list[str]] = defaultdict(list)
        for session in people.sessions.values():
            self._by_file[name_key(PurePosixPath(session.file).name)].append(session.id)
            if session.seq is None:
                continue
            kit = name_key(session.kit)
            self.by_number[kit, session.seq].append(session.id)
            self.run[session.id] = 0
            if earlier := self._of_kit[kit]:
                last = people.sessions[earlier[-1]]
                self.run[session.id] = self.run[last.id] + (session.seq <= (last.seq or 0))
            earlier.append(session.id)

    def with_number_of(self, row: Row) -> list[str]:
        return self.by_number.get((name_key(row.kit), row.seq), [])

    def is_from_before_a_flash(self, session: str) -> bool:
        latest = self._of_kit[name_key(self._people.sessions[session].kit)][-1]
        return self.run[session] < self.run[latest]

    def match(self, statement: Statement, waiting: set[str]) -> list[Match]:
        """For the rows that are about sessions. Earlier rows are `waiting` for these sessions."""
        matches = [
            self._find(statement, index, row)
            for index, row in enumerate(statement.rows)
            if not row.is_about_a_person
        ]
        if statement.kind == "sheet":
            self._hold_rivals(matches)
            self._hold_changes_of_person(statement, matches, waiting)
            self._hold_shifted_labels(statement, matches)
        return matches

    def _find(self, statement: Statement, index: int, row: Row) -> Match:
        people = self._people
        person = people.meant_by(row.name)
        target = row.session or name_key(row.file) or (name_key(row.kit), row.seq)
        match = Match(statement, index, row, (target, person or tuple(sorted(row.values.items()))))
        if row.session:
            match.sessions = [row.session] if row.session in people.sessions else []
        elif row.file:
            found = self._by_file.get(name_key(row.file)) or self._by_file.get(
                erased_name(row.file)
            )
            match.sessions = list(found or ())
            match.doubt = "number_reused" if len(match.sessions) > 1 else None
        else:
            self._find_by_number(match, person)
        earlier = self.placed.get(match.key) if statement.kind == "sheet" else None
        if earlier is None or row.confirm:
            return match
        # A row that is given again stays with its session, and undoes no later correction.
        fitting = [s for s in (*earlier, *match.sessions) if people.person[s] == person]
        if not person:
            match.sessions, match.doubt = earlier, None
        elif not fitting:
            match.sessions, match.doubt = [], None
        match.why_not = "it has been corrected or rejected since it was first given"
        return match

    def _find_by_number(self, match: Match, person: str) -> None:
        people, row = self._people, match.row
        same = self.with_number_of(row)
        seen = [session for session in same if session in row.seen]
        code = people.key(row.code)
        witnessed = [s for s in same if code and people.key(people.sessions[s].code) == code]
        fitting = [session for session in same if people.person[session] == person]
        if len(witnessed) == 1:
            match.sessions = witnessed
        elif fitting:
            match.sessions = [session for session in fitting if session in seen] or fitting[:1]
            if self._may_be_for_a_newcomer(row, person, seen):
                match.sessions, match.doubt = seen, "number_reused"
        elif same:
            match.by_number_alone = True
            match.sessions = seen or self._came_later(match.statement, same)
            if row.code:  # a session with no code cannot contradict it
                uncoded = [s for s in match.sessions if not people.sessions[s].code]
                match.sessions = uncoded or match.sessions
            if len(match.sessions) != 1:
                match.sessions, match.doubt = match.sessions or same, "number_reused"
        if match.doubt and row.confirm and (proposal := self.proposal(match)):
            match.sessions, match.doubt = [proposal], None

    def _may_be_for_a_newcomer(self, row: Row, person: str, seen: list[str]) -> bool:
        """After a `flash`, a team that counts its people by the kit's numbers starts again too."""
        people = self._people
        if len(seen) < 2 or not any(people.is_nameless(s) and people.is_free(s) for s in seen):
            return False
        earlier = people.claims.about(person, people.members[person], LABEL)
        labels = {plain_label(claim.value) for claim in earlier}
        return bool(labels and row.values.get(LABEL)) and row.values[LABEL] not in labels

    def _came_later(self, statement: Statement, same: list[str]) -> list[str]:
        """For a row that was given before its session was collected."""
        sessions = self._people.sessions
        first = sessions[same[0]]
        if first.arrived <= statement.time or len({sessions[s].board for s in same}) > 1:
            return same
        kit = self._of_kit[name_key(first.kit)]
        before = next((s for s in reversed(kit) if sessions[s].arrived <= statement.time), kit[0])
        return [first.id] if self.run[first.id] == self.run[before] else []

    def proposal(self, match: Match) -> str | None:
        """The session that a waiting row goes to if it is confirmed. None if that is unclear."""
        people = self._people
        same = self.with_number_of(match.row) or match.sessions
        candidates = [s for s in same if people.is_free(s)] if len(same) > 1 else same
        candidates = [session for session in candidates if session not in people.removed]
        return candidates[0] if len(candidates) == 1 else None

    def looks_mistyped(self, code: str, person: str) -> bool:
        """Whether nobody knows this code, and it looks like that person's."""
        return code not in self._people.known and shape(code) == shape(person)

    def _hold_rivals(self, matches: list[Match]) -> None:
        """Rows that give one session to different people."""
        people = self._people
        rivals: dict[str, dict[str, Match]] = defaultdict(dict)
        for match in matches:
            if match.row.name and len(match.sessions) == 1 and not match.doubt:
                rivals[match.sessions[0]][people.meant_by(match.row.name)] = match
        for session, by_person in rivals.items():
            for person, match in by_person.items():
                if len(by_person) > 1 and person != people.person[session]:
                    match.doubt = "number_reused"

    def _hold_changes_of_person(
        self, statement: Statement, matches: list[Match], waiting: set[str]
    ) -> None:
        people = self._people
        named_here = {people.meant_by(row.name) for row in statement.rows}
        settling = []
        for match in matches:
            if match.doubt or match.row.confirm or not (match.row.name and match.sessions):
                continue
            match.doubt = self._doubt_of_change(match, named_here)
            if match.doubt and self._settles_a_problem(match, matches, named_here, waiting):
                settling.append(match)
        # Where other rows of the kit are wrong too, the whole sheet is more likely a row out.
        doubts = Counter(self._kit_of(match) for match in matches if match.doubt)
        doubts.subtract(self._kit_of(match) for match in settling)
        for match in settling:
            if not (match.by_number_alone and doubts[self._kit_of(match)]):
                match.doubt = None

    def _kit_of(self, match: Match) -> str:
        return name_key(self._people.sessions[match.sessions[0]].kit)

    def _doubt_of_change(self, match: Match, named_here: set[str]) -> Doubt | None:
        people, row = self._people, match.row
        session = people.sessions[match.sessions[0]]
        before, person = people.person[session.id], people.meant_by(row.name)
        if person == before:
            return None
        if session.id in people.removed:
            return "changes_person"
        code = people.key(session.code)
        if code and code != person:
            others = (people.key(people.sessions[s].code) for s in people.members[person])
            if any(other != code for other in others) or (row.code and match.by_number_alone):
                return "contradicts_code"
        is_named = before in people.known or before in named_here
        if match.by_number_alone and is_named and not people.is_nameless(session.id):
            return "changes_person"
        return None

    def _settles_a_problem(
        self, match: Match, matches: list[Match], named_here: set[str], waiting: set[str]
    ) -> bool:
        people = self._people
        session = people.sessions[match.sessions[0]]
        before, person = people.person[session.id], people.meant_by(match.row.name)
        if match.row.file and session.id in waiting:
            return True
        if before not in named_here and self.looks_mistyped(before, person):
            return True
        if session.id not in people.in_doubt(before):
            return False
        # A sheet that skips a repeat ends like this: its last row names the next session's person.
        kit = name_key(session.kit)
        numbers = {m.row.seq for m in matches if name_key(m.row.kit) == kit}
        following = self.by_number.get((kit, (session.seq or 0) + 1), ())
        skipped = len(numbers) > 1 and (session.seq or 0) + 1 not in numbers
        return not (skipped and any(people.person[other] == person for other in following))

    def _hold_shifted_labels(self, statement: Statement, matches: list[Match]) -> None:
        """Rows that name nobody, on a sheet that passes a repeat and ends a session early."""
        people = self._people
        by_kit = defaultdict(list)
        for match in matches:
            if match.by_number_alone and not (match.row.name or match.doubt) and match.sessions:
                by_kit[name_key(match.row.kit)].append(match)
        for kit, rows in by_kit.items():
            rows.sort(key=lambda match: match.row.seq or 0)
            covered = [people.person[match.sessions[0]] for match in rows]
            left_over = any(
                people.sessions[session].arrived <= statement.time
                and people.is_free(session)
                and people.person[session] not in covered
                for session in self.by_number.get((kit, (rows[-1].row.seq or 0) + 1), ())
            )
            if not left_over:
                continue
            repeat = next((i for i, person in enumerate(covered) if person in covered[:i]), None)
            for match in rows[repeat:] if repeat else ():
                if not match.row.confirm and match.key not in self.placed:
                    match.doubt = "numbers_shifted"
