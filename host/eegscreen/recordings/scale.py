"""The unit of a stored channel's values."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.source import Samples, Stored
from eegscreen.recordings.units import COUNTS, MICROVOLTS, parse_unit

# Scalp EEG swings by 1 to a few hundred µV.
_LEAST_UV = 0.2
_MOST_SAMPLES_JUDGED = 200_000


@dataclass(frozen=True)
class Scale:
    unit: str | None
    """A key of MICROVOLTS, or None if the scale is unknown."""
    note: str | None = None

    @property
    def microvolts(self) -> float:
        return MICROVOLTS[self.unit] if self.unit else 1.0


def find_scale(path: Path, stored: Stored, data: Samples, given: str | None) -> Scale:
    stated = parse_unit(stored.unit or "")
    if given is not None:
        unit = parse_unit(given)
        differs = stated in MICROVOLTS and stated != unit
        note = f"It states {stated}, and is read as {unit} because of --unit." if differs else None
        return Scale(None if unit == COUNTS else unit, note)
    if stated == COUNTS:
        return Scale(None)
    if stored.unit is not None and stated is None:
        what = f'"{stored.unit}", which is no voltage' if stored.unit.strip() else "blank"
        return Scale(None, f"Its unit is {what}, so the scale is unknown. --unit can give it.")
    values = data[:: 1 + len(data) // _MOST_SAMPLES_JUDGED]
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return Scale(stated or "µV")
    swing = float(np.median(np.abs(values - np.median(values)))) * 1.48
    if stated is None:
        return _customary_scale(path, data, values, swing)
    microvolts = swing * MICROVOLTS[stated]
    if other := stored.other_unit:
        # The header calibrates the numbers, so it is overruled only where it cannot be right.
        fits = _LEAST_UV < swing * MICROVOLTS[other] < 1000 and not _LEAST_UV < microvolts < 1000
        unit = other if fits else stated
        return Scale(unit, f"Its header says {stated} and its sidecar {other}; {unit} is used.")
    return Scale(stated)


def _customary_scale(path: Path, data: Samples, values: Samples, swing: float) -> Scale:
    """Text with no unit is in µV, unless its values cannot be."""
    if swing and np.all(values == np.round(values)) and (values.min() >= 0 or swing > 1000):
        return Scale(
            None,
            "Its values look like raw ADC counts, so the scale is unknown. "
            "If they are µV, say so with --unit uV.",
        )
    if 0 < swing < _LEAST_UV and not _is_white(data):
        likely = "V" if swing < _LEAST_UV / 1000 else "mV"
        raise InputError(
            f"{path} states no unit, and its values swing by only {swing:.2g}, too little for EEG "
            f"in µV. Give the unit with --unit (probably --unit {likely}), or --unit counts if "
            "you do not know it."
        )
    return Scale("µV")


def _is_white(data: Samples) -> bool:
    """A dead input gives white noise in any unit; in EEG, neighbouring samples are alike."""
    values = data[np.isfinite(data)][:_MOST_SAMPLES_JUDGED]
    return bool(np.var(np.diff(values)) > 1.6 * np.var(values))
