"""A synthetic ERP cohort in the Kaggle layout, with one known difference between its groups."""

from pathlib import Path

import numpy as np

from eegscreen.atomic import staged_folder
from eegscreen.errors import InputError
from eegscreen.studies.protocol import Floats
from eegscreen.studies.sparse_oscillators.erp_table import ERP_FILE, PEOPLE_FILE

_MARKER = "PLANTED.txt"
_TIMES = np.arange(-128, 206) / 256
_PLANTED_IN = ("2", "C3")
_PLANTED_HZ, _PLANTED_SECONDS = 10.0, 0.2
_SPREAD = 1.0  # µV, of the planted stimulus among the people of one group


def plant_cohort(
    folder: Path,
    *,
    patients: int = 49,
    controls: int = 32,
    effect: float = 3.0,
    conditions: tuple[str, ...] = ("1", "2"),
    channels: tuple[str, ...] = ("Fz", "Cz", "C3"),
    seed: int = 0,
) -> None:
    """Write the cohort. The patients' planted stimulus is larger by `effect` µV on average."""
    if folder.is_file() or (
        folder.is_dir() and any(folder.iterdir()) and not (folder / _MARKER).exists()
    ):
        raise InputError(
            f"{folder} holds other data, and --plant writes there. Name a new or empty folder."
        )
    rng = np.random.default_rng(seed)
    people = ["subject,group,synthetic"]
    rows = [f"subject,condition,{','.join(channels)},time_ms"]
    for subject, label in enumerate([0] * controls + [1] * patients, start=1):
        people.append(f"{subject},{label},yes")
        for condition in conditions:
            waves = [_common_response(rng) for _ in channels]
            for wave, channel in zip(waves, channels, strict=True):
                if (condition, channel) == _PLANTED_IN:
                    size = rng.normal(effect * label, _SPREAD)
                    wave += size * _ringing(_PLANTED_HZ, rng.normal(_PLANTED_SECONDS, 0.01))
            for values in zip(*waves, 1000 * _TIMES, strict=True):
                rows.append(f"{subject},{condition}," + ",".join(f"{v:.4f}" for v in values))
    about = (
        f"Synthetic ERPs, made with seed {seed}; they say nothing about people. In condition "
        f"{_PLANTED_IN[0]}, {_PLANTED_IN[1]} has a stimulus to a {_PLANTED_HZ:g} Hz oscillator at "
        f"{_PLANTED_SECONDS * 1000:g} ms: on average {effect:g} µV in group 1 and 0 in group 0, "
        f"with a standard deviation of {_SPREAD:g} µV."
    )
    with staged_folder(folder, marker=_MARKER) as draft:
        for name, lines in ((PEOPLE_FILE, people), (ERP_FILE, rows), (_MARKER, [about])):
            (draft / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _ringing(hz: float, onset: float) -> Floats:
    return np.sin(2 * np.pi * hz * np.maximum(_TIMES - onset, 0))


def _common_response(rng: np.random.Generator) -> Floats:
    """What both groups have: an N1, a P2, ongoing alpha, and the noise that averaging leaves."""
    n1, p2 = (
        rng.normal(size, 1.0) * np.exp(-0.5 * ((_TIMES - rng.normal(latency, 0.01)) / width) ** 2)
        for size, latency, width in ((-5, 0.1, 0.02), (4, 0.19, 0.035))
    )
    alpha = rng.uniform(0.3, 1) * np.sin(2 * np.pi * (rng.normal(10, 1) * _TIMES + rng.random()))
    return n1 + p2 + alpha + rng.normal(0, 0.5, len(_TIMES))
