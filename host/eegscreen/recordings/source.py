"""An opened file of any format: its channels are known and their samples are not yet loaded."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]
# No amplifier gives more; beyond it, sums of squares overflow.
_LARGEST_VALUE = 1e15


class Trace(NamedTuple):
    data: Samples
    """In the channel's own unit, with NaN in the gaps."""
    sfreq: float


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A channel as the file describes it."""

    label: str
    unit: str | None
    """As the file spells it. None: the format has no place for one, and µV is the custom."""
    sfreq: float | None = None
    """None where only the samples show it."""
    eeg: bool = True
    """False where the file says that this is something else."""
    reference: str | None = None
    note: str | None = None
    alias: str | None = None
    """Another name that --channel takes for it."""
    bad: str | None = None
    """Why it must not be used."""
    other_unit: str | None = None
    """What a sidecar says, against the header."""
    samples: int | None = None
    """How many the file holds, where its header says so."""


@dataclass(frozen=True, kw_only=True)
class Source:
    path: Path
    format: str
    channels: tuple[Stored, ...]
    load: Callable[[Sequence[int]], list[Trace]]
    """Loads the channels at these positions."""
    pieces: Callable[[Sequence[int]], Iterator[list[Trace]]] | None = None
    """The same as `load`, one stretch of time after another, where the format allows that."""
    from_kit: bool = False
    adc: str | None = None
    """The name of the ADC, for a kit's recording that states it."""
    reference: str | None = None
    """Of the channels that name none of their own."""
    notes: list[str] = field(default_factory=list)
    """What the user should be told. `load` may add to it."""


def without_wild_values(data: Samples) -> Samples:
    """`data`, in which what is infinite or nearly so is made a gap."""
    data[~((data < _LARGEST_VALUE) & (data > -_LARGEST_VALUE))] = np.nan
    return data


def join_pieces(pieces: Iterable[list[Trace]]) -> list[Trace]:
    """Whole channels. A bytearray grows in place, so no second copy is held."""
    buffers: dict[int, bytearray] = {}
    rates: list[float] = []
    for piece in pieces:
        rates = [trace.sfreq for trace in piece]
        for at, trace in enumerate(piece):
            buffers.setdefault(at, bytearray()).extend(np.ascontiguousarray(trace.data).data)
    return [Trace(np.frombuffer(buffers[at]), sfreq) for at, sfreq in enumerate(rates)]
