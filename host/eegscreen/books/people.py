"""Whose each session is, and where two people may have been taken for one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from eegscreen.books.claims import Claims
from eegscreen.books.names import erased_name, name_key
from eegscreen.books.recorded import Recorded
from eegscreen.books.statements import EXCLUDED, WITHDRAWN, Statement

_MOST_YEARS_IN_A_STUDY = 5


class People:
    """A person is known by a key, which is the same for every spelling of their code."""

    def __init__(self, recorded: Sequence[Recorded], statements: Sequence[Statement]) -> None:
        self.claims = Claims(statements)
        self.erased = {name for statement in statements for name in statement.erased}
        self.removed = {s.id: s for statement in statements for s in statement.removed}
        sessions = [s for s in recorded if s.id not in self.removed] + list(self.removed.values())
        sessions.sort(key=lambda session: (session.arrived, session.id))
        self.sessions = {session.id: session for session in sessions}
        self.person: dict[str, str] = {}
        self.members: dict[str, dict[str, None]] = defaultdict(dict)
        self.spelling: dict[str, str] = {}
        self.known: set[str] = set()  # those of whom the team has said anything
        self.awaited: set[str] = set()  # those named in rows that have no session yet
        self.renamed: dict[str, str] = {}  # from a code on the kit to the subject that it means
        self.named_in: dict[str, set[int]] = defaultdict(set)  # statements that say whose it is
        self.earlier_names: dict[str, list[str]] = defaultdict(list)  # with the present one
        self._names_in: dict[int, set[str]] = defaultdict(set)
        self._one_person: dict[str, set[str]] = defaultdict(set)
        for session in sessions:
            self.move(session.id, session.first_subject)

    def key(self, name: str) -> str:
        if name and self.erased and (erased := erased_name(name)) in self.erased:
            return erased
        return name_key(name)

    def meant_by(self, name: str) -> str:
        """The person whom a code or a subject means by now."""
        key = self.key(name)
        return self.renamed.get(key, key)

    def move(self, session: str, name: str) -> None:
        key = self.key(name)
        if (before := self.person.get(session)) is not None:
            del self.members[before][session]
            self.named_in.pop(session, None)
        self.person[session] = key
        self.members[key][session] = None
        self.spelling.setdefault(key, name)
        self.earlier_names[session].append(name)

    def vouch(self, session: str, order: int) -> None:
        """The statement of this order says in so many words whose the session is."""
        self.named_in[session].add(order)
        self._names_in[order].add(self.person[session])

    def join(self, person: str, sessions: Iterable[str]) -> None:
        """The team says that these sessions are of one person."""
        self._one_person[person].update(sessions)

    def is_nameless(self, session: str) -> bool:
        recorded = self.sessions[session]
        return not recorded.code and self.person[session] == self.key(recorded.first_subject)

    def has_withdrawn(self, person: str) -> bool:
        claim = self.claims.holding(person, self.members.get(person, ()), "", WITHDRAWN)
        return person in self.erased or bool(claim and claim.value)

    def has_two_labels(self, person: str) -> bool:
        return len(self.claims.labels(person, self.members[person])) > 1

    def is_free(self, session: str) -> bool:
        """Whether nothing has been said of it, so that a row may well be meant for it."""
        spoken_of = self.person[session] in self.known or self.claims.last_said_of(session) >= 0
        return not spoken_of and session not in self.removed

    def in_doubt(self, person: str) -> list[str]:
        """A person's good sessions, if nobody has said that they are really one person's."""
        members = self.members[person]
        if len(members) < 2:
            return []
        good = [self.sessions[session] for session in members if self._counts(session)]
        ids = [session.id for session in good]
        if len(good) < 2 or self._one_person[person].issuperset(ids):
            return []
        by_code = defaultdict(list)
        for session in good:
            by_code[name_key(session.code)].append(session)
        doubtful = self._facts_differ(person, ids) or any(
            len(group) > 1 and not self._is_vouched(person, group)
            for group in ([good] if person.isdecimal() else by_code.values())
        )
        return ids if doubtful else []

    def _counts(self, session: str) -> bool:
        if not self.sessions[session].good or session in self.removed:
            return False
        claim = self.claims.holding(self.person[session], (), session, EXCLUDED)
        return not (claim and claim.value)

    def _is_vouched(self, person: str, group: list[Recorded]) -> bool:
        named_in = [self.named_in.get(session.id, set()) for session in group]
        if len({(name_key(session.kit), session.board) for session in group}) == 1:
            return all(named_in) or sum(bool(session.code) for session in group) == 1
        # Each kit's team may count its people from the start, so one sheet must name them all.
        # With bare numbers even that is no sign, unless the sheet is about this person alone.
        together = set.intersection(*named_in)
        return any(not person.isdecimal() or len(self._names_in[order]) == 1 for order in together)

    def _facts_differ(self, person: str, sessions: list[str]) -> bool:
        def said(column: str) -> set[str]:
            own = (self.claims.about(person, [session], column)[-1:] for session in sessions)
            return {
                c.value for last in own for c in last if c.statement.kind == "sheet" and c.session
            }

        ages = [float(age) for age in said("age") if age]
        far_apart = bool(ages) and max(ages) - min(ages) > _MOST_YEARS_IN_A_STUDY
        return far_apart or len({sex[:1].casefold() for sex in said("sex") if sex}) > 1
