"""All that training needs of one recording, computed once and cached by the file's content."""

import json
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import windows

from eegscreen import twin
from eegscreen.cache import Arrays, cached
from eegscreen.cohorts import Entry
from eegscreen.evaluation.sketch import sketches
from eegscreen.frontend import FrontEnd, digitise, to_kit_rate
from eegscreen.model.people import file_digest
from eegscreen.recordings import read_signal
from eegscreen.scoring import stated_front_end
from eegscreen_device import constants as c

# A person weighs the same however long they were recorded, so more only costs memory.
MAX_SEGMENTS = 1200


@dataclass(frozen=True, kw_only=True)
class Measured:
    entry: Entry
    digest: str  # of the file's bytes
    segments: twin.Segments
    spectrum: NDArray[np.float64]  # summed over clean segments, before the front end, to 128 Hz
    channel: str
    sfreq: float
    seconds: float
    from_kit: bool
    front_end: FrontEnd | None = None  # what a kit's file says that it was made with
    reference: str | None
    sketches: list[str]
    notes: list[str]


def measure(entry: Entry, channel: str, front_end: FrontEnd, *, cache: bool = True) -> Measured:
    """Raises `InputError` if the recording cannot be read."""
    digest = file_digest(entry.path)
    key = repr((entry.path.suffix, channel, entry.options, front_end)) if cache and digest else None
    arrays = cached(key, lambda: _compute(entry, channel, front_end), digest=digest)
    table, hum = arrays["segments"], tuple(arrays["hum"].tolist())
    facts = json.loads(arrays["facts"].tobytes())
    stated = facts.pop("front_end")
    return Measured(
        entry=entry,
        digest=digest[:16],
        segments=twin.Segments(table[:, 0].astype(np.uint8), table[:, 3:], table[:, 1:3], hum),
        spectrum=arrays["spectrum"],
        front_end=FrontEnd(**stated) if stated else None,
        **facts,
    )


def _compute(entry: Entry, channel: str, front_end: FrontEnd) -> Arrays:
    signal = read_signal(entry.path, channel, entry.options, shrink=True)
    digitised = digitise(signal, front_end)
    segments = twin.analyse(digitised.counts, digitised.clip)
    kept = int(np.searchsorted(segments.clean.cumsum(), MAX_SEGMENTS, side="right"))
    if kept < len(segments.quality):  # the sums of hum must be those of what is kept
        segments = twin.analyse(digitised.counts[: (kept + 1) * c.HOP], digitised.clip)
    samples = to_kit_rate(signal)
    spectrum = np.zeros(c.SEGMENT // 2 + 1)
    if len(clean := np.flatnonzero(segments.clean)):
        pieces = sliding_window_view(samples, c.SEGMENT)[clean * c.HOP]
        pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * windows.hann(c.SEGMENT, sym=False)
        spectrum = (np.abs(np.fft.rfft(pieces)) ** 2).sum(axis=0)
    stated = stated_front_end(entry.path, signal)
    facts = {
        "front_end": stated.as_json() if stated else None,
        "channel": signal.channel,
        "sfreq": signal.stored_sfreq or signal.sfreq,
        "seconds": len(signal.data) / signal.sfreq,
        "from_kit": signal.adc_counts,
        "reference": signal.reference,
        "sketches": sketches(samples),
        "notes": digitised.notes,
    }
    columns = (segments.quality, segments.waveform, segments.power[:, : c.TOP_BIN + 1])
    return {
        "segments": np.column_stack(columns),
        "hum": np.array(segments.hum),
        "spectrum": spectrum,
        "facts": np.frombuffer(json.dumps(facts).encode(), dtype=np.uint8),
    }
