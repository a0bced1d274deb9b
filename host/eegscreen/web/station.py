"""What the server holds: its model, the one kit that it follows, and that kit's log."""

import threading
from collections.abc import Callable
from typing import Any

from eegscreen.errors import KitError
from eegscreen.model import Model
from eegscreen.web.logbook import Logbook
from eegscreen.web.sources import Source
from eegscreen.web.watch import Watch


class Station:
    """Every tab of the page sees the same one."""

    def __init__(self, model: Model) -> None:
        self.model = model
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
        """The kit and its signal, each None where there is none."""
        watch = self._watch
        return {
            "kit": watch and watch.state | watch.source.describe(),
            "signal": watch and watch.signal,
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

    def close(self) -> None:
        """Does not wait for a connection that is being made: pairing can take minutes."""
        self._closed = True
        self._release()

    def _release(self) -> None:
        if watch := self._watch:
            watch.close()  # first, so that the port is free by the time the page says so
        self._watch = self._logbook = None
