"""Requests, replies and events over a link, with a thread that keeps reading."""

import json
import queue
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from eegscreen.errors import KitError
from eegscreen.kit import messages
from eegscreen.kit.messages import Disconnected, Event, KitResult, Message
from eegscreen.kit.patience import stretched
from eegscreen.kit.startup import PROMPT, Startup
from eegscreen_device.protocol import VERSION

_READ_S = 0.05
_GREETING_S = 0.5
_SILENT_GREETINGS = 4
_URGENT_SHARE = 1 / 4  # of the time limit
_STREAM_GAP_S = 3.0  # a streaming kit that has said nothing for this long is taken for dead
_LONGEST_LINE = 4096
# Ctrl-B leaves the raw REPL, and Ctrl-D runs main.py. A running kit takes them for a malformed
# line, whereas Ctrl-C would end its session.
_WAKE = b"\r\x02\x04"

_REMEDIES = {
    "busy": "Wait for it to end, or hold the kit's button to cancel it.",
    "log_full": "Export it with `eegscreen log --out FILE`.",
    "signals_full": "Fetch its signals with `eegscreen collect --out DIR`.",
    "too_long_to_keep": "Give fewer --seconds, or --no-keep.",
    "battery_low": "Charge it, and unplug the charger before the electrodes go on.",
    "fault": "Mend that, and restart the kit.",
}


class Link(Protocol):
    """Bytes to and from a kit. `read` and `write` raise KitError once it is gone."""

    name: str

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, or b"" after `timeout_s`."""

    def write(self, data: bytes) -> None:
        """Send all of `data`."""

    def close(self) -> None:
        """Let go of the port or the radio."""


class Refused(KitError):
    """The kit answered with an error. `code` is the protocol's, such as "busy" or "log_full"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"The kit refused: {message}. {_REMEDIES.get(code, '')}".strip())
        self.code = code


class Events:
    """The events since `Kit.events()` was entered, in order."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Event] = queue.SimpleQueue()

    def get(self, timeout_s: float) -> Event | None:
        """The next event, or None if there is none within `timeout_s`."""
        try:
            return self._queue.get(timeout=timeout_s)
        except queue.Empty:
            return None


@dataclass
class Exchange:
    """A request's reply, and the log entries that came before it."""

    id: int
    reply: Message = field(default_factory=dict)
    entries: list[Message] = field(default_factory=list)
    done: threading.Event = field(default_factory=threading.Event)


class Connection:
    """Safe to use from several threads; requests take turns."""

    def __init__(self, link: Link, timeout_s: float) -> None:
        self.link = link
        self.timeout_s = stretched(timeout_s)
        self.kit_name = ""
        self.failure: str | None = None
        self._turn = threading.Lock()
        self._lock = threading.Lock()
        self._listeners: list[Events] = []
        # Replies to an earlier client can still be on their way.
        self._exchange = Exchange(secrets.randbelow(10**8))
        self._startup = Startup()
        self._streaming = False
        self._heard_at = time.monotonic()
        self._frame: int | None = None
        self._reader = threading.Thread(target=self._read, name="kit reader", daemon=True)
        self._reader.start()

    def greet(self) -> Message:
        """The kit's status, once it has started. A board that sits at the REPL is restarted.

        A board that is seen to restart is worth waiting for: it gets twice `timeout_s` from then.
        """
        exchange, line = self._prepare("status", {})
        startup, restarts = self._startup, 0
        deadline = time.monotonic() + self.timeout_s
        greetings, woken = 0, False
        while time.monotonic() < deadline and not startup.looping:
            if startup.prompted and woken and restarts:
                break  # it has run main.py again, and fallen back to the REPL
            if startup.prompted or greetings == _SILENT_GREETINGS:
                self.link.write(_WAKE)
                woken = True
            self.link.write(b"\r" + line)  # which makes a REPL show its prompt
            greetings += 1
            if exchange.done.wait(stretched(_GREETING_S)):
                return self._checked(exchange).reply
            if startup.restarts > restarts:
                restarts, deadline = startup.restarts, time.monotonic() + 2 * self.timeout_s
        raise KitError(
            startup.trouble(self.link.name)
            or f"No kit answers on {self.link.name}. Check that it is the kit and that it is on, "
            "or press its EN or RST button. If it is a new board, set it up with "
            "`eegscreen deploy`."
        )

    def request(self, command: str, *, urgent: bool = False, **arguments: Any) -> Exchange:
        """Send one request, leaving out the arguments that are None, and wait for its reply.

        An `urgent` one, for a kit that may have died, waits for only a part of the usual time.
        """
        limit_s = self.timeout_s * _URGENT_SHARE if urgent else self.timeout_s
        with self._turn:
            exchange, line = self._prepare(command, arguments)
            self.link.write(line)
            if not exchange.done.wait(limit_s):
                raise KitError(
                    f"The kit on {self.link.name} has stopped answering. Check its power and link."
                )
            return self._checked(exchange)

    @contextmanager
    def events(self) -> Iterator[Events]:
        listener = Events()
        with self._lock:
            self._listeners.append(listener)
            if self.failure:
                listener._queue.put(Disconnected(message=self.failure))
        try:
            yield listener
        finally:
            with self._lock:
                self._listeners.remove(listener)

    def close(self) -> None:
        if self._streaming and not self.failure:
            with suppress(KitError):  # a serial kit cannot see its client leave
                if time.monotonic() > self._heard_at + stretched(_STREAM_GAP_S):
                    # It may still hear us, but its reply is not worth waiting for.
                    self.link.write(self._prepare("stream", {"on": False})[1])
                else:
                    self.request("stream", urgent=True, on=False)
        self._end(f"The connection to {self.link.name} is closed.")
        self._reader.join()
        self.link.close()

    def _prepare(self, command: str, arguments: dict[str, Any]) -> tuple[Exchange, bytes]:
        with self._lock:
            if self.failure:
                raise KitError(self.failure)
            self._exchange = exchange = Exchange(self._exchange.id + 1)
        given = {key: value for key, value in arguments.items() if value is not None}
        request = {"v": VERSION, "id": exchange.id, "cmd": command, **given}
        # The first line break ends what is left unfinished: a kit that was starting has kept only
        # the first 260 bytes of our greetings, and those can end in the middle of one.
        return exchange, b"\n" + json.dumps(request, separators=(",", ":")).encode() + b"\n"

    def _checked(self, exchange: Exchange) -> Exchange:
        if not exchange.reply:
            raise KitError(self.failure)
        if exchange.reply["type"] == "error":
            raise Refused(str(exchange.reply.get("code")), str(exchange.reply.get("message")))
        return exchange

    def _read(self) -> None:
        unfinished = b""
        try:
            while not self.failure:
                received = unfinished + self.link.read(_READ_S)
                *lines, unfinished = received.split(b"\n")
                unfinished = unfinished[-_LONGEST_LINE:]
                if not self.kit_name:
                    for line in [*lines, *[unfinished] * (unfinished == PROMPT)]:
                        self._startup.hear(line)
                for message in filter(None, map(messages.find_message, lines)):
                    # A message damaged on the way is as good as lost, and is noticed as such.
                    with suppress(KeyError, TypeError, ValueError, AttributeError, OverflowError):
                        self._dispatch(message)
        except KitError as error:
            self._end(str(error))
        finally:
            self._end(f"The link to {self.link.name} failed. Connect again.")

    def _dispatch(self, message: Message) -> None:
        kind, exchange = message["type"], self._exchange
        self._heard_at = time.monotonic()
        if message["v"] > VERSION:
            raise KitError(
                f"The kit on {self.link.name} speaks protocol {message['v']}, and this version "
                f"speaks {VERSION}. Upgrade eegscreen."
            )
        if "id" in message:
            if message["id"] == exchange.id and not exchange.done.is_set():
                if kind == "stream":
                    # Here, not in the caller, so that the very next frame is the first one.
                    self._streaming, self._frame = message["on"], None
                exchange.reply = message
                exchange.done.set()
        elif kind == "entry":
            exchange.entries.append(message)
        elif kind == "raw" and self._streaming:
            frame = messages.raw_frame(message, previous=self._frame)
            self._frame = frame.counter
            self._publish(frame)
        elif kind == "result":
            self._publish(KitResult.from_message(message, kit=self.kit_name))
        elif kind in messages.PLAIN_EVENTS:
            self._publish(messages.build(messages.PLAIN_EVENTS[kind], message))

    def _publish(self, event: Event) -> None:
        with self._lock:
            if not self.failure:
                for listener in self._listeners:
                    listener._queue.put(event)

    def _end(self, reason: str) -> None:
        with self._lock:
            if not self.failure:
                self.failure = reason
                for listener in self._listeners:
                    listener._queue.put(Disconnected(message=reason))
                self._exchange.done.set()
