"""What a result tells the operator: what happened, and what to do next.

Plain Python, so that the host makes the same choice; `eegscreen.results` has the fuller sentences.
The kit loads this module only to draw a result.
"""

from .constants import CLEAN, QUALITIES

if False:  # for the type checker; MicroPython compiles none of it
    from collections.abc import Mapping, Sequence
    from typing import Any

# A usable recording still gets advice once one segment in this many was rejected.
SPOILT_ONE_IN = 3

# For each topic, two display lines of at most 16 characters: what happened, then what to do.
LINES = {
    "flat": "No signal\nCheck the leads",
    "clipped": "Signal clipped\nRefit electrodes",
    "mains": "Mains hum\nUnplug charger",
    "artifacts": "Blinks, movement\nKeep still",
    "samples_lost": "Samples lost\nRestart the kit",
    "too_short": "Too short\nRecord longer",
    "unlike_training_data": "Unusual signal\nRefit and repeat",
    "weak_alpha": "Weak alpha\nRedo, eyes shut",
    "strong_alpha": "Strong alpha\nRedo, eyes open",
    "partly_flat": "Partly no signal\nCheck the leads",
    "partly_clipped": "Partly clipped\nRefit electrodes",
    "partly_mains": "Partly mains hum\nUnplug charger",
    "partly_artifacts": "Much movement\nKeep still",
    "partly_samples_lost": "Partly lost\nRestart the kit",
    "no_baseline": "No site baseline\nDo not act on it",
    "hum": "Some mains hum\nUnplug charger",
    "uncertain": "Between groups\nDo not repeat",
    "done": "Signal was good\nSession is done",
}


def main_fault(segments: "Sequence[int]") -> "str | None":
    """The quality that most of the rejected segments had, or None if all were clean."""
    most = max(segments[CLEAN + 1 :])
    return QUALITIES[list(segments).index(most, CLEAN + 1)] if most else None


def topics(outcome: "Mapping[str, Any]", blind: bool = False) -> "list[str]":
    """The keys of LINES that apply to an outcome, the most pressing first. Never empty.

    `outcome` is from `verdict.decide`, or a stored result. With `blind`, nothing in the answer
    depends on the model.
    """
    reason, segments = outcome["reason"], outcome["segments"]
    warnings = outcome.get("warnings") or ()
    if reason == "blind" or (blind and reason == "unlike_training_data"):
        reason = None
    found = []
    if reason:
        found.append(reason)
    else:
        if outcome.get("doubt") and not blind:
            found.append(outcome["doubt"])
        fault = main_fault(segments)
        if fault and SPOILT_ONE_IN * (sum(segments) - segments[CLEAN]) >= sum(segments):
            found.append("partly_" + fault)
        if "no_baseline" in warnings and not blind:
            found.append("no_baseline")
        if outcome["verdict"] == "uncertain" and not (found or blind):
            found.append("uncertain")
    if "hum" in warnings and "mains" not in found and "partly_mains" not in found:
        found.append("hum")
    return found or ["done"]


def advice(outcome: "Mapping[str, Any]", blind: bool = False) -> str:
    """The two display lines for the most pressing topic."""
    return LINES[topics(outcome, blind)[0]]


def clean_line(outcome: "Mapping[str, Any]") -> str:
    """A display line such as "16/60 s clean". Segments last 2 s and start a second apart."""
    return "%d/%d s clean" % (outcome["clean_seconds"], sum(outcome["segments"]) + 1)
