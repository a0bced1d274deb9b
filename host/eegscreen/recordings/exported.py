"""A kit's recording as other tools need it: EDF+ in µV, with its lost spans marked.

The file's integers are still the kit's ADC counts, and only its header turns them into µV. So the
readers here get the counts back exactly, and pass them through no second front end.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import edfio
import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings.source import Samples, Source, Trace
from eegscreen_device.constants import ADC_MAX, SFREQ

SKIP = "BAD_ACQ_SKIP"  # Ref: MNE-Python's name for a span in which nothing was acquired.
_FORMAT = 1
_COUNTS = (0, ADC_MAX)


@dataclass(frozen=True)
class ExportedEdf:
    content: bytes
    channel: str
    sfreq: int
    samples: int  # with the padding
    skipped: list[tuple[int, int]]  # the first sample of each lost or padded span, and its length


def spans_of(marked: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the length of each run of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(start, end - start) for start, end in edges.tolist()]


def resting_count(counts: Samples) -> float:
    """The count that stands for 0 µV. The amplifier passes no steady voltage, so it is the mean."""
    known = counts[np.isfinite(counts)]
    return float(known.mean()) if len(known) else 0.0


def exported_edf(
    counts: Samples,
    *,
    channel: str,
    counts_per_uv: float,
    adc: str | None = None,
    filters: str = "",
    start: datetime | None = None,
) -> ExportedEdf:
    """The file for ADC counts at 256 Hz in which NaN is a lost sample."""
    (filled, lost), zero = _filled(counts, SFREQ), resting_count(counts)
    signal = edfio.EdfSignal.from_digital(
        np.rint(filled).astype(np.int16),
        SFREQ,
        label=_label(channel),
        physical_dimension="uV",
        physical_range=(-zero / counts_per_uv, (ADC_MAX - zero) / counts_per_uv),
        digital_range=_COUNTS,
        prefiltering=filters,
    )
    marks = [f"eegscreen-uv-{_FORMAT}", f"samples={len(counts)}", *([f"adc={adc}"] if adc else [])]
    return _file(signal, lost, start, marks)


def microvolt_edf(
    microvolts: Samples, sfreq: int, *, channel: str, start: datetime | None = None
) -> ExportedEdf:
    """The file for another device's signal, in which NaN is a gap."""
    filled, lost = _filled(microvolts, sfreq)
    # With room on both sides, or the largest swing would be read as clipping.
    room = np.ptp(filled) / 8 + 1
    signal = edfio.EdfSignal(
        filled,
        sfreq,
        label=_label(channel),
        physical_dimension="uV",
        physical_range=(np.floor(filled.min() - room), np.ceil(filled.max() + room)),
    )
    return _file(signal, lost, start, ["X"])


def _label(channel: str) -> str:
    return re.sub(r"[^ -~]", "_", channel)[:16].strip()


def _filled(samples: Samples, sfreq: int) -> tuple[Samples, NDArray[np.bool_]]:
    """Whole seconds with no NaN, and where the NaN and the padding are.

    A straight line fills each gap, so that a tool which ignores the marks meets no step.
    """
    padded = np.pad(samples, (0, -len(samples) % sfreq), constant_values=np.nan)
    lost = np.isnan(padded)
    known = np.flatnonzero(~lost)
    padded[lost] = np.interp(np.flatnonzero(lost), known, padded[known]) if len(known) else 0
    return padded, lost


def _file(
    signal: edfio.EdfSignal, lost: NDArray[np.bool_], start: datetime | None, marks: list[str]
) -> ExportedEdf:
    """The first of `marks` is the header's equipment code, and the others follow it."""
    sfreq, skipped = round(signal.sampling_frequency), spans_of(lost)
    if start and not 1985 <= start.year <= 2084:
        start = None  # EDF cannot hold it, and it comes from a clock that was never set
    recording = edfio.Recording(
        startdate=start.date() if start else None, equipment_code=marks[0], additional=marks[1:]
    )
    edf = edfio.Edf(
        [signal],
        recording=recording,
        starttime=start.time().replace(microsecond=0) if start else None,
        data_record_duration=1,
        annotations=[edfio.EdfAnnotation(at / sfreq, n / sfreq, SKIP) for at, n in skipped],
    )
    return ExportedEdf(edf.to_bytes(), signal.label, sfreq, len(lost), skipped)


def as_exported(
    source: Source, identification: str, signal: edfio.EdfSignal | edfio.BdfSignal
) -> Source | None:
    """`source` as the kit's counts, or None if it is not a file as `exported_edf` made it."""
    mark = re.search(r"\beegscreen-uv-(\d+)(?: samples=([1-9]\d*))?(?: adc=(\S+))?", identification)
    if not mark:
        return None
    if int(mark[1]) > _FORMAT:
        raise InputError(
            f"{source.path} is an export of format {mark[1]}, and this version reads format "
            f"{_FORMAT}. Upgrade eegscreen."
        )
    # Another tool that saves the file anew chooses its own integers, and then it is plain µV.
    if [c.sfreq for c in source.channels] != [SFREQ] or tuple(signal.digital_range) != _COUNTS:
        return None
    samples = int(mark[2]) if mark[2] else None

    def load(positions: Sequence[int]) -> list[Trace]:
        traces, (low, high) = source.load(positions), signal.physical_range
        return [
            Trace(np.round((trace.data[:samples] - low) * ADC_MAX / (high - low)), float(SFREQ))
            for trace in traces
        ]

    return replace(source, format="kit EDF", load=load, pieces=None, from_kit=True, adc=mark[3])
