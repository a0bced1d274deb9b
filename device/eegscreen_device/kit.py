"""The kit's state, and the course of its sessions. All hardware comes in through arguments."""

import gc
from time import time

from micropython import const

from . import memory, packing, progress
from .panel import HOLD, PRESS
from .protocol import Refusal, fields, message
from .session import Session

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from .analyzer import Analyzer
    from .archive import Archive
    from .battery import Battery
    from .channel import Channel
    from .panel import Panel
    from .sampler import Sampler
    from .stock import Stock

# After this long the gate forgets the quiet level of electrodes that have since moved.
_PREVIEW_SECONDS = const(60)


class Kit:
    """Runs sessions for the button and for the clients on `channels`.

    With a `fault` it shows that, answers requests, and starts no session. Only then may the
    analyzer or the stock be None.
    """

    # Set by `startup`.
    anchors: "list[bytearray]"  # see `heap_share.divide`
    board: str  # the chip's own id
    fixed_status: str

    def __init__(
        self,
        settings: "dict[str, Any]",
        sampler: "Sampler",
        panel: "Panel",
        channels: "list[Channel]",
        analyzer: "Analyzer | None",
        fault: "str | None",
    ) -> None:
        self.settings = settings
        self.sampler = sampler
        self.panel = panel
        self.channels = channels
        self.analyzer = analyzer
        self.fault = fault
        self.stock: "Stock | None" = None
        self.battery: "Battery | None" = None
        self.session: "Session | None" = None
        self.judged: "set[Channel]" = set()  # the streams whose contact is to be judged
        self.features: "tuple[int, list[int] | None]" = (0, None)  # of the last result since boot
        # Unix time less the board's own count. No battery keeps it: a client has to say it.
        self.clock: "int | None" = None
        self._archive: "Archive | None" = None
        self._preview: "Session | None" = None
        self._line: "bytearray | None" = None

    def boot(self) -> None:
        """Find how long a signal the heap holds, now that the start's code has gone."""
        stock = self.stock
        if stock:
            self.unload()
            spare = max(0, memory.python_heap() - packing.WORKING_HEAP)
            stock.longest = min(packing.MAX_SECONDS, spare // packing.SECOND_HEAP)
            if stock.keeps and stock.longest < stock.seconds:
                self.fault = self.fault or "No memory to keep over %d s" % stock.longest
        self.show_ready("Ready")
        self.tell("boot")

    def time_ago(self, seconds: int) -> "int | None":
        """In whole seconds since 1970, UTC; None if no client has set the clock."""
        return None if self.clock is None else self.clock + int(time()) - seconds

    def pause(self) -> None:
        """Stop sampling, to use flash or begin afresh. A raw stream goes on after a break."""
        self.sampler.stop()
        self._preview = None

    def open_archive(self) -> "Archive":
        """The log and the kept signals. Sampling must have stopped."""
        if not self.stock:
            raise Refusal("fault", self.fault)
        if not self._archive:
            from .archive import Archive
            from .resultlog import ResultLog

            self._archive = Archive(ResultLog(), self.settings, self.stock)
        return self._archive

    def unload(self) -> None:
        """Let go of all that a session does not need."""
        self._archive = None
        memory.unload()

    def on_button(self, pressed: int) -> None:
        if pressed == PRESS and not self.session:
            self.panel.ignore_hold()
            settings = self.settings
            try:
                self.start(settings["session_seconds"], None, bool(settings.get("keep_signals")))
            except Refusal as refusal:
                self.show_ready("Ready", refusal.args[0])
        elif pressed == HOLD and self.session:
            self.cancel()

    def start(self, seconds: int, code: "str | None", keep: bool) -> int:
        """Begin a session and return the number that its result will have, or raise a Refusal."""
        stock = self.stock
        if self.fault or not self.analyzer or not stock:
            raise Refusal("fault", self.fault)
        if self.session:
            raise Refusal("busy", "A session is running")
        self.pause()
        if stock.stale:
            self.open_archive()
        try:
            stock.admit(seconds, keep)
            if self.battery and not self.battery.can_finish(seconds):
                raise Refusal("battery_low", "The battery is too low for a session")
        except Refusal as refusal:
            self.show_ready("Ready", refusal.args[0])
            raise
        self.unload()
        gc.collect()
        self.panel.display.find()
        seq, blind = stock.last + 1, bool(self.settings.get("blind"))
        self.session = session = Session(self.analyzer, seq, seconds, code, keep, blind)
        self.tell("started", fields("seq", seq, "seconds", seconds, "code", code, "kept", keep))
        self._begin_phase(session)
        return seq

    def _abandon(self) -> None:
        if self.session:
            self.session.drop_signal()
        self.session = None

    def cancel(self) -> None:
        self._abandon()
        self.pause()
        self.tell("cancelled")
        self.show_ready("Cancelled")

    def feed(self, block: "array[int]") -> bool:
        """Take the next block of samples. True if the session is over, and waits for its end."""
        session = self.session
        if not session:
            self._judge_contact(block)
        elif session.feed(block):
            self._report(session)
            if session.phase_is_over():
                self.sampler.stop()  # the measured part starts afresh, and flash is used in peace
                if session.phase == "measure":
                    return True
                session.measure()
                self._begin_phase(session)
        return False

    def _begin_phase(self, session: Session) -> None:
        self._line = None
        self.panel.show(progress.screen(session))
        self.panel.count(0, session.limit)

    def _report(self, session: Session) -> None:
        """Tell of a second that has passed. Unless the advice changes, the line is used again."""
        line = self._line
        for channel in self.channels:
            if channel.queued:
                line = None  # it may still be on its way
        if session.changed or not line:
            self._line = line = progress.line(session)
        progress.fill_in(line, session, self.settings["mains_hz"])
        for channel in self.channels:
            channel.send(line, True)
        if session.changed:
            self.panel.show(progress.screen(session))
        self.panel.count(session.elapsed, session.limit)

    def _judge_contact(self, block: "array[int]") -> None:
        """Between sessions, tell the clients that asked what the gate makes of their stream."""
        if not (self.judged and self.analyzer):
            return
        preview = self._preview
        if not preview or preview.elapsed == _PREVIEW_SECONDS:
            blind = bool(self.settings.get("blind"))
            self._preview = preview = Session(self.analyzer, 0, 0, None, False, blind)
        if preview.feed(block) and preview.quality:
            line = message("contact", fields("quality", preview.quality, "cue", preview.cue))
            for channel in self.judged:
                if channel.streaming:
                    channel.send(line, True)

    def show_ready(self, title: str, refusal: "str | None" = None) -> None:
        """Show that the kit waits, or why it cannot start. Sampling must have stopped."""
        from . import screens

        if self.fault or not self.analyzer or not self.stock:
            screen = screens.error(str(self.fault))
        elif refusal == "battery_low":
            screen = screens.battery_low()
        else:
            screen = screens.ready(
                title, self.settings["name"], self.analyzer.model.CHANNEL, self.stock
            )
        self.panel.show(screen)

    def fail(self, error: Exception) -> None:
        """End the session and the streams, and say why."""
        self._abandon()
        for channel in self.channels:
            channel.streaming = False  # or a broken sampler would be started again and again
        try:
            self.pause()
            self.unload()
            gc.collect()
            code, text = error.args if isinstance(error, Refusal) else ("internal", repr(error))
            self.tell("failed", fields("code", code, "message", text[:80]))
            from . import screens

            self.panel.show(screens.failed(text))
        except Exception:
            pass  # no memory even to say so; the next pass may have some

    def tell(self, kind: str, body: str = "") -> None:
        """Send an event to every client."""
        line = message(kind, body)
        for channel in self.channels:
            channel.send(line)
