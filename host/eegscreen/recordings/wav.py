"""WAV, as Backyard Brains' Spike Recorder saves a BioAmp's signal, decoded by SciPy in blocks."""

import io
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.frames import read_frames
from eegscreen.recordings.source import Source, Stored, Trace, join_pieces
from eegscreen.recordings.units import COUNTS

_MOST_CHUNKS = 10_000
# What a recorder that was cut off leaves as the size of the samples. RF64 always has the second.
_OPEN_SIZES = (0, 2**32 - 1)


def looks_like_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE"


class _Wav:
    """Finds the chunks of the format and of the samples, and loads none of the latter."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self._order = ">" if file.read(12).startswith(b"RIFX") else "<"
            chunks = {}
            for _ in range(_MOST_CHUNKS):
                name, size = struct.unpack(f"{self._order}4sI", file.read(8))
                if name == b"data":
                    break
                end = file.tell() + size + size % 2
                chunks[name] = file.read(min(size, 64))
                file.seek(end)
            else:
                raise ValueError("no samples")
            self.start = file.tell()
        self._format = chunks[b"fmt "]
        fields = struct.unpack_from(f"{self._order}HHIIH", self._format)
        _, self.channels, self.sfreq, _, self.frame_bytes = fields
        if b"ds64" in chunks:
            [size] = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        held = path.stat().st_size - self.start
        self.is_cut = size not in _OPEN_SIZES and size > held
        self.frames = (held if size in _OPEN_SIZES else min(size, held)) // self.frame_bytes
        self.decode(bytes(self.frame_bytes))

    def decode(self, block: bytes) -> NDArray[Any]:
        from scipy.io import wavfile

        def chunk(name: bytes, content: bytes) -> bytes:
            size = struct.pack(f"{self._order}I", len(content))
            return name + size + content + bytes(len(content) % 2)

        body = b"WAVE" + chunk(b"fmt ", self._format) + chunk(b"data", block)
        whole = chunk(b"RIFX" if self._order == ">" else b"RIFF", body)
        samples = wavfile.read(io.BytesIO(whole))[1]
        return samples.reshape(len(block) // self.frame_bytes, self.channels)


def open_wav(path: Path) -> Source:
    try:
        wav = _Wav(path)
    except (OSError, MemoryError):
        raise
    except Exception as error:  # a damaged header can raise anything in SciPy
        raise InputError(
            f"{path} is a WAV file that is cut short, damaged or compressed. "
            "Copy it again, or save it as uncompressed PCM."
        ) from error
    limits.check_length(path, wav.frames, wav.sfreq)
    limits.check_channel_count(path, wav.channels)

    def pieces(positions: Sequence[int]) -> Iterator[list[Trace]]:
        return read_frames(
            path,
            positions,
            wav.decode,
            start=wav.start,
            frame_bytes=wav.frame_bytes,
            count=wav.frames,
            sfreq=float(wav.sfreq),
        )

    return Source(
        path=path,
        format="WAV",
        channels=tuple(
            Stored(label=f"Ch{i + 1}", unit=COUNTS, sfreq=wav.sfreq, samples=wav.frames)
            for i in range(wav.channels)
        ),
        load=lambda positions: join_pieces(pieces(positions)),
        pieces=pieces,
        notes=["It ends earlier than its header says."] if wav.is_cut else [],
    )
