"""The requests that a client can make. Each is checked in full before anything changes."""

import gc

from micropython import const

from .protocol import MAX_LINE, VERSION, Refusal, fields, message, parse, valid_code
from .settings import MAX_SECONDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .channel import Channel
    from .kit import Kit
    from .resultlog import ResultLog

    Request = dict[str, Any]
    Reply = tuple[str, str]  # type and body

_PAGE = const(10)  # log entries for one request; with the backlog they fit a channel's queue
_MAX_NUMBER = const(999999999)


def answer(kit: "Kit", channel: "Channel", line: bytes) -> None:
    """Carry out the request in `line`, and send exactly one reply."""
    request_id = None
    try:
        if len(line) > MAX_LINE:
            raise Refusal("too_long", "A line has at most %d bytes" % MAX_LINE)
        request = parse(line)
        if "id" in request:
            request_id = _number(request, "id", 0, _MAX_NUMBER)
        if _number(request, "v", 0, _MAX_NUMBER, VERSION) != VERSION:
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


def _number(request: "Request", key: str, low: int, high: int, default: "int | None" = None) -> int:
    value = request.get(key, default)
    if type(value) is not int or not low <= value <= high:
        raise Refusal("bad_argument", "%s must be from %d to %d" % (key, low, high))
    return value


def _quiet_log(kit: "Kit") -> "ResultLog":
    """The log, if flash may be used: reading it holds up the timer too."""
    if not kit.log:
        raise Refusal("fault", kit.fault)
    if kit.session:
        raise Refusal("busy", "A session is running")
    kit.sampler.stop()  # a raw stream goes on after a marked break
    return kit.log


def _status(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    settings, log = kit.settings, kit.log
    state = kit.session.phase if kit.session else "fault" if kit.fault else "idle"
    pairs: "list[Any]" = ["name", settings["name"], "state", state, "fault", kit.fault]
    pairs += ("self_test", kit.analyzer is not None)
    if kit.analyzer:
        model = kit.analyzer.model
        pairs += ("model", model.ID, "evidence", model.EVIDENCE)
        pairs += ("channel", model.CHANNEL, "demo", model.DEMO)
    if log:
        pairs += ("last", log.last, "exported", log.exported, "free", log.free())
    pairs += ("seconds", settings["session_seconds"], "mains_hz", settings["mains_hz"])
    pairs += ("display", kit.panel.display.address != 0, "ble", len(kit.channels) > 1)
    if not kit.sampler.running:  # both calls walk the whole heap
        gc.collect()
        pairs += ("heap_free", gc.mem_free())
    return "status", fields(*pairs)


def _start(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    seconds = _number(request, "seconds", 1, MAX_SECONDS, kit.settings["session_seconds"])
    code = request.get("code")
    if code is not None and not valid_code(code):
        raise Refusal("bad_argument", "code has 1 to 32 characters, no spaces, and is no name")
    return "ok", fields("seq", kit.start(seconds, code), "seconds", seconds)


def _cancel(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    if kit.session:
        kit.cancel()
    return "ok", ""


def _result(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    log = _quiet_log(kit)
    for _, text in log.read(log.last - 1, 1):
        if text:
            return "entry", text
    raise Refusal("empty", "No result is stored")


def _features(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    return "features", fields("seq", kit.features[0], "features", kit.features[1])


def _log(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    after = _number(request, "after", 0, _MAX_NUMBER, 0)
    log = _quiet_log(kit)
    count = damaged = 0
    for after, text in log.read(after, _PAGE):  # noqa: B007, B020 (it ends at the last one)
        if text:
            channel.send(message("entry", text))
            count += 1
        else:
            damaged += 1
    return "log", fields("count", count, "damaged", damaged, "next", after, "last", log.last)


def _exported(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    seq = _number(request, "seq", 0, kit.log.last if kit.log else 0)
    log = _quiet_log(kit)
    was_full = not log.free()
    log.mark_exported(seq)
    if was_full:
        kit.show_ready("Ready")
    return "ok", ""


def _stream(kit: "Kit", channel: "Channel", request: "Request") -> "Reply":
    on = request.get("on")
    if type(on) is not bool:
        raise Refusal("bad_argument", "on must be true or false")
    if on and not kit.session:
        kit.sampler.stop()  # start with fresh samples, whatever an earlier client left running
    channel.streaming = on
    return "stream", fields("on", on)


_COMMANDS: "dict[Any, tuple[Callable[[Kit, Channel, Request], Reply], tuple[str, ...]]]" = {
    "status": (_status, ()),
    "start": (_start, ("seconds", "code")),
    "cancel": (_cancel, ()),
    "result": (_result, ()),
    "features": (_features, ()),
    "log": (_log, ("after",)),
    "exported": (_exported, ("seq",)),
    "stream": (_stream, ("on",)),
}
