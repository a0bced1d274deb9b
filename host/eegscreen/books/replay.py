"""Goes through all that the team has said, oldest first."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from eegscreen.books.claims import Claim, plain_label
from eegscreen.books.matching import Match, Matcher, RowKey
from eegscreen.books.people import People
from eegscreen.books.recorded import Recorded
from eegscreen.books.statements import EXCLUDED, LABEL, WITHDRAWN, Row, Statement

# These describe the recording, and stay with it when it turns out to be someone else's.
_OF_THE_RECORDING = (EXCLUDED, "condition", "device_note")


@dataclass(slots=True)
class Cell:
    """A cell that is remembered without being believed: a faulty one, or one given again."""

    match: Match
    column: str
    order: int  # of its statement
    person: str  # for a row about a person


class Replay:
    """Who was recorded when, what is said of them, and which rows are in doubt."""

    def __init__(self, recorded: Sequence[Recorded], statements: Sequence[Statement]) -> None:
        self.people = People(recorded, statements)
        self.matcher = Matcher(self.people)
        self.waiting: dict[RowKey, Match] = {}
        self.faults: dict[tuple[RowKey, str], Cell] = {}
        self.repeated: dict[tuple[RowKey, str], Cell] = {}
        self.matches: dict[str, list[Match]] = {}  # by statement
        self.split: dict[str, int] = {}  # when each person last lost a session to another
        self.edits: dict[str, int] = defaultdict(int)
        self._dismissed: set[tuple[RowKey, str]] = set()
        self._by_code: dict[str, list[str]] = defaultdict(list)
        self._earlier_sheets: set[int] = set()
        self._order, self._again = 0, False
        for session in self.people.sessions.values():
            self._by_code[self.people.key(session.code)].append(session.id)
        for order, statement in enumerate(statements):
            self._order = order
            self._hear(statement)

    def is_unlisted(self, session: str) -> bool:
        """Whether an earlier version's manifest lacked it, and nobody has said why."""
        people = self.people
        return people.sessions[session].unlisted and not (
            self.edits.get(session) or people.claims.about("", [session], EXCLUDED)
        )

    def _hear(self, statement: Statement) -> None:
        people = self.people
        if statement.kind in ("edit", "amend"):  # there a name means just what it says
            for row in statement.rows:
                if row.session:
                    people.renamed.pop(people.key(row.subject), None)
        waiting = {session for match in self.waiting.values() for session in match.sessions}
        matches = self.matches[statement.id] = self.matcher.match(statement, waiting)
        content = hash(tuple((row.seq, row.name, *row.values.values()) for row in statement.rows))
        self._again = content in self._earlier_sheets
        self._earlier_sheets.add(content)
        for row in statement.rows:
            if row.settles:
                self._settle(row)
        self._close_waiting_rows(matches)
        # Those about a session go first: they may give it the name that another row goes by.
        for match in matches:
            self._hear_of_a_session(match)
        codes_here = {people.key(row.code) for row in statement.rows if not row.subject}
        for index, row in enumerate(statement.rows):
            if row.is_about_a_person and row.name:
                match = Match(
                    statement, index, row, (people.key(row.code), people.key(row.subject))
                )
                self._hear_of_a_person(match, codes_here)
                matches.append(match)

    def _settle(self, row: Row) -> None:
        for key, match in list(self.waiting.items()):
            if match.reference == row.settles:
                del self.waiting[key]
                self.matcher.placed[key] = [row.session] if row.session else []
        for place, cell in list(self.faults.items()):
            if cell.match.reference == row.settles and not row.session:
                del self.faults[place]
                self._dismissed.add(place)

    def _close_waiting_rows(self, matches: list[Match]) -> None:
        """A waiting row gives way to a new one that says who its session or its person is."""
        if not self.waiting:
            return
        people, placed = self.people, self.matcher.placed
        news = [m for m in matches if m.sessions and not m.doubt and m.key not in placed]
        sessions = {s for m in news if m.row.name or m.row.file for s in m.sessions}
        labelled = {s for m in news if LABEL in m.row.values for s in m.sessions}
        by_source = {(m.statement.source, m.key[0]) for m in news}
        by_source |= {(m.statement.source, people.meant_by(m.row.name)) for m in news if m.row.name}
        for key, match in list(self.waiting.items()):
            same = self.matcher.with_number_of(match.row) or match.sessions
            open_ones = [s for s in same if people.is_free(s)] if len(same) > 1 else same
            answers = sessions if match.row.name else sessions | labelled
            answered = answers.issuperset(open_ones or match.sessions)
            mended = any((match.statement.source, part) in by_source for part in key)
            if answered or mended:
                del self.waiting[key]
                # If it agrees with the answer, its values count when it is given again.
                placed.setdefault(key, [])

    def _hear_of_a_session(self, match: Match) -> None:
        people, row = self.people, match.row
        person = people.meant_by(row.name)
        self._note_faults(match, person)
        if match.doubt or not match.sessions:
            people.awaited.add(person)
        if person and row.values.get(WITHDRAWN):  # whichever session is theirs
            self._claim(match, person, WITHDRAWN)
        if match.doubt:
            self.waiting[match.key] = match
            return
        if match.sessions:
            self.waiting.pop(match.key, None)
            self.matcher.placed[match.key] = match.sessions
        for session in match.sessions:
            if session in people.removed:
                continue
            self.edits[session] += match.statement.kind == "edit"
            before = people.person[session]
            joins = bool(person) and person != before and bool(people.members[person])
            if person and person != before:
                people.move(session, people.spelling.get(person, row.name))
                self.split[before] = self._order
            elif row.subject and match.statement.kind in ("edit", "amend"):
                people.spelling[person] = row.subject
            if row.subject and match.statement.kind != "record":
                people.vouch(session, self._order)
            if row.same_person:
                people.join(people.person[session], [session, *row.seen])
            self._claim_for_session(match, session, joins=joins)

    def _claim_for_session(self, match: Match, session: str, *, joins: bool) -> None:
        people, row = self.people, match.row
        person = people.person[session]
        nameless = people.is_nameless(session)
        if not nameless and (row.name or row.values):
            people.known.add(person)
        # A sheet's row that names nobody is about whoever sat there.
        by_seat = nameless or (not row.name and match.statement.kind == "sheet")
        for column in row.values:
            under = "" if by_seat or column in _OF_THE_RECORDING else person
            self._claim(match, person, column, session=session, under=under, joins=joins)
            if column == WITHDRAWN and not nameless:
                self._claim(match, person, column)
        for column, value in row.fallback.items():
            claim = Claim(value=value, order=self._order, statement=match.statement, row=row)
            claim.session, claim.under, claim.weak = session, person, True
            people.claims.add(person, column, claim)

    def _hear_of_a_person(self, match: Match, codes_here: set[str]) -> None:
        people, row = self.people, match.row
        code, subject = people.key(row.code), people.key(row.subject)
        if code and subject and code != subject:
            self._rename(match, code, subject)
        person = people.meant_by(row.name)
        if not subject and person != code and person in codes_here:
            person = code  # the sheet has a row for each, so they are two people
        self._note_faults(match, person)
        if match.doubt:
            self.waiting[match.key] = match
            return
        if row.code and "code" in row.faults and not people.members[person]:
            return  # a date, which is nobody's code
        people.known.add(person)
        people.spelling.setdefault(person, row.name)
        match.sessions = list(people.members[person])
        if not match.sessions and self._by_code.get(code or subject):
            match.why_not = "the sessions with that code have been given to someone else"
        if row.same_person:
            people.join(person, row.seen)
        for column in row.values:
            self._claim(match, person, column)

    def _rename(self, match: Match, code: str, subject: str) -> None:
        """A row that gives a code on the kit another name in the study."""
        people, row = self.people, match.row
        old = people.renamed.get(code, code)
        if old == subject or (match.key in self.matcher.placed and not row.confirm):
            return
        sessions = [s for s in self._by_code.get(code, ()) if people.person[s] == old]
        if old != code:  # the subject was only one of its names, and keeps any other sessions
            old_name_goes = len(sessions) == len(people.members[old])
        else:
            sessions, old_name_goes = list(people.members[code]), True
        sessions = [session for session in sessions if session not in people.removed]
        others = (people.key(people.sessions[s].code) for s in people.members[subject])
        recorded = any(people.renamed.get(other) != subject for other in others)
        mistyped = self.matcher.looks_mistyped(old, subject)
        if sessions and subject in people.erased and not row.confirm:
            match.sessions, match.doubt = sessions, "names_withdrawn"
            return
        if sessions and recorded and not (row.confirm or mistyped):
            match.sessions, match.doubt = sessions, "contradicts_code"
            return
        self.matcher.placed[match.key] = sessions
        if old_name_goes and not (
            people.claims.has_label(old) and people.claims.has_label(subject)
        ):
            people.claims.rename(old, subject)
            for session in sessions:
                people.claims.carry_over(session, old, subject)
        # A code that has kept a label of its own is someone else's, and was typed by mistake.
        if not people.claims.has_label(code) and code not in people.erased:
            people.renamed[code] = subject
        for session in sessions:
            people.move(session, row.subject)

    def _claim(
        self,
        match: Match,
        person: str,
        column: str,
        *,
        session: str = "",
        under: str = "",
        joins: bool = False,
    ) -> None:
        statement, claims = match.statement, self.people.claims
        value = match.row.values[column]
        if statement.kind == "sheet" and not match.row.confirm:
            target = (session, under) if session else ("", person)
            said = plain_label(value) if column == LABEL else value
            is_news = claims.is_news(target, column, said, statement, again=self._again)
            if not (is_news or self._is_an_answer(match, person)):
                self.repeated[match.key, column] = Cell(match, column, self._order, person)
                return
        self.repeated.pop((match.key, column), None)
        claim = Claim(
            value=value,
            order=self._order,
            statement=statement,
            row=match.row,
            session=session,
            under=under,
            corrects=(statement.kind == "amend" or bool(match.row.stamp)) and not joins,
            joins=joins,
        )
        claims.add(person, column, claim)

    def _is_an_answer(self, match: Match, person: str) -> bool:
        """Whether a new sheet was written for this row, or says which of two labels is right."""
        chooses = match.row.is_about_a_person and self.people.has_two_labels(person)
        return not self._again and (len(match.statement.rows) == 1 or chooses)

    def _note_faults(self, match: Match, person: str) -> None:
        for column in match.row.faults:
            place = (match.key, column)
            if place not in self._dismissed:
                first = self.faults.get(place)
                self.faults[place] = Cell(
                    match, column, first.order if first else self._order, person
                )
