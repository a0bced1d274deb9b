"""The requests that a client can make. Each is checked in full before anything changes."""

from time import time

from micropython import const

from . import memory
from .protocol import (
    MAX_LINE,
    MAX_SECONDS,
    VERSION,
    Refusal,
    fields,
    flag,
    message,
    number,
    parse,
    participant,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .channel import Channel
    from .kit import Kit
    from .stored import Reply, Request

    Handler = Callable[[Kit, Channel, Request], Reply]

_EARLIEST = const(1_735_689_600)  # 2025. A computer that has lost its own time says 1970 or 2000.
_LATEST = const(4_102_444_800)  # 2100


def answer(kit: "Kit", channel: "Channel", line: bytes) -> None:
    """Carry out the request in `line`, and send exactly one reply."""
    request_id = None
    try:
        if len(line) > MAX_LINE:
            raise Refusal("too_long", "A line has at most %d bytes" % MAX_LINE)
        request = parse(line)
        if "id" in request:
            request_id = number(request, "id")
        if number(request, "v", default=VERSION) != VERSION:
            raise Refusal("version", "This kit speaks version %d" % VERSION)
        if request.get("cmd") not in _COMMANDS:
            raise Refusal("unknown_command", "Commands: " + " ".join(sorted(_COMMANDS)))
        handler, keys = _COMMANDS[request["cmd"]]
        for key in request:
            if key not in ("v", "id", "cmd") + keys:
                raise Refusal("bad_argument", "Unknown key " + key[:16])
        kind, body = handler(kit, channel, request)
    except Exception as error:
        code, text = error.args if isinstance(error, Refusal) else ("internal", repr(error))
        kind, body = "error", fields("code", code, "message", text)
    channel.send(message(kind, body, request_id))


def _status(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    session, stock, battery = kit.session, kit.stock, kit.battery
    pairs: "list[Any]" = []
    if not kit.sampler.running:  # it takes a walk over the whole heap
        kit.unload()
        pairs += ("heap_free", memory.python_heap())
    system = memory.system_heap()[0]
    can_pair = system >= memory.PAIRING_BYTES if len(kit.channels) > 1 else None
    pairs += ("system_heap", system, "can_pair", can_pair)
    pairs += ("state", session.phase if session else "fault" if kit.fault else "idle")
    pairs += ("keeping", session and bool(session.signal), "code", session and session.code)
    pairs += ("fault", kit.fault, "time", kit.time_ago(0))
    pairs += ("display", kit.panel.display.address != 0)
    pairs += ("battery_mv", battery and battery.millivolts())
    pairs += ("battery_percent", battery and battery.percent())
    if stock:
        pairs += ("last", stock.last, "exported", stock.exported, "free", stock.free)
        pairs += ("signals", stock.signals, "room", stock.room() if stock.keeps else None)
        pairs += ("keep_seconds", stock.longest if stock.keeps else None)
    return "status", kit.fixed_status + "," + fields(*pairs)


def _start(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    seconds = number(request, "seconds", 1, MAX_SECONDS, kit.settings["session_seconds"])
    keeps = bool(kit.settings.get("keep_signals"))
    keep = flag(request, "keep", keeps)
    if keep and not keeps:
        raise Refusal("bad_argument", "keep needs deploy --keep-signals")
    seq = kit.start(seconds, participant(request), keep)
    return "ok", fields("seq", seq, "seconds", seconds, "kept", keep)


def _cancel(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    if kit.session:
        kit.cancel()
    return "ok", ""


def _features(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    return "features", fields("seq", kit.features[0], "features", kit.features[1])


def _clock(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    kit.clock = number(request, "time", _EARLIEST, _LATEST) - int(time())
    return "ok", ""


def _stream(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    on, judge = flag(request, "on"), flag(request, "judge", False)
    if on and not kit.session:
        kit.pause()  # start with fresh samples, whatever an earlier client left running
    channel.streaming = on
    (kit.judged.add if on and judge else kit.judged.discard)(channel)
    return "stream", fields("on", on)


def _pause(kit: "Kit") -> None:
    """Before flash is used, if only to load code: that holds up the timer."""
    if kit.session:
        raise Refusal("busy", "A session is running")
    kit.pause()


def _doctor(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    _pause(kit)
    from .doctor import examine

    return "doctor", examine(kit, channel)


def _stored(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    """Each of these commands has a function of its name in `stored`."""
    _pause(kit)
    from . import stored

    try:
        return getattr(stored, request["cmd"])(kit, channel, request)
    except OSError:
        if kit.stock:
            kit.stock.stale = True  # it may have been done in part, so count afresh
        kit.unload()
        raise


_COMMANDS: "dict[Any, tuple[Handler, tuple[str, ...]]]" = {
    "status": (_status, ()),
    "start": (_start, ("seconds", "code", "keep")),
    "cancel": (_cancel, ()),
    "clock": (_clock, ("time",)),
    "features": (_features, ()),
    "stream": (_stream, ("on", "judge")),
    "doctor": (_doctor, ()),
    "result": (_stored, ()),
    "log": (_stored, ("after", "unblind")),
    "exported": (_stored, ("seq", "unblind")),
    "signals": (_stored, ("after",)),
    "signal": (_stored, ("seq", "at")),
    "free": (_stored, ("seq", "uid")),
    "erase": (_stored, ("code", "seq", "all")),
}
