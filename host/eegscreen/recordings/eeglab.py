"""Takes the samples inside an EEGLAB .set file apart from the rest, and reads them in pieces.

MNE-Python would load them whole, up to three times over. It is given a copy without them.
Ref: MathWorks' "MAT-File Format", level 5. An element is a type, a size and that many bytes. A
matrix is an element that holds others: its flags, its lengths, its name, and then its content.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eegscreen.recordings.source import Samples

DATA_FILE = "samples.fdt"
"""What the copy names in the samples' place."""
_HEADER_BYTES = 128
_BLOCK_BYTES = 2**20
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STRUCT_CLASS, _TEXT_CLASS, _DOUBLE_CLASS = 2, 4, 6
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<f4", 9: "<f8"}
_UNUSED = (b"icaact", b"times")  # as long as the samples


class _Variable:
    """Reads one of the file's variables from its start, and unpacks it if it is compressed."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        file.seek(start)
        kind, size = struct.unpack("<II", file.read(8))
        self.start, self.end, self.position = start, start + 8 + size, 0
        self._file, self._zip = file, zlib.decompressobj() if kind == _COMPRESSED else None
        if not self._zip:
            file.seek(start)

    def read(self, count: int) -> bytes:
        self.position += count
        found = bytearray(b"" if self._zip else self._file.read(count))
        while self._zip and len(found) < count and not self._zip.eof:
            packed = self._zip.unconsumed_tail or self._file.read(_BLOCK_BYTES)
            found += (more := self._zip.decompress(packed, count - len(found)))
            if not packed and not more:
                break
        if len(found) < count:
            raise ValueError("cut short")
        return bytes(found)

    def skip_to(self, position: int) -> None:
        if not self._zip:
            self.position = self._file.seek(self.start + position) - self.start
        while self.position < position:
            self.read(min(_BLOCK_BYTES, position - self.position))

    def element(self) -> tuple[int, bytes]:
        """The type and the bytes of the next element. Up to four bytes can lie in its tag."""
        tag = self.read(8)
        kind, size = struct.unpack("<II", tag)
        if kind >> 16:
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        return kind, self.read(size + -size % 8)[:size]


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def _stand_in(name: bytes, text: str) -> bytes:
    """A matrix that holds `text`, or an empty one."""
    flags = struct.pack("<II", _TEXT_CLASS if text else _DOUBLE_CLASS, 0)
    lengths = struct.pack("<ii", 1 if text else 0, len(text))
    parts = ((6, flags), (5, lengths), (1, name), (_UTF8 if text else 9, text.encode()))
    return _element(_MATRIX, b"".join(_element(*part) for part in parts))


@dataclass(frozen=True)
class InnerSamples:
    path: Path
    variable: int
    """Where the variable that holds them starts in the file."""
    position: int
    """Where they start in that variable, once it is unpacked."""
    number: str
    shape: tuple[int, ...]

    def volts(self, positions: list[int], step: int) -> Iterator[Samples]:
        """These channels, in pieces of the shape (channels, `step`)."""
        channels, samples = self.shape
        with self.path.open("rb") as file:
            variable = _Variable(file, self.variable)
            variable.skip_to(self.position)
            for first in range(0, samples, step):
                count = min(step, samples - first) * channels
                frames = variable.read(count * np.dtype(self.number).itemsize)
                wanted = np.frombuffer(frames, self.number).reshape(-1, channels)[:, positions]
                yield wanted.T.astype(np.float32).astype(np.float64) * 1e-6


def unpacked_bytes(path: Path) -> int:
    """The size of all variables of a level 5 file once they are unpacked; 0 for any other file."""
    with path.open("rb") as file:
        return sum(struct.unpack("<4xI", variable.read(8))[0] for variable in _variables(file))


def _variables(file: BinaryIO) -> Iterator[_Variable]:
    file.seek(0)
    is_level_5, start = file.read(_HEADER_BYTES).endswith(b"\0\1IM"), _HEADER_BYTES
    while is_level_5 and start + 8 < file.seek(0, io.SEEK_END):
        yield (variable := _Variable(file, start))
        start = variable.end


def split_set(path: Path) -> tuple[bytes, InnerSamples] | None:
    """A copy without the samples, and where they lie. None if they are in a file of their own."""
    found: list[InnerSamples] = []
    with path.open("rb") as file:
        copy = [file.read(_HEADER_BYTES)]
        copy += [_without_samples(path, variable, None, found) for variable in _variables(file)]
    return (b"".join(copy), found[0]) if len(found) == 1 else None


def _without_samples(
    path: Path, variable: _Variable, field: bytes | None, found: list[InnerSamples]
) -> bytes:
    """The next matrix, which is a `field` of the struct EEG or else a variable."""
    _, size = struct.unpack("<II", variable.read(8))
    end = variable.position + size
    if not size:
        return _element(_MATRIX, b"")
    flags, lengths, name = parts = [variable.element() for _ in range(3)]
    content = [_element(*part) for part in parts]
    key, kind = field or name[1], flags[1][0]
    if key in _UNUSED or (key == b"data" and kind >= _DOUBLE_CLASS):
        if key == b"data":
            number = _TYPES[struct.unpack("<H6x", variable.read(8))[0]]
            shape = tuple(np.frombuffer(lengths[1], "<i4").tolist())
            found.append(InnerSamples(path, variable.start, variable.position, number, shape))
        if field:
            variable.skip_to(end)
        return _stand_in(name[1], DATA_FILE if key == b"data" else "")
    if key == b"EEG" and kind == _STRUCT_CLASS:
        (_, width), names = variable.element(), variable.element()
        content += [struct.pack("<HH", 5, 4) + width, _element(*names)]
        for padded in np.frombuffer(names[1], f"S{int.from_bytes(width, 'little')}"):
            content.append(_without_samples(path, variable, padded.split(b"\0")[0], found))
    return _element(_MATRIX, b"".join(content) + variable.read(end - variable.position))
