"""What the steps of a board test make of the kit's answers."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegscreen.board_test.report import Outcome
from eegscreen.kit import Status
from eegscreen.kit.doctor import Checkup
from eegscreen.results import Result

# Checks of what is wired to the board. The test takes a bare board too.
_WIRING = {"idle_level", "noise", "display", "battery"}
# The kit's integers, as a result holds them.
_COMPARED = (
    *("verdict", "probability", "reason", "bands"),
    *("clean_seconds", "segments", "features", "percentile"),
)
# Names and buffers that are made on first use stay below this. A leak of a single block of the
# heap (16 bytes) at each of 300 starts does not.
_LEAK_BYTES = 4_000


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    text: str
    lost_segments: int | None = None
    collection_ms: float | None = None


def of_checkup(checkup: Checkup) -> Finding:
    failed = {check.name for check in checkup.checks if not check.passed}
    remarks = [f"{c.name}: {c.finding}." for c in checkup.checks if c.mark != "pass"]
    return Finding(
        "fail" if failed - _WIRING else "warn" if remarks else "pass",
        " ".join(remarks) or f"all {len(checkup.checks)} checks passed",
        collection_ms=checkup.measured.collection_us / 1000,
    )


def of_session(result: Result, seconds: int) -> Finding:
    """Any input passes, as long as every segment of it was sampled in time."""
    segments = result.segments or {}
    lost, total = segments.get("samples_lost", 0), sum(segments.values())
    text = "segments: " + ", ".join(f"{n} {name}" for name, n in segments.items() if n)
    expected = seconds - 1  # each lasts 2 s, and begins a second after the one before
    if total != expected:
        return Finding("fail", f"{text}; there should be {expected}", lost_segments=lost)
    return Finding("fail" if lost else "pass", text, lost_segments=lost)


def of_agreement(on_kit: Sequence[Result], on_host: Sequence[Result]) -> Finding:
    """Whether `predict` on each collected signal gave what the kit did."""
    differing = [
        name
        for name in _COMPARED
        if any(getattr(a, name) != getattr(b, name) for a, b in zip(on_kit, on_host, strict=True))
    ]
    if differing:
        return Finding("fail", f"the kit and `predict` differ in: {', '.join(differing)}")
    if all(result.probability is None for result in on_kit):
        return Finding("pass", "the kit's integers, though this input gave no score to compare")
    return Finding("pass", "the kit's integers, score included")


def of_heaps(before: Status, after: Status) -> Finding:
    """Whether many starts have used memory up."""
    shrunk = {
        "Python's": (before.heap_free or 0) - (after.heap_free or 0),
        "the system's": (before.system_heap or 0) - (after.system_heap or 0),
    }
    for heap, lost in shrunk.items():
        if lost > _LEAK_BYTES:
            return Finding("fail", f"each gave samples, but {heap} heap lost {lost} bytes")
    return Finding("pass", "each gave samples, and neither heap leaked")


def of_settings(status: Status) -> str:
    return ", ".join(
        (
            f"sessions of {status.seconds} s",
            "signals kept" if status.keep_signals else "no signals kept",
            "blind" if status.blind else "not blind",
            "BLE on" if status.ble else "BLE off",
        )
    )
