"""The last seconds of a kit's raw stream: trace, spectrum, bands and contact quality."""

from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.boards import get_adc
from eegscreen.kit import Raw
from eegscreen.results import ADVICE, FAULTS
from eegscreen_device import constants as c
from eegscreen_device.settings import MAX_SECONDS
from eegscreen_device.verdict import shares

TRACE_SECONDS = 5
_FRAMES_A_SECOND = 8
_FLOOR_DB = -60

# For each quality: what is wrong, and what to do about it.
CONTACT = {
    "clean": ("Good contact", "Ask the person to sit still, with eyes closed."),
    **{quality: (ADVICE[quality].title, f"{remedy}.") for quality, (_, remedy) in FAULTS.items()},
    # The samples of a stream can also be lost on their way here.
    "samples_lost": (
        ADVICE["samples_lost"].title,
        "Check the cable, or move closer. Restart the kit if it lasts.",
    ),
}


class Scope:
    """Judges the stream with the twin, so by the same rules as the kit judges a session."""

    def __init__(self) -> None:
        self._trace = np.full(TRACE_SECONDS * c.SFREQ, c.LOST, dtype=np.uint16)
        self._run: deque[NDArray[np.uint16]] = deque(maxlen=MAX_SECONDS * _FRAMES_A_SECOND)
        self._unbroken = 0  # samples since the last break
        self._unjudged = 0  # samples since there last was a whole segment
        self._judgement: dict[str, Any] = {"quality": None, "spectrum_db": None, "bands": None}

    def push(self, frame: Raw) -> None:
        fresh = frame.counts
        if frame.missed:
            self._run.clear()
            self._unbroken = 0
            fresh = np.concatenate([np.full_like(fresh, c.LOST), fresh])
        self._run.append(frame.counts)
        self._unbroken += len(frame.counts)
        self._unjudged = 0 if self._unbroken >= c.SEGMENT else self._unjudged + len(frame.counts)
        self._trace = np.concatenate([self._trace, fresh])[-len(self._trace) :]

    def since_break(self) -> NDArray[np.uint16] | None:
        """The kit breaks the stream as it starts to measure, so at a result this is its signal."""
        return np.concatenate(self._run) if self._run else None

    def picture(self, adc: str | None = None) -> dict[str, Any]:
        """For the page. Across a single break, the last judgement stands until there is another.

        `adc` is the kit's, which says where the signal clips.
        """
        whole = min(self._unbroken, len(self._trace)) // c.HOP * c.HOP
        if whole >= c.SEGMENT:
            self._judgement = _judge(self._trace[-whole:], get_adc(adc).clip)
        elif self._unjudged > 2 * c.SEGMENT:
            self._judgement = {"quality": "samples_lost", "spectrum_db": None, "bands": None}
        trace = [None if count & c.LOST else count for count in self._trace.tolist()]
        return {"trace": trace, "seconds": TRACE_SECONDS, **self._judgement}


def _judge(counts: NDArray[np.uint16], clip: tuple[int, int]) -> dict[str, Any]:
    """The quality of the last segment, and the spectrum of them all, whatever their quality."""
    segments = twin.analyse(counts, clip=clip)
    power = segments.power.sum(axis=0)
    parts = shares([int(power[low:high].sum()) for low, high in pairwise(c.BAND_EDGES)])
    spectrum = bands = None
    if parts:
        share = np.maximum(power[1:] / power.sum(), 10 ** (_FLOOR_DB / 10))
        spectrum = (10 * np.log10(share)).round(1).tolist()  # from 0.5 Hz, in steps of 0.5 Hz
        bands = {name: part / 1e6 for name, part in zip(c.BAND_NAMES, parts, strict=True)}
    return {"quality": c.QUALITIES[segments.quality[-1]], "spectrum_db": spectrum, "bands": bands}
