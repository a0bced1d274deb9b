"""What the quality gate makes of a study's recordings. It needs no model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegscreen import twin
from eegscreen.cache import Arrays, cached
from eegscreen.errors import InputError
from eegscreen.frontend import DEFAULT_FRONT_END, PROFILES, digitise
from eegscreen.model.people import file_digest
from eegscreen.recordings import Signal
from eegscreen.study_view.people import read_study_signal
from eegscreen_device import constants as c
from eegscreen_device.verdict import shortfall


@dataclass(frozen=True, kw_only=True)
class Quality:
    seconds: float = 0
    usable_seconds: int = 0
    segments: tuple[int, ...] = (0,) * len(c.QUALITIES)  # how many there are of each quality
    hum: tuple[int, ...] = (0, 0, 0, 0)  # see `verdict.aliased`
    error: str | None = None  # why the file cannot be read

    @property
    def reason(self) -> str | None:
        """Why the recording is poor, or None for a good one."""
        return "unreadable" if self.error else shortfall(self.segments, self.hum)


def enough_together(qualities: Sequence[Quality]) -> bool:
    """Whether one person's recordings, joined as `train` joins them, have enough clean signal."""
    segments = [sum(counts) for counts in zip(*(q.segments for q in qualities), strict=True)]
    hum = [sum(sums) for sums in zip(*(q.hum for q in qualities), strict=True)]
    return shortfall(segments, hum) is None


def segments_of(signal: Signal) -> twin.Segments:
    """A recording that no kit made is judged as behind the default front end."""
    digitised = digitise(signal, PROFILES[DEFAULT_FRONT_END])
    return twin.analyse(digitised.counts, digitised.clip)


def quality_of(path: Path, *, channel: str | None = None, cache: bool = True) -> Quality:
    """`channel` serves for a file that has several. The cache keeps counts, and no spectrum."""

    def compute() -> Arrays:
        signal = read_study_signal(path, channel)
        clean = twin.gather([segments_of(signal)])
        row = [len(signal.data) / signal.sfreq, clean.seconds, *clean.hum, *clean.qualities]
        return {"row": np.array(row)}

    digest = file_digest(path)
    key = repr(("quality", path.suffix, channel)) if cache and digest else None
    try:
        seconds, *counts = cached(key, compute, digest=digest)["row"].tolist()
    except InputError as error:
        return Quality(error=str(error))
    usable, *rest = map(int, counts)
    return Quality(
        seconds=seconds, usable_seconds=usable, hum=tuple(rest[:4]), segments=tuple(rest[4:])
    )
