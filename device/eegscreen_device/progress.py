"""What a running session says each second: on the display, and in a line for the clients."""

from micropython import const

from .protocol import fields, message

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .panel import Screen
    from .session import Session

# By the last segment's quality: what is wrong, and what to do. `words` has the same for results.
_ADVICE = {
    None: "Listening...\n",
    "clean": "Signal good\nEyes ",
    "flat": "No signal\nCheck the leads",
    "clipped": "Signal clipped\nRefit electrodes",
    "mains": "Mains hum\nUnplug charger",
    "artifacts": "Blinks, movement\nKeep still",
    "samples_lost": "Samples lost\nKit was too busy",
}
# What to say to the person, or to do, while the signal is otherwise in order.
_CUES = {
    "blink": "Blinks. Say:\nKeep eyes still",
    "weak_alpha": "Eyes open? Say:\nClose your eyes",
    "strong_alpha": "Eyes shut? Say:\nOpen your eyes",
    "hum": "Some mains hum\nUnplug charger",
}


def screen(session: "Session") -> "Screen":
    """It leaves room for `Panel.count`."""
    quality, cue = session.quality, session.cue
    if session.phase == "measure":
        title, pattern = "Measuring, kept" if session.signal else "Measuring", "#"
    else:
        title, pattern = "Contact check", "####----"
    advice = _ADVICE[quality]
    if quality == "clean":
        advice += session.eyes
    elif quality:
        pattern = "#-"
    if cue and (quality == "clean" or (quality == "artifacts" and cue == "blink")):
        advice = _CUES[cue]
        if cue != "hum":
            pattern = "######-#-"
    text = "%s\n    /%d s #%d\n\nHold to cancel" % (advice, session.limit, session.seq)
    return title, text, pattern, (session.phase, quality and quality == "clean")


def line(session: "Session") -> bytearray:
    """A `progress` event, with blanks at its end for the numbers that change each second."""
    state = fields("phase", session.phase, "seconds", session.limit)
    advice = fields("quality", session.quality, "cue", session.cue)
    blanks = '"elapsed":    ,"clean":    ,"hum":    '
    return bytearray(message("progress", "%s,%s,%s" % (state, advice, blanks)))


def fill_in(event: bytearray, session: "Session", mains_hz: int) -> None:
    """Write the numbers into the blanks of a `line`. Allocates nothing."""
    analyzer = session.analyzer
    _write(event, -27, session.elapsed)
    _write(event, -14, analyzer.clean)
    _write(event, -3, analyzer.hum_percent(mains_hz) if session.quality else 0)


def _write(event: bytearray, last: int, number: int) -> None:
    """Four places that end at index `last`. JSON allows leading spaces, but no leading zeros."""
    event[last] = 48 + number % 10
    for at in range(last - 1, last - 4, -1):
        number //= 10
        event[at] = 48 + number % 10 if number else 32
