"""Files that hold, after a header, one frame of all their channels for each sample."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.recordings.source import Trace

_BLOCK_BYTES = 2**20


def read_frames(
    path: Path,
    positions: Sequence[int],
    decode: Callable[[bytes], NDArray[Any]],
    *,
    start: int,
    frame_bytes: int,
    count: int,
    sfreq: float,
) -> Iterator[list[Trace]]:
    """The channels at `positions`, in pieces. `decode` gives the shape (frames, channels)."""
    step = max(round(sfreq), _BLOCK_BYTES // frame_bytes, 1)
    step = min(step, max(1, 64 * _BLOCK_BYTES // frame_bytes))
    with path.open("rb") as file:
        file.seek(start)
        for first in range(0, count, step):
            frames = decode(file.read(min(step, count - first) * frame_bytes))
            yield [Trace(frames[:, at].astype(np.float64), sfreq) for at in positions]
