"""What a program can ask of a kit."""

import base64
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from typing import Self

from eegscreen.errors import InputError, KitError
from eegscreen.kit.connection import Connection, Events, Link, Refused
from eegscreen.kit.kept import KeptSignal
from eegscreen.kit.messages import (
    Cancelled,
    Contact,
    Disconnected,
    Erased,
    Event,
    Failed,
    KitLog,
    KitResult,
    Measurements,
    Progress,
    Raw,
    Restarted,
    Started,
    Status,
    build,
)
from eegscreen.kit.patience import stretched
from eegscreen.kit.serial_link import SerialLink, find_port
from eegscreen_device.protocol import MAX_CODE, valid_code
from eegscreen_device.settings import MAX_SECONDS

_TIMEOUT_S = 12.0
_QUIET_S = 3.0  # a session reports each second; after this long without, ask
_QUIET_SPELLS = 20  # in a row, after which a session is taken to be stuck
_PAGE_ATTEMPTS = 3


def connect(
    *, port: str | None = None, ble: str | None = None, timeout_s: float = _TIMEOUT_S
) -> "Kit":
    """Return the kit on a serial `port`, or with the name `ble`, or else the only one on USB.

    `timeout_s` is how many seconds to wait for one reply. Use the kit in a `with` block.
    """
    if port is not None and ble is not None:
        raise InputError("--port and --ble are two ways to one kit. Give only one of them.")
    if ble is not None:
        from eegscreen.kit.ble_link import BleLink

        return Kit(BleLink(ble), timeout_s=timeout_s)
    port = find_port() if port is None else port
    link = SerialLink(port)
    try:
        return Kit(link, timeout_s=timeout_s)
    except KitError:
        if not link.vanished:
            raise
    # A board with native USB takes its port away for a moment when it restarts.
    return Kit(SerialLink(port), timeout_s=timeout_s)


def check_code(code: str | None) -> None:
    """Refuse what cannot be a participant code."""
    if code is not None and not valid_code(code):
        raise InputError(
            f"{code!r} cannot be a participant code. Use 1 to {MAX_CODE} ASCII characters without "
            "spaces, such as P017, and never a name."
        )


def check_erase(code: str | None, seq: int | None, everything: bool) -> None:
    check_code(code)
    if (code is not None) + (seq is not None) + everything != 1:
        raise InputError("Say what to erase with just one of --code, --seq and --all.")


def _next_of_session(events: Events) -> Event | None:
    """The next event but for a raw stream's, which goes on when a session's news is lost."""
    deadline = time.monotonic() + stretched(_QUIET_S)
    while isinstance(event := events.get(max(0, deadline - time.monotonic())), Raw | Contact):
        pass
    return event


class Kit:
    """A connected kit, safe to use from several threads. It owns `link`, and closes it.

    Every method raises KitError if the kit or the link fails, and Refused if the kit says no.
    `timeout_s` bounds the wait for one reply, never a whole session, and is multiplied by the
    environment variable EEGSCREEN_PATIENCE. Connecting sets the kit's clock.
    """

    def __init__(self, link: Link, *, timeout_s: float = _TIMEOUT_S) -> None:
        self._connection = Connection(link, timeout_s)
        try:
            with self._understood():
                greeting = self._connection.greet()
                self._connection.kit_name = build(Status, greeting).name
            self._is_first_firmware = "time" not in greeting
            if not self._is_first_firmware:
                with suppress(Refused):  # this computer's own clock is plainly wrong
                    self._connection.request("clock", time=int(time.time()))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def connected(self) -> bool:
        """False once the link has failed or is closed. To go on, `connect` again."""
        return self._connection.failure is None

    def close(self) -> None:
        """End the raw stream and the connection. A running session goes on, and is logged."""
        self._connection.close()

    def events(self) -> AbstractContextManager[Events]:
        """Return the events, for the length of a `with` block. Each listener gets them all."""
        return self._connection.events()

    def status(self) -> Status:
        """Return the kit's state, settings, model and free room."""
        with self._understood():
            return build(Status, self._connection.request("status").reply)

    def start(
        self, *, code: str | None = None, seconds: int | None = None, keep: bool | None = None
    ) -> Started:
        """Begin a session, and return at once with the number that its result will have.

        `code` is the participant's code, `seconds` the length, and `keep` whether to keep the
        signal. For the last two, None leaves the choice to the kit's settings.
        """
        check_code(code)
        if seconds is not None and not 1 <= seconds <= MAX_SECONDS:
            raise InputError(f"A session cannot last {seconds} s. Give 1 to {MAX_SECONDS}.")
        if keep:
            self.require_kept_signals()
        keep = None if self._is_first_firmware else keep
        reply = self._connection.request("start", code=code, seconds=seconds, keep=keep).reply
        with self._understood():
            return replace(build(Started, reply), code=code)

    def cancel(self) -> None:
        """End the running session, if there is one, without a result."""
        self._connection.request("cancel")

    def stream(self, on: bool, *, judge: bool = False) -> None:
        """Turn the Raw events `on` or off. They go on through sessions.

        With `judge`, Contact events come between sessions, if the firmware has them.
        """
        self._connection.request("stream", on=on, **self._newer(judge=judge))

    def measure_itself(self) -> Measurements:
        """Return what the kit measures of its timing, memory and input.

        It takes about 6 s, and is refused during a session. `doctor.examine` judges the figures.
        """
        if self._is_first_firmware:
            raise KitError(
                "This kit's firmware is too old to measure itself. Update it over USB with "
                f"`eegscreen deploy --model MODEL`, giving its model ({self.status().model}); "
                "that keeps its log and settings."
            )
        try:
            reply = self._connection.request("doctor").reply
        except Refused as refusal:
            if refusal.code != "internal" or (status := self.status()).firmware:
                raise
            raise KitError(
                f"{refusal} This firmware cannot measure itself on a chip with no ADC calibration, "
                "or with little memory. Update it over USB with `eegscreen deploy --model MODEL`, "
                f"giving its model ({status.model}); that keeps its log and settings."
            ) from refusal
        with self._understood():
            return build(Measurements, reply)

    def screen(
        self,
        *,
        code: str | None = None,
        seconds: int | None = None,
        keep: bool | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> KitResult:
        """Run one session and return its result. KeyboardInterrupt cancels it.

        `code`, `seconds` and `keep` are as for `start`, and `on_progress` is called each second.
        A kit that falls silent raises KitError after 3 s and a quarter of `timeout_s`: 6 s in all.
        """
        with self.events() as events:
            started = self.start(code=code, seconds=seconds, keep=keep)
            try:
                return self.with_features(self._follow(events, started, on_progress))
            except KeyboardInterrupt:
                with suppress(KitError):
                    self._connection.request("cancel", urgent=True)
                raise

    def with_features(self, entry: KitResult) -> KitResult:
        """Return `entry` with its features. A kit keeps its last result's until it restarts."""
        with suppress(KitError):  # the result stands without them
            reply = self._connection.request("features").reply
            if reply.get("seq") == entry.seq and reply.get("features"):
                result = replace(entry.result, features=tuple(reply["features"]))
                return replace(entry, result=result)
        return entry

    def last_result(self) -> KitResult | None:
        """Return the newest stored result or None, as after a session whose link dropped."""
        try:
            reply = self._connection.request("result").reply
        except Refused as refusal:
            if refusal.code == "empty":
                return None
            raise
        with self._understood():
            return KitResult.from_message(reply, kit=self._connection.kit_name)

    def log(
        self, *, unblind: bool = False, on_progress: Callable[[int, int], None] | None = None
    ) -> KitLog:
        """Return all stored results; refused during a session. `on_progress` gets (done, total).

        Only with `unblind` do blind results have their scores.
        """
        entries: list[KitResult] = []
        after = damaged = 0
        while True:
            page, lost, after, last = self._log_page(after, unblind)
            entries += page
            damaged += lost
            if on_progress:
                done = len(entries) + damaged
                on_progress(done, done + max(0, last - after))
            if after >= last or not (page or lost):
                return KitLog(entries=tuple(entries), damaged=damaged, last=min(after, last))

    def mark_exported(self, seq: int, *, unblind: bool = False) -> int:
        """Let the kit overwrite the results up to `seq` when it needs their room.

        Unless they were read with `unblind`, it stops before the first blind one, whose score
        would be lost. Returns the number up to which it may now overwrite.
        """
        reply = self._connection.request("exported", seq=seq, **self._newer(unblind=unblind)).reply
        with self._understood():
            return int(reply.get("exported", seq))

    def require_kept_signals(self) -> None:
        """Tell the owner of a kit whose firmware cannot keep signals what to do."""
        if self._is_first_firmware:
            raise KitError(
                f"The firmware of {self._connection.kit_name} is too old to keep signals, so it "
                "has only results, which `eegscreen log --out FILE` exports. To keep signals from "
                "now on, run `eegscreen deploy --keep-signals` over USB. The log and the settings "
                "stay."
            )

    def signals(self) -> dict[int, int]:
        """Return the size in bytes of each kept signal, by the number of its result."""
        self.require_kept_signals()
        sizes: dict[int, int] = {}
        while True:
            after = max(sizes, default=0)
            reply = self._connection.request("signals", after=after).reply
            with self._understood():
                sizes.update(zip(reply["seqs"], reply["bytes"], strict=True))
                if max(sizes, default=0) == after:
                    return sizes

    def signal(self, seq: int, *, on_progress: Callable[[int], None] | None = None) -> KeptSignal:
        """Return the kept signal of result `seq`, checked. `on_progress` gets the bytes so far."""
        self.require_kept_signals()
        content = b""
        while piece := self._signal_piece(seq, len(content)):
            content += piece
            if on_progress:
                on_progress(len(content))
        return KeptSignal.from_bytes(content)

    def free(self, signal: KeptSignal) -> None:
        """Remove `signal` from the kit, once it is safely saved. Its result stays in the log."""
        self._connection.request("free", seq=signal.entry.seq, uid=signal.uid)

    def erase(
        self, *, code: str | None = None, seq: int | None = None, everything: bool = False
    ) -> Erased:
        """Erase signals and results, and return how many of each.

        Give one of: a participant's `code`, the number `seq` of one result, or `everything`.
        """
        check_erase(code, seq, everything)
        if self._is_first_firmware:
            raise KitError(
                f"The firmware of {self._connection.kit_name} is too old to erase results. Run "
                "`eegscreen deploy` over USB first."
            )
        reply = self._connection.request("erase", code=code, seq=seq, all=everything).reply
        with self._understood():
            return build(Erased, reply)

    def _newer(self, **flags: bool) -> dict[str, bool]:
        """Those that are set, if the kit knows them: it refuses a key that it does not."""
        return {name: on for name, on in flags.items() if on and not self._is_first_firmware}

    def _signal_piece(self, seq: int, at: int) -> bytes:
        for _ in range(_PAGE_ATTEMPTS):
            reply = self._connection.request("signal", seq=seq, at=at).reply
            with suppress(KeyError, TypeError, ValueError):
                piece = base64.b64decode(reply["data"], validate=True)
                if zlib.crc32(piece, at) == reply["crc"]:
                    return piece
        raise KitError(
            f"Signal {seq} keeps getting damaged on its way from {self._connection.link.name}. "
            "It is safe on the kit: check the link and try again."
        )

    def _log_page(self, after: int, unblind: bool) -> tuple[list[KitResult], int, int, int]:
        for _ in range(_PAGE_ATTEMPTS):
            exchange = self._connection.request("log", after=after, **self._newer(unblind=unblind))
            reply, name = exchange.reply, self._connection.kit_name
            with suppress(KeyError, TypeError, ValueError, AttributeError):
                page = [KitResult.from_message(entry, kit=name) for entry in exchange.entries]
                if len(page) == reply["count"]:
                    return page, reply["damaged"], reply["next"], reply["last"]
        raise KitError(
            f"Results from {self._connection.link.name} keep getting lost on the way. They are "
            "safe on the kit: check the link and try again."
        )

    def _follow(
        self, events: Events, started: Started, on_progress: Callable[[Progress], None] | None
    ) -> KitResult:
        # What came before our own start belongs to an earlier session.
        while (event := events.get(0)) and not isinstance(event, Started):
            pass
        quiet_spells = 0
        while True:
            event = _next_of_session(events)
            quiet_spells = 0 if event else quiet_spells + 1
            match event:
                case Progress() if on_progress:
                    on_progress(event)
                case KitResult() if (event.seq, event.code) == (started.seq, started.code):
                    return event
                case Cancelled() | Started():
                    raise KitError("The session was cancelled on the kit. Start it again.")
                case Failed(message=message):
                    raise KitError(f"The session failed on the kit: {message}. Start it again.")
                case Restarted():
                    raise KitError("The kit restarted during the session. Check its battery.")
                case Disconnected(message=message):
                    raise KitError(
                        f"{message} If the kit has power it finishes the session: fetch result "
                        f"{started.seq} with `eegscreen log`."
                    )
                case None if quiet_spells == _QUIET_SPELLS:
                    raise KitError("The session has stopped moving on. Restart the kit.")
                case None if not self._still_running(started):
                    stored = self.last_result()
                    if stored and (stored.seq, stored.code) == (started.seq, started.code):
                        return stored
                    raise KitError("The session ended on the kit without a result. Start it again.")

    def _still_running(self, started: Started) -> bool:
        """Ask a kit that has fallen silent, and do not wait long for it."""
        try:
            reply = self._connection.request("status", urgent=True).reply
        except KitError as error:
            raise KitError(
                f"{error} If the kit has power it finishes the session: fetch result "
                f"{started.seq} with `eegscreen log`."
            ) from error
        return reply.get("state") in ("contact", "measure")

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise KitError(
                f"The reply from {self._connection.link.name} makes no sense. Check the link, or "
                "run `eegscreen deploy` again."
            ) from error
