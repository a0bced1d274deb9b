"""The Moscow cohort's text files: one column that holds 16 channels in turn."""

from collections.abc import Sequence
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings.limits import check_size
from eegscreen.recordings.source import Source, Stored, Trace
from eegscreen.recordings.tables import open_text
from eegscreen.recordings.text.numbers import parse_column
from eegscreen.recordings.units import COUNTS

_LABELS = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_SFREQ = 128.0
_SAMPLES = 7680
_MAX_BYTES = 16 * 2**20


def open_eea(path: Path) -> Source:
    labels = _LABELS.split()
    check_size(path, path.stat().st_size, _MAX_BYTES)
    with open_text(path) as file:
        cells = file.read().replace(",", ".").split()
    # Nothing marks where a channel ends, so one number too few would shift all that follow.
    if len(cells) != len(labels) * _SAMPLES:
        raise InputError(
            f"{path} holds {len(cells):,} values, and an .eea file has {len(labels) * _SAMPLES:,} "
            f"({_SAMPLES:,} for each of {len(labels)} channels). Copy it again."
        )

    def load(positions: Sequence[int]) -> list[Trace]:
        traces = []
        for start in (position * _SAMPLES for position in positions):
            values, unread = parse_column(cells[start : start + _SAMPLES], ".")
            if len(unread):
                raise InputError(
                    f"{path}: value {start + unread[0] + 1:,} is no number. Copy the file again."
                )
            traces.append(Trace(values, _SFREQ))
        return traces

    # The values are said to be µV, but are over ten times too large for that.
    channels = tuple(Stored(label=label, sfreq=_SFREQ, unit=COUNTS) for label in labels)
    return Source(path=path, format="Moscow .eea", channels=channels, load=load)
