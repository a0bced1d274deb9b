"""Tells the size of a Neuroscan file's samples, which its header does not state."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen.errors import InputError

# Ref: paulbourke.net/dataformats/eeg, as MNE-Python reads it.
_FIXED_BYTES, _CHANNEL_BYTES = 900, 75
_CHANNELS_AT, _SAMPLES_AT, _EVENTS_AT = 370, 864, 886
_LARGEST_OFFSET = 2e9  # past it, the place of the events has overflowed
_BYTES_JUDGED = 2**20


def sample_options(path: Path) -> dict[str, Any]:
    """The arguments with which MNE-Python reads `path`, also if its count of samples is wrong."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        [channels] = struct.unpack_from("<H", header, _CHANNELS_AT)
        samples, end = (struct.unpack_from("<i", header, at)[0] for at in (_SAMPLES_AT, _EVENTS_AT))
        start = _FIXED_BYTES + _CHANNEL_BYTES * channels
        if size < _LARGEST_OFFSET and not start < end <= size:
            raise ValueError("cut short")
        if size < _LARGEST_OFFSET and end - start in (
            2 * channels * samples,
            4 * channels * samples,
        ):
            return {}
        frame = 4 * channels
        frames = ((end if size < _LARGEST_OFFSET else size) - start) // frame
        judged = min(frames, _BYTES_JUDGED // frame)
        file.seek(start + (frames - judged) // 2 * frame)
        wide = np.frombuffer(file.read(judged * frame), "<i4").reshape(-1, channels)
    # Two 16-bit samples read as one of 32 leap by 65,536 whenever the second changes.
    steps = np.abs(np.diff(wide.astype(np.int64), axis=0))
    leaps = float(np.mean(steps[steps > 0] > 2**15)) if steps.any() else 0.0
    if not steps.any() or 0.05 < leaps < 0.25:
        raise InputError(
            f"{path} is a Neuroscan file whose samples may have 16 bits or 32. Export it as EDF."
        )
    return {
        "data_format": "int16" if leaps >= 0.25 else "int32",
        "recompute_n_samples": size < _LARGEST_OFFSET,
    }
