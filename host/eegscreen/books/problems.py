"""Puts each doubt into words, with the commands that settle it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from eegscreen.books.claims import Claim, plain_label
from eegscreen.books.names import (
    could_become,
    erased_name,
    name_key,
    one_slip_apart,
    shape,
    typed,
)
from eegscreen.books.replay import Cell, Replay
from eegscreen.books.statements import LABEL, Statement
from eegscreen.books.types import Problem, Session
from eegscreen.books.unused_rows import UnusedRows
from eegscreen.books.wording import Wording, listing

_MOST_COMPARISONS = 200_000  # of codes that may be one slip apart


class Findings:
    """What is unsettled in a study, once all that was said has been gone through."""

    def __init__(
        self,
        folder: Path,
        replay: Replay,
        sessions: Sequence[Session],
        statements: Sequence[Statement],
    ) -> None:
        self._replay, self._people, self._matcher = replay, replay.people, replay.matcher
        self.sessions = {session.id: session for session in sessions}
        self._statements = statements
        # The sessions of each person that have not been left out.
        self._active: dict[str, list[Session]] = defaultdict(list)
        for session in sessions:
            if not session.excluded:
                self._active[self._people.person[session.id]].append(session)
        self._words = Wording(folder, self.sessions, replay.matcher)
        self.unused = UnusedRows(replay, statements, self._words)
        self.faults = [cell for cell in replay.faults.values() if self._is_open(cell)]

    def problems(self) -> Iterator[Problem]:
        yield from self.unused.problems()
        for person, sessions in self._active.items():
            yield from self._reused_code(person)
            yield from self._doubtful_label(person, sessions)
        yield from self._old_labels()
        yield from self._unknown_codes()
        yield from self._missed_withdrawals()
        yield from self._reused_numbers()
        yield from self._faulty_cells()
        yield from self._files()

    def overruled(self, statement: Statement) -> list[str]:
        """The cells of a sheet that were given before, and have been corrected since."""
        notes = []
        for cell in self._replay.repeated.values():
            if cell.match.statement is statement and (claim := self._correction(cell)):
                row = cell.match.row
                notes.append(
                    f"{statement.source}, {row} still has the {cell.column} "
                    f"{row.values[cell.column] or 'none'}, and changes nothing. The correction "
                    f"stands: {claim}."
                )
        return notes

    def _reused_code(self, person: str) -> Iterator[Problem]:
        if not (ids := self._people.in_doubt(person)):
            return
        sessions = [self.sessions[session] for session in ids]
        subject = sessions[0].subject
        one = self._words.amend("--subject", typed(subject), "--same-person")
        yield Problem(
            code="code_reused",
            message=f"{subject} has {len(ids)} good sessions: {listing(s.name for s in sessions)}. "
            f"If they are one person's, type {one}. "
            "If one is someone else's, give it that person's code, as in "
            f"{self._words.amend(self._words.session_flag(sessions[-1]), '--subject CODE')}. "
            "A sheet that gives each of them a `subject` settles it too.",
            sessions=tuple(ids),
        )

    def _label_problem(self, code: str, text: str, sessions: Sequence[Session]) -> Problem:
        command = self._words.amend("--subject", typed(sessions[0].subject), "--label patient")
        return Problem(
            code=code,
            message=f"{sessions[0].subject} ({listing(s.name for s in sessions)}) {text}. Say "
            f"which is right with {command}, or the same with `--label control`.",
            sessions=tuple(session.id for session in sessions),
        )

    def _doubtful_label(self, person: str, sessions: list[Session]) -> Iterator[Problem]:
        claims, members = self._people.claims, self._people.members[person]
        labels = claims.labels(person, members)
        if len(labels) > 1:
            text = f"has two labels, and so none for now: {listing(map(str, labels))}"
            yield self._label_problem("two_labels", text, sessions)
        elif labels and sessions[0].label_word and not sessions[0].label:
            text = f'has the label "{labels[0].value}", which could mean patient or control'
            yield self._label_problem("unknown_label", text, sessions)
        elif (
            labels and labels[0].order < self._replay.split.get(person, 0) and not labels[0].session
        ):
            # Each of the two people who shared the code may have been given a label under it.
            said = {
                plain_label(c.value): c for c in claims.about(person, members, LABEL) if c.value
            }
            if len(said) > 1:
                given = listing(map(str, said.values()))
                text = f"shared its code with someone else, and was given {given}"
                yield self._label_problem("two_labels", text, sessions)

    def _person_of(self, cell: Cell) -> str:
        match = cell.match
        is_placed = match.sessions and not match.row.is_about_a_person and not match.doubt
        return self._people.person[match.sessions[0]] if is_placed else cell.person

    def _holding(self, cell: Cell) -> Claim | None:
        people, person = self._people, self._person_of(cell)
        members = people.members.get(person, {})
        if cell.column == LABEL:
            return next(reversed(people.claims.labels(person, members)), None)
        session = "" if cell.match.row.is_about_a_person else next(iter(cell.match.sessions), "")
        return people.claims.holding(person, members, session, cell.column)

    def _correction(self, cell: Cell) -> Claim | None:
        """What overrules a cell that was given again, unless it has been said since."""
        claim, value = self._holding(cell), cell.match.row.values[cell.column]
        if not claim or claim.order > cell.order or self._person_of(cell) not in self._active:
            return None
        return claim if name_key(plain_label(claim.value)) != name_key(plain_label(value)) else None

    def _old_labels(self) -> Iterator[Problem]:
        found: dict[str, str] = {}
        cells = (cell for cell in self._replay.repeated.values() if cell.column == LABEL)
        for cell in sorted(cells, key=lambda cell: cell.order):
            claim, person = self._correction(cell), self._person_of(cell)
            if not claim:  # the correction has been given once more
                found.pop(person, None)
            elif claim.statement.kind != "amend" and not self._people.has_two_labels(person):
                found[person] = (
                    f"is {cell.match.row.values[LABEL] or 'given no label'} again in "
                    f"{cell.match.statement}, {cell.match.row.where}, after a correction that "
                    f"still stands: {claim}"
                )
        for person, text in found.items():
            yield self._label_problem("old_label", text, self._active[person])

    def _unknown_codes(self) -> Iterator[Problem]:
        people = self._people
        unknown = [
            sessions
            for person, sessions in self._active.items()
            if sessions[0].named and not people.claims.about(person, people.members[person], LABEL)
        ]
        known = sorted(people.known - people.erased) if unknown else []
        alike = defaultdict(list)
        for person in known:
            alike[shape(person)].append(person)
        unrecorded = [person for person in known if not people.members.get(person)]
        if len(unknown) * len(unrecorded) > _MOST_COMPARISONS:
            unrecorded = []
        waiting = {session for match in self.unused.waiting for session in match.sessions}
        withdrawn = {code for statement in self._statements for code in statement.alike}
        for sessions in (sessions for sessions in unknown if sessions[0].id not in waiting):
            person = people.person[sessions[0].id]
            guesses = [other for other in alike.get(shape(person), ()) if other != person]
            if person not in people.known:
                guesses = guesses or [
                    other for other in unrecorded if one_slip_apart(person, other)
                ]
            if not guesses:
                if erased_name(f"like {shape(person)}") in withdrawn:
                    yield self._like_a_withdrawn_code(sessions)
                continue
            names, session = [people.spelling[guess] for guess in guesses[:3]], sessions[0]
            flag = self._words.session_flag(session)
            command = self._words.amend(flag, "--subject", typed(names[0]))
            yield Problem(
                code="code_unknown",
                message=f"{session.name} has the code {session.subject}, which no sheet labels. "
                f"Is it {' or '.join(names)}? If so, type {command}. If the code is right, give "
                f"{session.subject} a label.",
                sessions=tuple(session.id for session in sessions),
            )

    def _like_a_withdrawn_code(self, sessions: list[Session]) -> Problem:
        code = sessions[0].subject
        return Problem(
            code="code_unknown",
            message=f"{sessions[0].name} has the code {code}, which looks like that of someone who "
            f"has withdrawn. If it is theirs, type `eegscreen withdraw {self._words.folder} "
            f"--subject {typed(code)}`. If not, give {code} a label.",
            sessions=tuple(session.id for session in sessions),
        )

    def _missed_withdrawals(self) -> Iterator[Problem]:
        """`withdrawn` under a code that has no session, though one has or had a code like it."""
        people, withdraw = self._people, f"eegscreen withdraw {self._words.folder} --subject"
        for person in sorted(people.known - people.erased):
            if people.members.get(person) or not people.has_withdrawn(person):
                continue
            code = people.spelling.get(person, person)
            labelled = (s for s in self.sessions.values() if s.label_word)
            if meant := [
                s for s in labelled if shape(code) in map(shape, (s.subject, s.code or ""))
            ]:
                yield Problem(
                    code="withdrawal_unmatched",
                    message=f"{code} has withdrawn, but no session is theirs. {meant[0].name} is "
                    f"{meant[0].subject}, and still in the study. If that is the same person, type "
                    f"`{withdraw} {typed(meant[0].subject)}`. If not, type `{withdraw} "
                    f"{typed(code)}`.",
                    sessions=tuple(session.id for session in meant),
                )

    def _reused_numbers(self) -> Iterator[Problem]:
        """A session that nobody has spoken of, though a sheet has had a row with its number."""
        people = self._people
        waiting = {
            s for match in self.unused.waiting for s in self._matcher.with_number_of(match.row)
        }
        rows_for = {key[0] for key in self._matcher.placed}
        for number, same in self._matcher.by_number.items():
            if len(same) < 2 or number not in rows_for:
                continue
            free = [s for s in same if people.is_free(s) and people.is_nameless(s)]
            for session in (self.sessions[s] for s in free if s not in waiting):
                others = listing(
                    self._words.described(other) for other in same if other != session.id
                )
                command = self._words.amend(
                    self._words.session_flag(session), "--subject CODE --label patient"
                )
                yield Problem(
                    code="number_reused",
                    message=f"{session.file} is {session.name}, and so is {others}, as after a "
                    "`flash`. Check that the earlier one is labelled rightly. Say whose the new "
                    f"one is with {command}, or in a sheet with a column `file`.",
                    sessions=tuple(same),
                )

    def _meant_by_date(self, cell: Cell) -> list[Session]:
        date = cell.match.row.code
        return [s for s in self.sessions.values() if s.code and could_become(s.code, date)]

    def _is_open(self, cell: Cell) -> bool:
        people, match = self._people, cell.match
        if cell.column == "code":
            if match.sessions and not match.doubt:
                return False
            if meant := self._meant_by_date(cell):
                return not all(session.label_word or session.excluded for session in meant)
        if cell.column in ("code", "subject"):
            if match.sessions and all(people.named_in.get(s) for s in match.sessions):
                return False
            versions = [s for s in self._statements if s.source == match.statement.source]
            return versions[-1] is match.statement
        person = self._person_of(cell)
        if people.members.get(person) and person not in self._active:
            return False
        claims = people.claims.about(person, people.members.get(person, ()), cell.column)
        return not (claims and claims[-1].order > cell.order)

    def _faulty_cells(self) -> Iterator[Problem]:
        for cell in self.faults:
            statement, row = cell.match.statement, cell.match.row
            sessions = [self.sessions[s] for s in cell.match.sessions if s in self.sessions]
            what = f"{row.faults[cell.column]}, so it is not stored"
            if cell.column == "code":
                sessions = self._meant_by_date(cell)
                codes = "".join(f" {s.name} has the code {s.code}." for s in sessions)
                what = f"{row.faults['code']}, so the row is not used.{codes} A spreadsheet "
                what += "turns such codes into dates, unless their column is formatted as text"
            subject = sessions[0].subject if sessions else row.name
            remedy = "Mend the cell and give the sheet again"
            if cell.column == "code" and sessions:
                words = f"--label {row.values.get(LABEL) or 'LABEL'}"
                remedy += f", or type {self._words.amend('--subject', typed(subject), words)}"
            elif cell.column not in ("code", "subject") and subject:
                words = f"--set {cell.column}={cell.column.upper()}"
                remedy += f", or type {self._words.amend('--subject', typed(subject), words)}"
            yield Problem(
                code="bad_cell",
                message=f"In {statement}, {row}: {what}. {remedy}. To do without it, type "
                f"{self._words.amend('--reject', cell.match.short_reference)}.",
                sessions=tuple(session.id for session in sessions),
            )

    def _files(self) -> Iterator[Problem]:
        active = [session for sessions in self._active.values() for session in sessions]
        for session in (session for session in active if session.missing):
            command = self._words.amend(self._words.session_flag(session), "--exclude lost")
            yield Problem(
                code="file_missing",
                message=f"{session.file} of {session.subject} is gone, or another recording has "
                "overwritten it. Copy it in again from a backup, under a new name if need be. To "
                f"do without it, type {command}.",
                sessions=(session.id,),
            )
        if unlisted := [session for session in active if self._replay.is_unlisted(session.id)]:
            command = self._words.amend(self._words.session_flag(unlisted[0]), "--exclude REASON")
            files = listing(self._words.described(session.id) for session in unlisted)
            yield Problem(
                code="not_listed",
                message=f"The manifest had no row for {files}. "
                f"If a row was deleted to leave a session out, say so, as in {command}. For those "
                f"that were lost by accident, then type {self._words.amend('--include')}. "
                "A sheet with a reason, or no, in a column `exclude` does the same.",
                sessions=tuple(session.id for session in unlisted),
            )
