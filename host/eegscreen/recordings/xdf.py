"""XDF, in which LabRecorder saves Lab Streaming Layer streams, read by pyxdf."""

import logging
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import cache
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings import limits, timeline
from eegscreen.recordings.source import Source, Stored, Trace

_EEG_TYPES = ("eeg", "exg")
_NO_STAMPS = np.empty(0)


class _Samples:
    """Takes each chunk from pyxdf as it is read, and keeps only the wanted channels of it."""

    def __init__(self, stream_id: int | None, columns: list[int]) -> None:
        self._stream_id, self._columns = stream_id, columns
        self.counts = Counter[int]()
        self.stamps, self.channels = bytearray(), [bytearray() for _ in columns]

    def __call__(self, values: Any, stamps: Any, header: Any, stream_id: int) -> Any:
        if not isinstance(values, np.ndarray):  # markers
            return [], _NO_STAMPS, header
        self.counts[stream_id] += len(values)
        if stream_id == self._stream_id:
            self.stamps.extend(np.asarray(stamps, dtype=float).tobytes())
            for channel, at in zip(self.channels, self._columns, strict=True):
                channel.extend(values[:, at].astype(float).tobytes())
        return _no_values(values.shape[1]), _NO_STAMPS, header


@cache
def _no_values(channels: int) -> Any:
    return np.empty((0, channels))


def open_xdf(path: Path, rate: float | None) -> Source:
    """The channels of the streams of type EEG or, with none, of those that name no type."""
    survey = _Samples(None, [])
    streams, notes = _load_streams(path, survey)
    numeric = [s for s in streams if survey.counts[s["info"]["stream_id"]]]
    chosen = [s for s in numeric if _field(s["info"], "type").lower() in _EEG_TYPES]
    chosen = chosen or [s for s in numeric if not _field(s["info"], "type")]
    if not chosen:
        types = ", ".join(sorted({_field(s["info"], "type") or "none" for s in numeric})) or "none"
        raise InputError(
            f"{path} has no stream of type EEG with samples in it (those with samples: {types}). "
            "Tick the EEG stream in the recorder, and record again."
        )
    limits.check_channel_count(path, sum(map(_channel_count, chosen)))
    places = [(stream, at) for stream in chosen for at in range(_channel_count(stream))]
    if len(chosen) > 1:
        notes.append(f"It has {len(chosen)} EEG streams, whose channels are listed in turn.")

    def load(positions: Sequence[int]) -> list[Trace]:
        stream = places[positions[0]][0]
        if any(places[position][0] is not stream for position in positions):
            raise InputError(
                f"The channels asked of {path} lie in different streams, which share no clock. "
                "Choose those of one with --channel."
            )
        stream_id = stream["info"]["stream_id"]
        limits.check_held_length(path, survey.counts[stream_id], limits.MAX_XDF_SAMPLES)
        samples = _Samples(stream_id, [places[position][1] for position in positions])
        _load_streams(path, samples)
        rows = timeline.Rows(
            channels=[np.frombuffer(channel) for channel in samples.channels],
            keepers=[timeline.Keeper("s", np.frombuffer(samples.stamps), in_order=True)],
        )
        stated = float(_field(stream["info"], "nominal_srate")) or None
        return timeline.lay_out(path, rows, rate, stated, notes)

    channels = tuple(_describe(stream, at) for stream, at in places)
    return Source(path=path, format="XDF", channels=channels, load=load, notes=notes)


def _load_streams(path: Path, samples: _Samples) -> tuple[list[Any], list[str]]:
    """With the stamps as recorded: pyxdf's smoothing would hide a loss of under a second."""
    import pyxdf

    logger, log = logging.getLogger("pyxdf"), BufferingHandler(10**6)
    log.setLevel(logging.ERROR)
    logger.addHandler(log)
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            streams, _ = pyxdf.load_xdf(
                file, on_chunk=samples, synchronize_clocks=False, dejitter_timestamps=False
            )
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can raise anything in pyxdf
        raise InputError(f"{path} is an XDF file that is damaged. Copy it again.") from error
    finally:
        logger.removeHandler(log)
    return streams, [
        "Parts of it are damaged or cut short, and are left out."
    ] if log.buffer else []


def _channel_count(stream: Any) -> int:
    return int(_field(stream["info"], "channel_count"))


def _child(element: Any, name: str) -> list[Any]:
    """pyxdf gives an XML element as a dict of lists, and an empty one as None."""
    return element.get(name, []) if isinstance(element, dict) else []


def _field(element: Any, name: str) -> str:
    return next((text.strip() for text in _child(element, name) if isinstance(text, str)), "")


def _describe(stream: Any, at: int) -> Stored:
    lists = (x for desc in _child(stream["info"], "desc") for x in _child(desc, "channels"))
    described = [channel for channels in lists for channel in _child(channels, "channel")]
    channel = described[at] if len(described) == _channel_count(stream) else None
    return Stored(
        label=_field(channel, "label") or _field(channel, "name") or f"Ch{at + 1}",
        unit=_field(channel, "unit") or None,
        eeg=_field(channel, "type").lower() in ("", *_EEG_TYPES),
    )
