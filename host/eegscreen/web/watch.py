"""Follows one kit on a thread: its signal, its sessions, and its link as it drops and returns."""

import logging
import math
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from eegscreen import kit as kits
from eegscreen.errors import EegscreenError, KitError
from eegscreen.kit import Kit, KitResult, Refused
from eegscreen.kit.patience import stretched
from eegscreen.model import Model
from eegscreen.web.scope import Scope
from eegscreen.web.sheet import kit_sheet
from eegscreen.web.sources import Source
from eegscreen.web.wording import PHRASES, for_page

_TICK_S = 0.1
_RETRY_S = 0.5
_QUIET_S = 3.0  # a kit streams all the time and reports each second of a session
_STOP_S = 3.0
_BATTERY_S = 30.0  # between sessions the status is asked for this often


class Watch:
    """Connects at once, or raises. From then on it keeps trying until it is closed.

    Only its thread writes `state` and `signal`, and replaces each whole, so any thread may read.
    """

    def __init__(self, source: Source, model: Model) -> None:
        self.source = source
        self.signal: dict[str, Any] | None = None
        self.state: dict[str, Any] = dict.fromkeys(("status", "session", "result", "message"))
        self.state["lost"] = None  # why the link is down
        self._model = model
        self._scope = Scope()
        self._stop = threading.Event()
        self._contact: dict[str, Any] = {}  # the kit's own judgement, if its firmware gives one
        self._streams = True
        self._last_event = self._last_status = time.monotonic()
        self._changes: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._kit = source.open()
        self._thread = threading.Thread(target=self._run, name="kit watch", daemon=True)
        self._thread.start()

    @property
    def kit(self) -> Kit:
        if not self._kit.connected:
            raise KitError("The kit is out of reach. Plug it in, or move closer, and try again.")
        return self._kit

    @property
    def silent(self) -> bool:
        """Whether the kit has sent nothing for a while. The thread may be waiting for a reply."""
        return time.monotonic() > self._last_event + stretched(_QUIET_S)

    def refresh(self, **changes: Any) -> None:
        """Have the thread make these changes to `state`, and ask the kit for its status."""
        self._changes.put(changes)

    @contextmanager
    def without_stream(self) -> Iterator[None]:
        """For a long transfer, of which the stream would take half on a slow link."""
        self._streams = False
        try:
            self.kit.stream(False)
            yield
        finally:
            self._streams = True
            self.refresh()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(_STOP_S)  # one that waits on a silent link ends by itself
        self.source.close()

    def _update(self, **changes: Any) -> None:
        self.state = self.state | changes

    def _run(self) -> None:
        while True:
            try:
                with self._kit, self._kit.events() as events:
                    self._follow(events)
            except KitError as error:
                self._update(lost=for_page(str(error)))
            except Exception:  # a page that froze on "connected" would be worse than any error
                logging.getLogger(__name__).exception("Following the kit failed")
                self._update(lost="Following the kit failed; the server's terminal says why.")
            self.signal, self._scope, self._contact = None, Scope(), {}
            if not self._reconnect():
                return

    def _reconnect(self) -> bool:
        while not self._stop.wait(_RETRY_S):
            with suppress(EegscreenError):
                self._kit = self.source.open()
                return True
        return False

    def _follow(self, events: kits.Events) -> None:
        drawn = heard = self._last_event = time.monotonic()
        if not self._stop.is_set():
            self._catch_up()
        while not self._stop.is_set():
            event, now = events.get(_TICK_S), time.monotonic()
            if event:
                self._last_event = now
            if isinstance(event, kits.Raw):
                self._scope.push(event)
                if now > drawn + _TICK_S:
                    picture = self._scope.picture(self.state["status"]["adc"])
                    self.signal, drawn = picture | self._contact, now
                # A session's last message can be lost while the stream goes on.
                heard = heard if self.state["session"] else now
            elif isinstance(event, kits.Contact):
                self._contact = asdict(event)
            elif event:
                self._take(event)
                heard = now
            if not self._changes.empty():
                self._update(**self._changes.get())
                self._catch_up()
            if now > heard + _QUIET_S:
                self.signal = self.signal if now < drawn + _QUIET_S else None
                self._catch_up()
                heard = time.monotonic()
            elif now > self._last_status + _BATTERY_S and not self.state["session"]:
                self._update(status=asdict(self._status()))

    def _status(self) -> kits.Status:
        self._last_status = time.monotonic()
        return self._kit.status()

    def _take(self, event: kits.Event) -> None:
        session = self.state["session"]
        match event:
            case kits.Started():
                self._begin(event.seq, event.code, event.kept, "contact")
            case kits.Progress() if session:
                self._update(session=session | asdict(event))
            case kits.Progress():
                self._catch_up()
            case KitResult():
                self._show(event)
            case kits.Cancelled():
                self._update(session=None, message=PHRASES["cancelled"])
            case kits.Failed():
                # The stream is off now. It is asked for again after a quiet spell, not at once,
                # in case it was the cause.
                self._update(session=None, message=PHRASES["failed"].format(message=event.message))
            case kits.Restarted():
                self._update(message="The kit has restarted. If you did not do that, charge it.")
                self._catch_up()
            case kits.Disconnected():
                raise KitError(event.message)

    def _begin(self, seq: int, code: str | None, kept: bool | None, phase: str) -> None:
        """`kept` is None if the kit has not said."""
        session = {"seq": seq, "code": code, "kept": kept, "phase": phase}
        session |= {"quality": None, "elapsed": None}
        self._contact, self._last_event = {}, time.monotonic()
        self._update(session=session, result=None, message=None)

    def _show(self, entry: KitResult) -> None:
        entry, status = self._kit.with_features(entry), self._status()
        self._last_event = math.inf  # explaining takes a while, in which nobody listens
        sheet = kit_sheet(
            entry,
            self._model,
            notes=self.source.notes,
            streamed=self._scope.since_break(),
            adc=status.adc,
        )
        self._last_event = time.monotonic()
        self._update(session=None, result=sheet, message=None, status=asdict(status))

    def _catch_up(self) -> None:
        """Ask the kit for what its events may not have told."""
        status, before = self._status(), self.state["status"]
        if before and (before["name"], before["board"]) != (status.name, status.board):
            message = f"This is another kit. The results of {before['name']} are in its own log."
            self._update(session=None, result=None, message=message)
        elif before and before["last"] != status.last and not self.state["session"]:
            self._update(result=None, message=PHRASES["missed"])
        self._update(status=asdict(status), lost=None)
        session, coming = self.state["session"], (status.last or 0) + 1
        if status.state in ("contact", "measure"):
            # After a cancelled session the next has the same number. Older kits tell no more.
            told: dict[str, Any] = {"seq": coming}
            if status.keeping is not None:
                told |= {"code": status.code, "kept": status.keeping}
            if not session or any(session[key] != told[key] for key in told):
                self._begin(coming, status.code, status.keeping, status.state)
        elif session:
            with suppress(Refused):  # the button has begun another, and its events will say so
                self._fetch(session)
        self._kit.stream(self._streams, judge=True)

    def _fetch(self, session: dict[str, Any]) -> None:
        """The result of a session that ended unseen. Never that of another person."""
        stored = self._kit.last_result()
        if stored and stored.seq == session["seq"] and session["code"] in (None, stored.code):
            self._show(stored)
        elif stored and stored.seq >= session["seq"]:
            self._update(session=None, message=PHRASES["missed"])
        else:
            self._update(session=None, message=PHRASES["unfinished"])
