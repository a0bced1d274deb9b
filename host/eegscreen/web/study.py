"""The study's folder as the page shows and changes it, through the same door as the commands."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eegscreen import books
from eegscreen.errors import EegscreenError, KitError
from eegscreen.overview import overview, session_trace
from eegscreen.web.remedies import with_remedies
from eegscreen.web.wording import for_page

Report = dict[str, Any]


class Study:
    """Remembers what each change reported, so that a page that is reloaded can still show it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._collection: Report | None = None
        self._withdrawals: dict[str, Report] = {}
        self._changes = 0
        self._doing: str | None = None
        self._changing = threading.Lock()
        # Reading fills the cache, and must not put back what a withdrawal is taking out of it.
        self._reading = threading.Lock()

    def news(self) -> Report | None:
        """Differs whenever the folder may have changed. None until the page first changes it."""
        if not (self._changes or self._doing):
            return None
        return {"changes": self._changes, "doing": self._doing}

    def reports(self) -> Report:
        return {"collection": self._collection, "withdrawals": list(self._withdrawals.values())}

    def overview(self, plan: int | None) -> Report | None:
        """What `eegscreen overview` gives, or None while nothing has been collected."""
        if not (books.is_study(self.folder) or (self.folder / "manifest.csv").exists()):
            return None
        with self._reading:
            found = overview(self.folder, plan=plan)
        return found | {"problems": self._for_page(found["problems"])}

    def trace(self, file: str) -> Report:
        return session_trace(self.folder, file)

    def collect(self, work: Callable[[], books.Collection]) -> Report:
        """Run a collection. Its report, or why it failed, stays until the next one."""
        with self._change("collecting"):
            self._collection = None
            try:
                self._collection = self._report(work())
            except EegscreenError as error:
                self._collection = {"failure": for_page(str(error))}
                raise
            return self._collection

    def amend(self, **correction: Any) -> Report:
        """`correction` holds the arguments of `books.amend`."""
        with self._change("amending"):
            report = self._report(books.amend(self.folder, **correction))
            if self._collection and "failure" not in self._collection:
                self._collection = _brought_up_to_date(self._collection, report)
            return report

    def withdraw(self, subject: str, *, dry_run: bool) -> Report:
        if dry_run:
            plan = books.withdraw(self.folder, subject, dry_run=True)
            return plan.to_json() | {"question": plan.question()}
        with self._change("withdrawing"), self._reading:
            done = books.withdraw(self.folder, subject)
            self._collection = None  # it may name the person
            self._withdrawals[done.subject.casefold()] = done.to_json()
            return done.to_json()

    @contextmanager
    def _change(self, doing: str) -> Iterator[None]:
        if not self._changing.acquire(blocking=False):
            raise KitError("The study's folder is being changed already. Wait until that is done.")
        self._doing = doing
        try:
            yield
        finally:
            self._changes += 1
            self._doing = None
            self._changing.release()

    def _report(self, done: books.Collection) -> Report:
        report = done.to_json()
        notes = [for_page(note) for note in done.notes]
        return report | {"notes": notes, "problems": self._for_page(report["problems"])}

    def _for_page(self, problems: list[Report]) -> list[Report]:
        return [one | {"parts": with_remedies(one["message"], self.folder)} for one in problems]


def _brought_up_to_date(collection: Report, correction: Report) -> Report:
    """What a collection said of the kit stands. What it said of the folder may have changed."""
    on_kit = [
        problem for problem in collection["problems"] if problem["code"] == "withdrawn_on_kit"
    ]
    counts = {key: correction[key] for key in ("sessions", "unlabelled", "left_out")}
    notes = collection["notes"] + correction["changes"]
    return collection | counts | {"notes": notes, "problems": on_kit + correction["problems"]}
