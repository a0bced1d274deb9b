"""What the kit shows. A screen is a title, up to five lines of 16 characters and an LED pattern.

In a pattern each character lasts an eighth of a second, and "#" is light.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .session import Session

    # Title, lines, LED pattern, and the progress bar's percentage if there is one.
    Screen = tuple[str, str, str, int | None]

_SHORT = "#--"
_LONG = "#####---"
_PAUSE = "-" * 12

_ADVICE = {
    None: "Listening...\n",
    "clean": "Signal good\nEyes closed",
    "flat": "No signal\nCheck the leads",
    "clipped": "Signal clipped\nRefit electrodes",
    "mains": "Mains hum\nUnplug charger",
    "artifacts": "Movement\nKeep still",
    "samples_lost": "Samples lost\nKit was too busy",
    "too_short": "Too short\nRecord longer",
    "unlike_training_data": "Unlike the EEG\nthe model knows",
}
_VERDICTS = {
    "not_elevated": ("NOT ELEVATED", 1),
    "uncertain": ("UNCERTAIN", 2),
    "elevated": ("ELEVATED", 3),
}


def starting() -> "Screen":
    return "Starting", "Self-test...", "#", None


def stopped() -> "Screen":
    return "Stopped", "Press EN\nto restart", "-", None


def ready(title: str, channel: str, seconds: int, free: int) -> "Screen":
    lines = "Press BOOT\nto start\n\n%s %d s\nLog: %d free" % (channel[:9], seconds, free)
    return title, lines, _SHORT + _PAUSE * 2, None


def progress(session: "Session") -> "Screen":
    lines = "%s\n%d of %d s\n\nHold to cancel" % (
        _ADVICE[session.quality],
        session.elapsed,
        session.limit,
    )
    title, pattern = (
        ("Measuring", "#") if session.phase == "measure" else ("Contact check", "####----")
    )
    if session.quality not in (None, "clean"):
        pattern = "#-"
    return title, lines, pattern, 100 * session.elapsed // session.limit


def result(seq: int, outcome: "dict[str, Any]", demo: bool) -> "Screen":
    title = "Result %d" % seq
    if outcome["reason"]:
        lines = "NO RESULT\n\n%s\nPress to retry" % _ADVICE[outcome["reason"]]
        return title, lines, _SHORT * 2 + _PAUSE, None
    verdict, flashes = _VERDICTS[outcome["verdict"]]
    whole, thousandths = divmod(outcome["probability"], 1000)
    lines = "%s\nEEG score %d.%03d\n%d s clean\n\nNot a diagnosis" % (
        verdict,
        whole,
        thousandths,
        outcome["clean_seconds"],
    )
    return title, lines, _LONG * flashes + (_SHORT if demo else "") + _PAUSE, None


def log_full() -> "Screen":
    return (
        "Log full",
        "Export it with\neegscreen log\n  --out FILE\nto go on",
        _SHORT * 3 + _PAUSE,
        None,
    )


def error(message: str) -> "Screen":
    lines = [""]
    for word in message.split():
        if lines[-1] and len(lines[-1]) + len(word) > 16:
            lines.append("")
        lines[-1] += word + " "
    return "Error", "\n".join(lines[:5]), _SHORT * 5 + _PAUSE, None
