"""The kit's own recordings: EDF+ files that keep the ADC counts as they were sampled.

The header says where a recording came from, in words of the form `key=value`:

    patient       P001 X X X uid:5f0c... gate:good
    recording     Startdate 24-DEC-2026 X X eegscreen-kit-1 samples=15360 adc=esp32 mains=50
    transducer    board=246000001e12 seq=4 kit=kit-a
    prefiltering  HP:1Hz LP:48Hz gain=3300 div=0.6875 idle=2500 amp=exg-pill

The signal's label says where the electrodes were. Files from before 0.3.0 have only the label.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import ArrayLike

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.recordings.exported import SKIP, spans_of
from eegscreen.recordings.source import Source, Trace
from eegscreen_device.constants import ADC_MAX, LOST, SFREQ

_FORMAT = 1
_UNIT = "adc"
_LOST_SAMPLE = -1
_RANGE = (_LOST_SAMPLE, ADC_MAX)
_MARK = re.compile(r"\beegscreen-kit-(\d+)(?: samples=([1-9]\d*))?(?: adc=(\S+))?(?: mains=(\d+))?")
_FIELD_WIDTH = 80
_YEARS = range(1985, 2085)  # Ref: the EDF+ specification, 2.1.3.2.
_FRONT_END_WORDS = {
    "highpass_hz": "HP:{}Hz",
    "lowpass_hz": "LP:{}Hz",
    "gain": "gain={}",
    "divider": "div={}",
    "idle_mv": "idle={}",
}
_FRONT_END_PATTERNS = {
    key: re.compile(word.format(r"([\d.e+-]+)")) for key, word in _FRONT_END_WORDS.items()
}


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where a kit's recording came from. None is what the kit did not say. It holds no score."""

    uid: str  # 16 random hexadecimal digits
    kit: str
    board: str | None = None  # the chip's id
    seq: int | None = None  # the session's number; a streamed recording has none
    code: str | None = None
    time: datetime | None = None  # in UTC
    good: bool = True  # whether it passed the quality gate
    blind: bool = False  # whether the kit hid its score
    adc: str | None = None  # a name in `boards.ADCS`
    mains_hz: int | None = None
    front_end: Mapping[str, Any] | None = field(default=None, hash=False)  # `FrontEnd.as_json()`


def write_kit_edf(
    path: Path, counts: ArrayLike, *, channel: str, origin: Origin | None = None
) -> None:
    """Save 12-bit `counts` at 256 Hz to `path`. The LOST bit marks a late or missing sample.

    `channel` says where the electrodes were. Lost samples, and those that fill up the last second,
    are stored as -1 and annotated BAD_ACQ_SKIP. Without `origin` the header has no code or date.
    """
    flagged = np.asarray(counts, dtype=np.uint16)
    if not flagged.size:
        raise InputError(f"There are no samples to write to {path}. Record for longer.")
    if not re.fullmatch(r"[ -~]{1,16}", channel):
        raise InputError(
            f'"{channel}" cannot be an EDF label. Give --channel 1 to 16 ASCII characters.'
        )
    digital = np.full(-(-flagged.size // SFREQ) * SFREQ, _LOST_SAMPLE, dtype=np.int16)
    digital[: flagged.size] = np.where(flagged & LOST, _LOST_SAMPLE, flagged.astype(np.int32))
    signal = edfio.EdfSignal.from_digital(
        digital,
        SFREQ,
        label=channel,
        physical_dimension=_UNIT,
        digital_range=_RANGE,
        transducer_type=_kit_words(origin) if origin else "",
        prefiltering=front_end_words(origin.front_end) if origin and origin.front_end else "",
    )
    about = [f"samples={flagged.size}"]
    patient, start = None, None
    if origin:
        about += _words(adc=origin.adc, mains=origin.mains_hz)
        # MNE-Python warns of any word with "=" in this field. To EDF+, the code X is no code.
        own = [f"uid:{origin.uid}", f"gate:{'good' if origin.good else 'poor'}"]
        own += ["blind"] if origin.blind else []
        own += ["code:X"] if origin.code == "X" else []
        patient = edfio.Patient(code=origin.code or "X", additional=own)
        start = origin.time if origin.time and origin.time.year in _YEARS else None
    edf = edfio.Edf(
        [signal],
        patient=patient,
        recording=edfio.Recording(
            startdate=start.date() if start else None,
            equipment_code=f"eegscreen-kit-{_FORMAT}",
            additional=about,
        ),
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=1,
        annotations=[
            edfio.EdfAnnotation(at / SFREQ, length / SFREQ, SKIP)
            for at, length in spans_of(digital == _LOST_SAMPLE)
        ],
    )
    write_file(path, edf.to_bytes())


def _words(**values: object) -> list[str]:
    return [f"{key}={value}" for key, value in values.items() if value is not None]


def _header_field(words: list[str]) -> str:
    return re.sub(r"[^ -~]", "?", " ".join(words))[:_FIELD_WIDTH]


def _kit_words(origin: Origin) -> str:
    """The name comes last, as it may hold spaces."""
    return _header_field(_words(board=origin.board or None, seq=origin.seq, kit=origin.kit))


def front_end_words(front_end: Mapping[str, Any]) -> str:
    """Six digits of each figure. The name comes last, as it may be cut short."""
    words = [
        word.format(f"{front_end[key]:g}")
        for key, word in _FRONT_END_WORDS.items()
        if front_end.get(key) is not None
    ]
    return _header_field([*words, *_words(amp=front_end.get("name"))])


def read_kit_header(path: Path) -> tuple[str, Origin | None] | None:
    """The electrodes and the origin of a kit's recording, or None for any other file.

    The origin is None in a file from before 0.3.0. Only the header is read.
    """
    with path.open("rb") as file:
        header = file.read(768).decode("latin-1")
    mark = _MARK.search(header[88:168])
    if not mark or not header[252:256].strip().isdigit():
        return None
    _check_format(path, mark)
    signals = int(header[252:256])
    channel = header[256:272].strip()
    own = re.match(r"(\S+) X X X uid:([0-9a-f]{16}) gate:(\w+)( blind)?( code:X)?", header[8:88])
    transducer, filters = (header[256 + at * signals :][:_FIELD_WIDTH] for at in (16, 136))
    kit = re.match(r"(?:board=(\S+) )?(?:seq=(\d+) )?kit=(.*)", transducer)
    if not own or not kit:
        return channel, None
    return channel, Origin(
        uid=own[2],
        kit=kit[3].rstrip(),
        board=kit[1],
        seq=int(kit[2]) if kit[2] else None,
        code=own[1] if own[1] != "X" or own[5] else None,
        time=_start(header),
        good=own[3] == "good",
        blind=bool(own[4]),
        adc=mark[3],
        mains_hz=int(mark[4]) if mark[4] else None,
        front_end=_front_end(filters),
    )


def read_front_end(path: Path) -> dict[str, Any] | None:
    """The fields that `front_end_words` put into a kit's recording or its export, or None."""
    with path.open("rb") as file:
        header = file.read(768).decode("latin-1")
    if not header[252:256].strip().isdigit():
        return None
    return _front_end(header[256 + 136 * int(header[252:256]) :][:_FIELD_WIDTH])


def _start(header: str) -> datetime | None:
    if header[88:].startswith("Startdate X"):
        return None
    try:
        day, month, year, hour, minute, second = map(int, re.findall(r"\d\d", header[168:184]))
        year += 1900 if 1900 + year in _YEARS else 2000
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None


def _front_end(filters: str) -> dict[str, Any] | None:
    figures, _, name = filters.partition("amp=")
    try:
        fields = {
            key: float(found[1])
            for key, pattern in _FRONT_END_PATTERNS.items()
            if (found := pattern.search(figures))
        }
    except ValueError:
        return None
    return {"name": name.rstrip() or "measured", **fields} if "gain" in fields else None


def _check_format(path: Path, mark: re.Match[str]) -> None:
    if int(mark[1]) > _FORMAT:
        raise InputError(
            f"{path} is a kit recording of format {mark[1]}, and this version reads "
            f"format {_FORMAT}. Upgrade eegscreen."
        )


def as_kit_recording(source: Source, identification: str) -> Source | None:
    """`source` as the kit's counts, or None if it is not a file as the kit wrote it."""
    mark = _MARK.search(identification)
    if not mark:
        return None
    _check_format(source.path, mark)
    if [(c.unit, c.sfreq) for c in source.channels] != [(_UNIT, SFREQ)]:
        return None
    # The last record is filled up with lost samples.
    samples = int(mark[2]) if mark[2] else None

    def load(positions: Sequence[int]) -> list[Trace]:
        rounded = [np.round(trace.data[:samples]) for trace in source.load(positions)]
        return [Trace(np.where((x < 0) | (x > ADC_MAX), np.nan, x), float(SFREQ)) for x in rounded]

    return replace(source, format="kit EDF", load=load, from_kit=True, adc=mark[3])
