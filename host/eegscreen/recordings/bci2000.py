"""BCI2000's .dat files.

MNE-Python is not used: it loads the whole file, and passes over the gains and the channels' names.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.frames import read_frames
from eegscreen.recordings.source import Source, Stored, Trace, join_pieces
from eegscreen.recordings.units import COUNTS, MICROVOLTS, parse_unit

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_MOST_HEADER_BYTES = 16 * 2**20
# Ref: BCI2000's Technical Reference, "Parameter Definition": section, type, name=, values // remark
_PARAMETER = re.compile(r"(?m)^\S+ \S+ (\w+)= *(.*?)(?: //.*)?\r?$")
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(\w*)")


def looks_like_bci2000(start: bytes) -> bool:
    return start.startswith((b"BCI2000V=", b"HeaderLen="))


def open_bci2000(path: Path) -> Source:
    try:
        return _open(path)
    except (ValueError, LookupError, ArithmeticError) as error:
        raise InputError(
            f"{path} is a BCI2000 file whose header is cut short or damaged. Copy it again, or "
            "export it as EDF."
        ) from error


def _open(path: Path) -> Source:
    with path.open("rb") as file:
        sizes = dict(re.findall(r"(\w+)= *(\S+)", file.readline(256).decode("latin-1")))
        start, count = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
        limits.check_channel_count(path, count)
        if not (0 < start <= _MOST_HEADER_BYTES and count > 0):
            raise ValueError("impossible sizes")
        file.seek(0)
        parameters = dict(_PARAMETER.findall(file.read(start).decode("latin-1")))
    states = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    value = _TYPES[sizes.get("DataFormat", "int16")]
    frame = np.dtype([("values", value, (count,)), ("states", "u1", (states,))])
    rate, unit = _quantity(parameters["SamplingRate"].split()[0])
    sfreq = rate * (1000 if unit == "kHz" else 1)
    frames = (path.stat().st_size - start) // frame.itemsize
    limits.check_length(path, frames, sfreq)
    names = _list(parameters, "ChannelNames", count) or [f"Ch{i + 1}" for i in range(count)]
    gains = [_microvolts(gain) for gain in _list(parameters, "SourceChGain", count)]
    offsets = [_quantity(offset)[0] for offset in _list(parameters, "SourceChOffset", count)]

    def pieces(positions: Sequence[int]) -> Iterator[list[Trace]]:
        for piece in read_frames(
            path,
            positions,
            lambda block: np.frombuffer(block, frame)["values"],
            start=start,
            frame_bytes=frame.itemsize,
            count=frames,
            sfreq=sfreq,
        ):
            yield [
                Trace((data - (offsets[at] if offsets else 0)) * (gains[at] if gains else 1), sfreq)
                for at, (data, _) in zip(positions, piece, strict=True)
            ]

    return Source(
        path=path,
        format="BCI2000",
        channels=tuple(
            Stored(label=name, unit="µV" if gains else COUNTS, sfreq=sfreq, samples=frames)
            for name in names
        ),
        load=lambda positions: join_pieces(pieces(positions)),
        pieces=pieces,
    )


def _list(parameters: dict[str, str], name: str, count: int) -> list[str]:
    """A value for each channel, or none. A list starts with its length, or with { labels }."""
    found = re.fullmatch(r"(?:(\d+)|[{\[(](.*?)[}\])])(.*)", parameters.get(name, ""))
    if not found or (int(found[1]) if found[1] else len(found[2].split())) < count:
        return []
    values = [unquote(value) for value in found[3].split()[:count]]
    return values if len(values) == count and "auto" not in values else []


def _quantity(text: str) -> tuple[float, str]:
    if not (found := _QUANTITY.fullmatch(text)):
        raise ValueError("no number")
    return float(found[1]), found[2]


def _microvolts(gain: str) -> float:
    number, unit = _quantity(gain)
    return number * MICROVOLTS[parse_unit(unit.replace("mu", "u") or "uV") or unit]
