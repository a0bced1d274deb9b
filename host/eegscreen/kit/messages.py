"""What a kit says, as typed values."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from eegscreen.results import BLIND_GOOD, BLIND_POOR, Result  # noqa: F401
from eegscreen_device.results import BLIND, blind_reason

Message = Mapping[str, Any]
T = TypeVar("T")

DEMO_NOTE = "This is a demonstration: the kit's model is not fit for use on people."


@dataclass(frozen=True, kw_only=True)
class Status:
    """The model's fields are None if the self-test failed, and the log's if it cannot be read.

    Those from `keep_signals` on are None for the firmware of version 0.1.0, and those from
    `firmware` on for any before 0.3.0.
    """

    name: str
    state: str  # "idle", "contact", "measure" or "fault"
    fault: str | None
    self_test: bool
    seconds: int  # of a session, unless `start` says otherwise
    mains_hz: int
    display: bool
    ble: bool
    model: str | None = None
    evidence: str | None = None
    channel: str | None = None
    demo: bool | None = None
    last: int | None = None  # the number of the newest result, 0 for none
    exported: int | None = None
    free: int | None = None  # results that fit before the log must be exported
    heap_free: int | None = None  # bytes of Python's heap; None while the kit samples
    keep_signals: bool | None = None
    blind: bool | None = None
    signals: int | None = None  # kept, and not yet collected
    room: int | None = None  # for this many more sessions of `seconds`, if it keeps signals
    keep_seconds: int | None = None  # the longest session that it can keep
    board: str | None = None  # the chip's id
    time: int | None = None  # its clock in Unix seconds, if that has been set
    firmware: str | None = None  # the version of eegscreen that deployed it
    board_name: str | None = None  # as --board takes it
    adc: str | None = None  # the name of the ADC that its counts come from
    front_end: Mapping[str, Any] | None = field(default=None, hash=False)  # its assumed profile
    system_heap: int | None = None  # bytes free outside Python's heap, for the radio and I2C
    can_pair: bool | None = None  # whether that is enough for a pairing; None with BLE off
    keeping: bool | None = None  # whether the running session's signal is kept; None if none runs
    code: str | None = None  # the participant code of the running session
    battery_mv: int | None = None  # None on a board that cannot measure its battery
    battery_percent: int | None = None


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """What a kit found of itself, in `seconds` under the load of a streaming session.

    Those from `system_heap` on are None for firmware before 0.3.0.
    """

    seconds: int
    late: int  # ticks over half a period late that still gave a sample
    lost: int
    worst_us: int
    idle_mv: int | None  # the median at the pin by the chip's own calibration, if it has one
    idle_count: int  # the mean
    span: int  # counts from the lowest sample to the highest
    clipped: int  # samples
    read_variance: int  # of a single read, in counts squared
    collection_us: int
    segment_us: int | None  # None if the self-test failed
    heap_free: int  # bytes, with the doctor's code in memory
    display_address: int | None
    has_passkey: bool
    clock_hz: int
    micropython: str
    machine: str
    system_heap: int | None = None  # bytes free outside Python's heap
    system_block: int | None = None  # the largest piece of that
    adc_bits: int | None = None  # a mask of the bits of a 12-bit read that were ever 1
    battery_mv: int | None = None


@dataclass(frozen=True, kw_only=True)
class Started:
    """A session began, by a request or by the button. Its result will have the number `seq`."""

    seq: int
    seconds: int
    code: str | None = None
    kept: bool = False  # whether its signal will be


@dataclass(frozen=True, kw_only=True)
class Progress:
    """Sent each second. The contact check can end before its `seconds` are up."""

    phase: str  # "contact" or "measure"
    elapsed: int
    seconds: int
    quality: str | None  # of the last 2 s: "clean", "flat", ...; None in a phase's first second
    clean: int  # segments so far
    hum: int  # percent of the last segment's power
    cue: str | None = None  # what the operator should do now: a key of `results.CUES`


@dataclass(frozen=True, kw_only=True)
class Contact:
    """Sent each second between sessions, to a stream that asked to be judged. See `Progress`."""

    quality: str
    cue: str | None = None


@dataclass(frozen=True, kw_only=True)
class KitResult:
    """A result as the kit stored it."""

    result: Result
    seq: int
    code: str | None
    demo: bool
    kit: str  # the kit's name
    time: datetime | None = None  # when measuring began, in UTC, if the kit knew
    kept: bool = False  # whether the kit kept its signal
    blind: bool = False  # the score is hidden, unless the result was asked for with `unblind`

    @property
    def good(self) -> bool:
        """Whether the recording passed the quality gate, whatever the model made of it."""
        return blind_reason(self.result.reason) == BLIND

    @classmethod
    def from_message(cls, message: Message, *, kit: str) -> Self:
        def integer(value: float | None, scale: int) -> int | None:
            return None if value is None else round(value * scale)

        bands, zone = message["bands"], message.get("zone")  # version 0.1.0 stored no zone
        outcome = {
            **message,
            "zone": zone and [integer(end, 1000) for end in zone],
            "probability": integer(message["probability"], 1000),
            "margin": integer(message["margin"], 1000),
            "bands": bands and [integer(share, 10**6) for share in bands.values()],
        }
        demo = bool(message["demo"])
        result = Result.from_outcome(
            outcome,
            model=message["model"],
            evidence=message["evidence"],
            notes=(DEMO_NOTE,) if demo else (),
            demo=demo,
        )
        time = message.get("time")
        return cls(
            result=result,
            seq=int(message["seq"]),
            code=message["code"],
            demo=demo,
            kit=kit,
            time=None if time is None else datetime.fromtimestamp(time, UTC),
            kept=bool(message.get("kept")),
            blind=bool(message.get("blind")),
        )

    def to_json(self) -> dict[str, Any]:
        """The object that `screen --json` prints."""
        own = {"kit": self.kit, "seq": self.seq, "code": self.code, "demo": self.demo}
        time = self.time and self.time.strftime("%Y-%m-%dT%H:%M:%SZ")
        later = {"time": time, "kept": self.kept, "blind": self.blind}
        return own | self.result.to_json() | later | {"recording": "good" if self.good else "poor"}

    def describe(self) -> str:
        """A few lines for a person to read. Of a blind session, only how good it was."""
        said = self.result.describe_blind() if self.blind else self.result.describe()
        participant = f" ({self.code})" if self.code else ""
        if self.kept:
            said += "\n  The kit has kept the signal for `eegscreen collect`."
        return f"{self.kit}, result {self.seq}{participant}: {said}"


@dataclass(frozen=True, kw_only=True)
class Erased:
    """How many kept signals and results a kit has erased."""

    signals: int
    results: int


@dataclass(frozen=True, kw_only=True)
class KitLog:
    """The stored results, oldest first."""

    entries: tuple[KitResult, ...]
    damaged: int  # results that failed their checksum on the kit
    last: int  # give this to `Kit.mark_exported` once the entries are saved


@dataclass(frozen=True, kw_only=True, eq=False)
class Raw:
    """An eighth of a second of 12-bit counts at 256 Hz. A late sample has the bit 0x8000."""

    counts: NDArray[np.uint16]
    counter: int
    missed: int  # frames missing just before this one; the kit skips one at each break


@dataclass(frozen=True)
class Cancelled:
    """The session was cancelled, and nothing was stored."""


@dataclass(frozen=True, kw_only=True)
class Failed:
    """An error on the kit ended its session, if any, and its raw stream. It remains usable."""

    code: str
    message: str


@dataclass(frozen=True)
class Restarted:
    """The kit has booted; a session or stream that was running is gone."""


@dataclass(frozen=True, kw_only=True)
class Disconnected:
    """The last event of a connection. A session on the kit goes on."""

    message: str


Event = (
    Started | Progress | Contact | KitResult | Raw | Cancelled | Failed | Restarted | Disconnected
)

PLAIN_EVENTS: dict[str, type[Event]] = {
    "started": Started,
    "progress": Progress,
    "contact": Contact,
    "cancelled": Cancelled,
    "failed": Failed,
    "boot": Restarted,
}


def find_message(line: bytes) -> dict[str, Any] | None:
    """The kit's message at the end of a line, or None for boot noise, echoes and garbled lines."""
    start = line.rfind(b'{"v":')
    if start < 0:
        return None
    try:
        message = json.loads(line[start:])
    except (ValueError, RecursionError):
        return None
    well_formed = isinstance(message["v"], int) and isinstance(message.get("type"), str)
    return message if well_formed else None


def build(kind: type[T], message: Message) -> T:
    """A dataclass from the keys that it knows; later firmware may send more."""
    names = (known.name for known in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: message[name] for name in names if name in message})


def raw_frame(message: Message, *, previous: int | None) -> Raw:
    """Raises ValueError if the checksum is wrong. `previous` is the last good frame's counter."""
    data, counter = base64.b64decode(message["data"], validate=True), message["n"]
    if zlib.crc32(data, counter) != message["crc"]:
        raise ValueError("wrong checksum")
    missed = 0 if previous is None else counter - previous - 1
    counts = np.frombuffer(data, dtype="<u2").astype(np.uint16)
    return Raw(counts=counts, counter=counter, missed=missed if missed >= 0 else 1)
