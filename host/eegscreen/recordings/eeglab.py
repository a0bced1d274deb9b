"""Reads a part of the samples inside an EEGLAB .set file, which MNE-Python would load whole."""

import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from eegscreen.recordings.source import Samples

GetVolts = Callable[[list[int], int, int], Samples]
"""The shape (channels, samples), for these channels from a first sample up to another."""

# Ref: MathWorks' "MAT-File Format", level 5. A matrix starts with its type and size, 16 bytes of
# flags, its two lengths, a short name, and the type and size of its numbers.
_HEADER_BYTES = 128
_MATRIX = struct.Struct("<II16x8xii4x4sII")
_IS_MATRIX = 14
_TYPES = {7: "<f4", 9: "<f8"}


def inner_samples(path: Path, channels: int, samples: int) -> GetVolts | None:
    """None unless they are an uncompressed variable of their own, as EEGLAB saves them."""
    with path.open("rb") as file:
        if not file.read(_HEADER_BYTES).endswith(b"\0\1IM"):
            return None
        while len(start := file.read(_MATRIX.size)) == _MATRIX.size:
            kind, size, rows, columns, name, number_type, _ = _MATRIX.unpack(start)
            if (kind, name, rows, columns) == (_IS_MATRIX, b"data", channels, samples):
                break
            file.seek(size + 8 - _MATRIX.size, 1)
        else:
            return None
        offset = file.tell()
    if number_type not in _TYPES:
        return None
    frame = np.dtype((_TYPES[number_type], (channels,)))

    def get_volts(positions: list[int], first: int, end: int) -> Samples:
        frames = np.fromfile(path, frame, end - first, offset=offset + first * frame.itemsize)
        microvolts = frames.reshape(end - first, channels)[:, positions].T.astype(np.float32)
        return microvolts.astype(np.float64) * 1e-6

    return get_volts
