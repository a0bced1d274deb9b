"""Labels, ages and the like: which of the things said about a person or a session holds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from eegscreen.books.statements import LABEL, WITHDRAWN, Row, Statement
from eegscreen.cohorts import CohortOptions
from eegscreen.cohorts.labels import vocabulary, word_key
from eegscreen.cohorts.types import CONTROL, PATIENT

CLASSES: dict[int | None, str] = {PATIENT: "patient", CONTROL: "control"}
_WORDS = {word: CLASSES[label] for word, label in vocabulary(CohortOptions()).items()}
_OF_THE_PERSON = ("sex", "family_id", WITHDRAWN)  # said of one session, these hold for all


@lru_cache(maxsize=256)
def plain_label(word: str) -> str:
    """The name of the class that a usual word stands for, and any other word as it is."""
    return _WORDS.get(word_key(word), word)


@dataclass(slots=True, kw_only=True)
class Claim:
    """One cell of one row."""

    value: str
    order: int  # of its statement
    statement: Statement
    row: Row
    session: str = ""  # none if it is said of a person
    under: str = ""  # the person whose session that was taken to be; it lapses for any other
    corrects: bool = False  # it is meant to replace what was said before
    joins: bool = False  # its row added the session to a person who had others
    weak: bool = False

    def __str__(self) -> str:
        where = f", {self.row}" if self.row.where else ""
        return f"{self.value or 'no label'} in {self.statement}{where}"


class Claims:
    """People are known by their keys, and sessions by their ids."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self._of_people: dict[str, dict[str, list[Claim]]] = defaultdict(dict)
        self._of_sessions: dict[str, dict[str, list[Claim]]] = defaultdict(dict)
        # For each target and column: every value given, and each sheet's last with its length.
        self._given: dict[tuple[str, str, str], set[str]] = defaultdict(set)
        self._last_given: dict[tuple[str, str, str, str], tuple[str, int]] = {}
        self._known: list[int] = []  # for each statement, a bit for each that it came after
        bits: dict[str, int] = {}
        for order, statement in enumerate(statements):
            known = 1 << order
            for parent in statement.after:
                known |= bits.get(parent, 0)
            bits[statement.id] = known
            self._known.append(known)

    def add(self, person: str, column: str, claim: Claim) -> None:
        """`person` matters only for a claim with no session."""
        said = self._of_sessions[claim.session] if claim.session else self._of_people[person]
        earlier = said.setdefault(column, [])
        claim.corrects |= any(c.under in ("", claim.under) and not c.weak for c in earlier)
        earlier.append(claim)

    def is_news(
        self, target: tuple[str, str], column: str, value: str, sheet: Statement, *, again: bool
    ) -> bool:
        """Whether a sheet's cell says something, or is an old one that has been given again.

        A cell that returns to an earlier value is news only if its own sheet was changed back.
        `again` says that the whole sheet has been given before.
        """
        given = self._given[*target, column]
        last, length = self._last_given.get((*target, column, sheet.source), (value, 0))
        # A short sheet of corrections under the same name is another sheet, not a later version.
        changed_back = last != value and not (again and length != len(sheet.rows))
        news = value not in given or changed_back or column == WITHDRAWN
        if news:
            given.add(value)
            self._last_given[*target, column, sheet.source] = (value, len(sheet.rows))
        return news

    def rename(self, old: str, new: str) -> None:
        for column, claims in self._of_people.pop(old, {}).items():
            merged = self._of_people[new].setdefault(column, [])
            merged[:] = sorted([*merged, *claims], key=_order)

    def carry_over(self, session: str, old: str, new: str) -> None:
        """For a session whose person has only got another name."""
        for claims in self._of_sessions.get(session, {}).values():
            for claim in claims:
                claim.under = new if claim.under == old else claim.under

    def has_label(self, person: str) -> bool:
        return LABEL in self._of_people.get(person, ())

    def last_said_of(self, session: str) -> int:
        """The order of the last statement about the session itself, or -1."""
        return max((c[-1].order for c in self._of_sessions.get(session, {}).values()), default=-1)

    def columns(self, person: str, sessions: Iterable[str]) -> set[str]:
        said = (self._of_sessions.get(session, ()) for session in sessions)
        return set(self._of_people.get(person, ())).union(*said)

    def about(self, person: str, sessions: Iterable[str], column: str) -> list[Claim]:
        """What has been said of a person and of these sessions of theirs, oldest first."""
        claims = list(self._of_people.get(person, {}).get(column, ()))
        for session in sessions:
            own = self._of_sessions.get(session, {}).get(column, ())
            claims += [claim for claim in own if claim.under in ("", person)]
        if len(claims) > 1:
            claims = sorted([claim for claim in claims if not claim.weak] or claims, key=_order)
        return claims

    def holding(
        self, person: str, sessions: Iterable[str], session: str, column: str
    ) -> Claim | None:
        """The last word on a column for one of a person's `sessions`."""
        claims = [] if column in _OF_THE_PERSON else self.about(person, [session], column)
        if not claims and column in (*_OF_THE_PERSON, "age"):
            claims = self.about(person, sessions, column)
        return claims[-1] if claims else None

    def labels(self, person: str, sessions: Iterable[str]) -> list[Claim]:
        """The claim that holds, or several that disagree, or none."""
        claims = self.about(person, sessions, LABEL)
        if len(claims) < 2:
            return claims
        last = claims[-1]
        since = max((c.order for c in claims if c.corrects or not c.session), default=0)
        live = {claim.session: claim for claim in claims if claim.order >= since}
        of_the_person = live.get("")
        if of_the_person and of_the_person.order < last.order and not last.joins:
            del live[""]  # a later row for one of their sessions corrects it
        # What was said in another folder, before the two were merged, has not been corrected.
        unheard = [c for c in claims if not self._known[last.order] >> c.order & 1]
        together = [c for c in claims if c.order == last.order]
        by_label = {plain_label(c.value): c for c in (*unheard[-1:], *live.values(), *together)}
        return sorted(by_label.values(), key=_order)


def _order(claim: Claim) -> int:
    return claim.order
