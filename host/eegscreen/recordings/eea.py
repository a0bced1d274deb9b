"""The Moscow cohort's text files: one column that holds 16 channels in turn."""

from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.source import Source, Stored
from eegscreen.recordings.units import COUNTS

_LABELS = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
_SFREQ = 128.0
_SAMPLES = 7680


def open_eea(path: Path) -> Source:
    labels = _LABELS.split()
    cells = path.read_text().split()
    if len(cells) != len(labels) * _SAMPLES:
        raise InputError(f"{path} holds {len(cells):,} numbers. Copy it again.")
    return Source(
        path=path,
        format="Moscow .eea",
        channels=tuple(
            Stored(label=n, sfreq=_SFREQ, samples=_SAMPLES, unit=COUNTS) for n in labels
        ),
        load=lambda positions: [
            np.array(cells[i * _SAMPLES : (i + 1) * _SAMPLES], dtype=float) for i in positions
        ],
    )
