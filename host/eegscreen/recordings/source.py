"""An opened file of any format: its header is known and its samples are not yet loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A channel as the file describes it."""

    label: str
    sfreq: float
    samples: int
    unit: str | None
    """As the file spells it. None: the format has no place for one, and µV is the custom."""
    eeg: bool = True
    """False where the file says that this is something else."""
    reference: str | None = None


@dataclass(frozen=True, kw_only=True)
class Source:
    path: Path
    format: str
    channels: tuple[Stored, ...]
    load: Callable[[Sequence[int]], list[Samples]]
    """The channels at these positions, each in its own unit, with NaN in the gaps."""
    from_kit: bool = False
    notes: list[str] = field(default_factory=list)
    """What the user should be told. `load` may add to it."""
