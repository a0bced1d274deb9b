"""What the kit shows between sessions. `panel` says what a screen is made of."""

from eegscreen_board import BUTTON, RESET
from micropython import const

from . import words
from .results import BLIND, blind_reason

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .panel import Screen
    from .stock import Stock

_SHORT = const("#--")
_LONG = const("#####---")
_PAUSE = const("------------")
_TROUBLE = ("error",)

_VERDICTS = {
    "not_elevated": ("NOT ELEVATED", 1),
    "uncertain": ("UNCERTAIN", 2),
    "elevated": ("ELEVATED", 3),
}


def stopped() -> "Screen":
    return "Stopped", "Press %s\nto restart" % RESET, "-", ("off",)


def ready(title: str, name: str, channel: str, stock: "Stock") -> "Screen":
    """The kit waits for a press, or is full. One that keeps signals shows what a sheet needs."""
    room = stock.room()
    if not stock.free:
        text = "Export it with\neegscreen log\n  --out FILE\nto go on"
        return "Log full", text, _SHORT * 3 + _PAUSE, _TROUBLE
    if not room:
        text = "Fetch signals:\neegscreen\n  collect\nto go on"
        return "Kit full", text, _SHORT * 4 + _PAUSE, _TROUBLE
    session = "%.9s %d s" % (channel, stock.seconds)
    if stock.keeps:
        text = "to start #%d\n%s\n%s\nRoom for %d" % (stock.last + 1, name[-16:], session, room)
    else:
        text = "to start\n\n%s\nLog: %d free" % (session, room)
    return title, "Press %s\n%s" % (BUTTON, text), _SHORT + _PAUSE * 2, ("ready",)


def result(seq: int, outcome: "dict[str, Any]", demo: bool, room: "int | None") -> "Screen":
    """`room` is for how many more signals there is room, if this one was kept."""
    if outcome["reason"]:
        return _retry("NO RESULT", seq, outcome, False, room)
    title, flashes = _VERDICTS[outcome["verdict"]]
    if outcome["doubt"]:
        score = "no score"  # it would point to the answer that is being held back
    else:
        score = ("score " if seq < 1000 else "") + "%d.%03d" % divmod(outcome["probability"], 1000)
    first, second = words.advice(outcome).split("\n")
    if words.topics(outcome) == ["done"]:  # nothing is wrong, so there is room for more
        if outcome["percentile"] is not None:
            first = "Percentile %d" % outcome["percentile"]
        if room is not None:
            second = "Kept, room %d" % room if room else "Kept. KIT FULL"
    lines = ("#%d %s" % (seq, score), words.clean_line(outcome), first, second, "Not a diagnosis")
    pattern = _LONG * flashes + (_SHORT if demo else "") + _PAUSE
    return title, "\n".join(lines), pattern, ("done", True, outcome["verdict"], demo)


def blind_result(seq: int, outcome: "dict[str, Any]", room: "int | None") -> "Screen":
    if blind_reason(outcome["reason"]) != BLIND:
        return _retry("POOR RECORDING", seq, outcome, True, room)
    text = _account(seq, outcome, True, room, "Press for next")
    return "GOOD RECORDING", text, "#" * 24 + _PAUSE, ("done",)


def _retry(
    title: str, seq: int, outcome: "dict[str, Any]", blind: bool, room: "int | None"
) -> "Screen":
    text = _account(seq, outcome, blind, room, "Press to retry")
    return title, text, _SHORT * 2 + _PAUSE, ("done", False)


def _account(
    seq: int, outcome: "dict[str, Any]", blind: bool, room: "int | None", then: str
) -> str:
    """The five lines of a result that shows no score."""
    number = "#%d" % seq
    if room is not None:
        number += ", room %d" % room if room else ", KIT FULL"
    if room == 0:
        then = "Collect to go on"
    return "\n".join((number, words.clean_line(outcome), words.advice(outcome, blind), then))


def battery_low() -> "Screen":
    text = "Take electrodes\noff, then charge\nthe battery"
    return "Battery low", text, _SHORT * 5 + _PAUSE, _TROUBLE


def failed(message: str) -> "Screen":
    """After an error that another press may get past."""
    return error("%s Press %s" % (message[:64], BUTTON))


def error(message: str) -> "Screen":
    lines = [""]
    for word in message.split():
        if lines[-1] and len(lines[-1]) + len(word) > 16:
            lines.append("")
        lines[-1] += word + " "
    return "Error", "\n".join(lines[:5]), _SHORT * 5 + _PAUSE, _TROUBLE
