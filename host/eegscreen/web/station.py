"""What the server holds: its model, the one kit that it follows, that kit's log, and a study."""

import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from eegscreen.books import Collection, collect
from eegscreen.cohorts import CohortOptions
from eegscreen.errors import InputError, KitError
from eegscreen.kit import Erased
from eegscreen.model import Model
from eegscreen.web.logbook import Logbook
from eegscreen.web.sources import Source
from eegscreen.web.study import Study
from eegscreen.web.watch import Watch

STUDY_FOLDER = Path("eegscreen-study")


class Station:
    """Every tab of the page sees the same one. Signals are collected into the folder `out`."""

    def __init__(self, model: Model, out: Path = STUDY_FOLDER) -> None:
        self.model = model
        self.out = out.absolute()
        self.study = Study(self.out)
        self._collected: float | None = None  # the share so far
        self._stop_collecting = False
        self._watch: Watch | None = None
        self._logbook: Logbook | None = None
        self._changing = threading.Lock()
        self._closed = False

    @property
    def watch(self) -> Watch:
        if not (watch := self._watch):
            raise KitError("No kit is connected. Connect one on the Live tab.")
        return watch

    def snapshot(self) -> dict[str, Any]:
        """The kit and its signal, each None where there is none, and any news of the study."""
        study = {"study": news} if (news := self.study.news()) else {}
        if not (watch := self._watch):
            return {"kit": None, "signal": None, **study}
        state, silent = watch.state, watch.silent
        more = {"collecting": self._collected, "silent": silent and bool(state["session"])}
        return {
            "kit": state | watch.source.describe() | more,
            "signal": None if silent else watch.signal,
            **study,
        }

    def connect(self, make_source: Callable[[], Source]) -> None:
        with self._changing:
            if self._watch:
                raise KitError("A kit is connected already. Disconnect it first.")
            source = make_source()
            try:
                self._watch = Watch(source, self.model)
            except BaseException:
                source.close()
                raise
        if self._closed:
            self.disconnect()

    def disconnect(self) -> None:
        with self._changing:
            self._release()

    def read_log(self) -> Logbook:
        watch = self.watch
        self._logbook = logbook = Logbook(watch.kit, notes=watch.source.notes)
        return logbook

    def logbook(self, reading: str) -> Logbook:
        """The log as it was read, so that what is exported is what was shown."""
        logbook = self._logbook
        if not logbook or logbook.reading != reading:
            raise KitError("This list is out of date. Read the log again.")
        return logbook

    def collect(
        self,
        labels: Path | None,
        options: CohortOptions,
        *,
        keep: Sequence[str] = (),
        source: str | None = None,
    ) -> Collection:
        """What `eegscreen collect` does. With no kit connected, only the sheet is applied.

        Run it through `study.collect`, which allows one at a time.
        """
        fetch = partial(collect, labels=labels, options=options, keep=keep, source=source)
        if not (watch := self._watch):
            return fetch(None, self.out)
        if watch.state["session"]:
            raise KitError("A session is running. Collect when it has ended.")
        self._collected, self._stop_collecting = 0, False
        try:
            with watch.without_stream():
                # The watch mends a broken link.
                return fetch(
                    lambda: nullcontext(watch.kit), self.out, on_progress=self._show_collected
                )
        finally:
            self._collected = None

    def stop_collecting(self) -> None:
        self._stop_collecting = True

    def _show_collected(self, done: int, total: int) -> None:
        if self._stop_collecting:
            raise InputError("Stopped. What was not saved is still on the kit.")
        self._collected = round(done / total, 2)

    def holdings(self) -> dict[str, Any]:
        """What the kit stores, so that the page can say what erasing would take."""
        kit = self.watch.kit
        log = kit.log()
        results = [{"seq": entry.seq, "code": entry.code} for entry in log.entries]
        return {"results": results, "damaged": log.damaged, "signals": list(kit.signals())}

    def erase(self, *, code: str | None, seq: int | None) -> Erased:
        """From the kit, and from what the server remembers of it."""
        watch = self.watch
        erased = watch.kit.erase(code=code, seq=seq)
        if erased.results or erased.signals:
            self._logbook = None
            watch.refresh(result=None)
        return erased

    def close(self) -> None:
        """Does not wait for a connection that is being made: pairing can take minutes."""
        self._closed = True
        self._release()

    def _release(self) -> None:
        self.stop_collecting()
        if watch := self._watch:
            watch.close()  # first, so that the port is free by the time the page says so
        self._watch = self._logbook = None
