"""The kit's own recordings: EDF files that keep the ADC counts as they were sampled."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import ArrayLike

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.recordings.source import Source, Trace
from eegscreen_device.constants import ADC_MAX, LOST, SFREQ

_FORMAT = 1
_UNIT = "adc"
_LOST_SAMPLE = -1
_RANGE = (_LOST_SAMPLE, ADC_MAX)


def write_kit_edf(path: Path, counts: ArrayLike, *, channel: str) -> None:
    """Save 12-bit counts at 256 Hz, in which the LOST bit marks a late or missing sample.

    The header names no person and no date.
    """
    flagged = np.asarray(counts, dtype=np.uint16)
    if not flagged.size:
        raise InputError(f"There are no samples to write to {path}. Record for longer.")
    if not re.fullmatch(r"[ -~]{1,16}", channel):
        raise InputError(
            f'"{channel}" cannot be an EDF label. Give --channel 1 to 16 ASCII characters.'
        )
    digital = np.full(-(-flagged.size // SFREQ) * SFREQ, _LOST_SAMPLE, dtype=np.int16)
    digital[: flagged.size] = np.where(flagged & LOST, _LOST_SAMPLE, flagged.astype(np.int32))
    signal = edfio.EdfSignal.from_digital(
        digital, SFREQ, label=channel, physical_dimension=_UNIT, digital_range=_RANGE
    )
    recording = edfio.Recording(
        equipment_code=f"eegscreen-kit-{_FORMAT}", additional=(f"samples={flagged.size}",)
    )
    content = io.BytesIO()
    edfio.Edf([signal], recording=recording, data_record_duration=1).write(content)
    write_file(path, content.getvalue())


def as_kit_recording(source: Source, identification: str) -> Source | None:
    """`source` as the kit's counts, or None if it is not a file as the kit wrote it."""
    mark = re.search(r"\beegscreen-kit-(\d+)(?: samples=([1-9]\d*))?", identification)
    if not mark:
        return None
    if int(mark[1]) > _FORMAT:
        raise InputError(
            f"{source.path} is a kit recording of format {mark[1]}, and this version reads "
            f"format {_FORMAT}. Upgrade eegscreen."
        )
    if [(c.unit, c.sfreq) for c in source.channels] != [(_UNIT, SFREQ)]:
        return None
    # The last record is filled up with lost samples.
    samples = int(mark[2]) if mark[2] else None

    def load(positions: Sequence[int]) -> list[Trace]:
        rounded = [np.round(trace.data[:samples]) for trace in source.load(positions)]
        return [Trace(np.where((x < 0) | (x > ADC_MAX), np.nan, x), float(SFREQ)) for x in rounded]

    return replace(source, format="kit EDF", load=load, from_kit=True)
