"""Finds the session that a row means, and holds back a row that could be a mistake."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

from eegscreen.books.claims import plain_label
from eegscreen.books.names import erased_name, name_key, number_in, one_slip_apart, shape
from eegscreen.books.people import People
from eegscreen.books.statements import LABEL, Row, Statement

Doubt = Literal[
    "contradicts_code", "changes_person", "number_reused", "numbers_shifted", "names_withdrawn"
]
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

    @property
    def short_reference(self) -> str:
        """For a person to type."""
        return f"{self.statement.key}-{self.index + 1}"


class Matcher:
    """Judges all the rows of a statement by how things stood before it."""

    def __init__(self, people: People) -> None:
        self._people = people
        self.placed: dict[
            RowKey, list[str]
        ] = {}  # where each earlier row went; nowhere if rejected
        self.by_number: dict[tuple[str, int | None], list[str]] = defaultdict(list)
        self._by_file: dict[str, list[str]] = defaultdict(list)
        self._given_early: dict[RowKey, Statement] = {}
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
        """Whether the same board has since made a session with a number that is no higher."""
        own = self._people.sessions[session]
        others = (self._people.sessions[other] for other in self._of_kit[name_key(own.kit)])
        return any(
            other.time > own.time if other.time and own.time else other.arrived > own.arrived
            for other in others
            if other.board == own.board and (other.seq or 0) <= (own.seq or 0)
        )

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
            by_kit = defaultdict(list)
            for match in sorted(matches, key=lambda match: match.row.seq or 0):
                if match.row.seq is not None and not match.row.file and len(match.sessions) == 1:
                    by_kit[name_key(match.row.kit)].append(match)
            for kit, rows in by_kit.items():
                self._hold_respelled_codes(kit, rows)
                self._hold_rows_beside_wrong_ones(rows)
                if not any(match.row.name for match in rows):
                    self._hold_shifted_labels(kit, rows)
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
            # A merge may since have given that name to another recording.
            seen = [session for session in row.seen if session in people.sessions]
            match.sessions = seen or list(found or ())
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
        if not seen:
            self._given_early.setdefault(match.key, match.statement)
        if len(witnessed) == 1:
            match.sessions = witnessed
        elif fitting:
            match.sessions = [session for session in fitting if session in seen] or fitting[:1]
            if self._may_be_for_a_newcomer(row, person, seen):
                match.sessions, match.doubt = seen, "number_reused"
        elif same:
            match.by_number_alone = True
            # A row that once lacked its session is judged by that day, however often it is given.
            first = self._given_early.get(match.key) if not row.confirm else None
            if first or not seen:
                seen = self._came_later(first or match.statement, same)
            match.sessions = seen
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
        people = self._people
        is_expected = person in people.known and not people.members.get(person)
        is_alike = shape(code) == shape(person) or (is_expected and one_slip_apart(code, person))
        return code not in people.known and is_alike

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
        if person in people.erased:  # the session would be deleted, so nothing may be in doubt
            kit = self._of_kit.get(name_key(session.kit))
            was_flashed = match.by_number_alone and kit and self.run[kit[-1]] > 0
            is_plain = people.is_nameless(session.id) and not was_flashed
            return None if is_plain else "names_withdrawn"
        code = people.key(session.code)
        if code and code != person:
            others = (people.key(people.sessions[s].code) for s in people.members[person])
            if any(other != code for other in others) or (row.code and match.by_number_alone):
                return "contradicts_code"
        is_named = before in people.known or before in named_here
        if match.by_number_alone and is_named and not people.is_nameless(session.id):
            return "changes_person"
        return "changes_person" if self._undoes(session.id, person) else None

    def _undoes(self, session: str, person: str) -> bool:
        """A sheet that was written before a correction or a withdrawal may be given after it."""
        people = self._people
        was_theirs = person in map(people.key, people.earlier_names[session])
        return was_theirs or people.has_withdrawn(people.person[session])

    def _settles_a_problem(
        self, match: Match, matches: list[Match], named_here: set[str], waiting: set[str]
    ) -> bool:
        people = self._people
        session = people.sessions[match.sessions[0]]
        before, person = people.person[session.id], people.meant_by(match.row.name)
        if match.doubt == "names_withdrawn":
            return False
        if match.row.file and session.id in waiting and not self._undoes(session.id, person):
            return True
        if before not in named_here and self.looks_mistyped(before, person):
            return True
        shares_two_labels = len(people.members[before]) > 1 and people.has_two_labels(before)
        if not shares_two_labels and session.id not in people.in_doubt(before):
            return False
        # A sheet that skips a repeat ends like this: its last row names the next session's person.
        kit = name_key(session.kit)
        numbers = {m.row.seq for m in matches if name_key(m.row.kit) == kit}
        following = self.by_number.get((kit, (session.seq or 0) + 1), ())
        skipped = len(numbers) > 1 and (session.seq or 0) + 1 not in numbers
        return not (skipped and any(people.person[other] == person for other in following))

    def _is_new(self, match: Match) -> bool:
        """Whether it would go by its number to a session that it has not gone to before."""
        settled = match.doubt or match.row.confirm or match.key in self.placed
        return match.by_number_alone and not settled

    def _hold_respelled_codes(self, kit: str, rows: list[Match]) -> None:
        """A sheet that writes S07 for the code P007 contradicts it with S08."""
        people = self._people
        pairs = [
            (match, number_in(people.sessions[match.sessions[0]].code), number_in(match.row.name))
            for match in rows
            if people.sessions[match.sessions[0]].code and match.row.name
        ]
        new = [(match, said) for match, own, said in pairs if own != said and self._is_new(match)]
        respelled = (
            own == said and name_key(m.row.name) != name_key(people.sessions[m.sessions[0]].code)
            for m, own, said in pairs
        )
        if new and any(respelled):
            recorded = {number_in(people.sessions[session].code) for session in self._of_kit[kit]}
            for match, said in new:
                if said and said in recorded:
                    match.doubt = "contradicts_code"

    def _hold_rows_beside_wrong_ones(self, rows: list[Match]) -> None:
        """Sessions with no code, between the last code that a sheet has right and the next."""
        people = self._people
        stretches: list[list[Match]] = [[]]
        for match in rows:
            code = people.sessions[match.sessions[0]].code
            is_right = people.meant_by(code) == people.meant_by(match.row.name)
            if code and (is_right or number_in(code) == (number_in(match.row.name) or None)):
                stretches.append([])
            else:
                stretches[-1].append(match)
        for stretch in stretches:
            if any(match.doubt in ("contradicts_code", "names_withdrawn") for match in stretch):
                for match in filter(self._is_new, stretch):
                    match.doubt = "numbers_shifted"

    def _hold_shifted_labels(self, kit: str, rows: list[Match]) -> None:
        """Rows that name nobody, on a sheet that passes a repeat and ends a session early."""
        people = self._people
        covered = [people.person[match.sessions[0]] for match in rows]
        following = self.by_number.get((kit, (rows[-1].row.seq or 0) + 1), ()) if rows else ()
        relabels = any(
            match.row.values.get(LABEL) not in (None, plain_label(claim.value))
            for match, person in zip(rows, covered, strict=True)
            for claim in people.claims.labels(person, people.members[person])
        )
        left_over = any(
            people.sessions[session].arrived <= rows[0].statement.time
            and (relabels or people.is_free(session))
            and people.person[session] not in covered
            for session in following
        )
        if left_over:
            repeat = next((i for i, person in enumerate(covered) if person in covered[:i]), None)
            for match in filter(self._is_new, rows[repeat:] if repeat else ()):
                match.doubt = "numbers_shifted"
