"""What a call has done to a study's books, and what they still lack."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from eegscreen.books.claims import plain_label
from eegscreen.books.ledger import Ledger
from eegscreen.books.manifest import MANIFEST, editable_cells
from eegscreen.books.names import name_key, typed
from eegscreen.books.statements import EXCLUDED, LABEL, Statement
from eegscreen.books.types import Books, Problem, Session


@dataclass(frozen=True, kw_only=True)
class Collection:
    """What one call did, and what the whole folder still lacks. It tells no verdict."""

    manifest: Path
    kit: str | None
    collected: tuple[str, ...]  # the files' names
    damaged: tuple[int, ...]  # the numbers of signals that fail their checksum on the kit
    sessions: int  # in the manifest
    unlabelled: tuple[str, ...]
    unmatched_rows: tuple[str, ...]  # of the sheet, each with the reason
    notes: tuple[str, ...]  # with the changes among them
    changes: tuple[str, ...] = ()  # each value that has replaced another
    problems: tuple[Problem, ...] = ()
    left_out: int = 0  # sessions that are excluded, or of people who have withdrawn

    def to_json(self) -> dict[str, Any]:
        values = {known.name: getattr(self, known.name) for known in fields(self)}
        values = {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}
        problems = [problem.to_json() for problem in self.problems]
        return values | {"manifest": str(self.manifest), "problems": problems}

    def describe(self) -> str:
        """For a person to read. The notes are not in it."""
        lines = [f"Signals collected from {self.kit}: {len(self.collected)}."] if self.kit else []
        if self.sessions or not self.kit:
            labelled = self.sessions - len(self.unlabelled) - self.left_out
            left_out = f", {self.left_out} excluded or withdrawn" if self.left_out else ""
            lines.append(
                f"Sessions in {self.manifest}: {self.sessions}, {labelled} with a label{left_out}."
            )
        for title, items in (
            ("With no label, so left out of training (add them with --labels):", self.unlabelled),
            ("Rows of the sheet that were not used:", self.unmatched_rows),
            ("Problems to settle:", [f"{p.code}: {p.message}" for p in self.problems]),
        ):
            if items:
                lines += [title, *(f"  {item}" for item in items)]
        return "\n".join(lines)


def report(
    ledger: Ledger, before: Books, *, sheet: Statement | None = None, notes: Iterable[str] = ()
) -> Collection:
    """Of a ledger that has been committed, or of a folder that is still empty."""
    derived = ledger.derived
    books = derived.books
    changes = _changes(before, books)
    return Collection(
        manifest=ledger.folder / MANIFEST,
        kit=None,
        collected=(),
        damaged=(),
        sessions=len(books.sessions),
        unlabelled=books.unlabelled,
        unmatched_rows=derived.findings.unused.listed(sheet) if sheet else (),
        notes=(
            *dict.fromkeys([*notes, *ledger.notes]),
            *changes,
            *(derived.findings.overruled(sheet) if sheet else ()),
            *_reminders(books),
        ),
        changes=changes,
        problems=books.problems,
        left_out=sum(bool(session.excluded) for session in books.sessions),
    )


def _changes(before: Books, after: Books) -> tuple[str, ...]:
    """A cell that is only filled in is no change."""
    earlier = {session.id: session for session in before.sessions}
    changes = []
    for session in after.sessions:
        as_recorded = replace(session, subject=session.code or session.subject)
        old = earlier.get(session.id, as_recorded)
        if old != session and (said := _differences(old, session)):
            who = old.subject if old.named else session.subject if session.named else None
            changes.append(
                f"{f'{who} ({session.name})' if who else session.name}: {'; '.join(said)}."
            )
    return tuple(changes)


def _differences(old: Session, new: Session) -> list[str]:
    said = []
    was, now = editable_cells(old), editable_cells(new)
    if old.excluded != new.excluded:
        state = "has withdrawn" if new.withdrawn else f"is excluded ({new.excluded})"
        said.append(state if new.excluded else "is in the study again")
    for column in dict.fromkeys(["subject", LABEL, *was]):
        before, after = was[column], now.get(column, "")
        if column == LABEL:
            before, after = plain_label(before), plain_label(after)
        is_blank = not before or (column == "subject" and not old.named)
        is_hidden = column == EXCLUDED or (column == LABEL and new.excluded)
        if not is_blank and not is_hidden and name_key(before) != name_key(after):
            said.append(f"the {column} was {before}, and is now {after or 'empty'}")
    return said


def _reminders(books: Books) -> list[str]:
    notes = [
        f"{subject} has withdrawn, and is in no analysis. To delete their recordings too, type "
        f"`eegscreen withdraw {typed(str(books.folder))} --subject {typed(subject)}`."
        for subject in dict.fromkeys(s.subject for s in books.sessions if s.withdrawn)
    ]
    if count := sum(bool(s.label_word) and not s.named and bool(s.kit) for s in books.sessions):
        notes.append(
            f"Labelled sessions with no code: {count}. Each counts as a person of its own. If "
            "anyone was recorded twice, give the sheet a column `subject`, or training will "
            "flatter itself."
        )
    return notes
