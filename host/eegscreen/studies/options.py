"""The settings of a study."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eegscreen.cohorts import CohortOptions


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """Each field is the flag of the same name. None leaves the choice to the method."""

    seed: int = 0
    permutations: int | None = None
    jobs: int = -1  # processes; -1 is one a core
    cohort: "CohortOptions | None" = None

    # Only some methods take these: see `registry.METHODS`.
    trees: int | None = None
    channel: str | None = None
    chunk_seconds: float | None = None
    no_ica: bool = False
    stress_data: Path | None = None
    task_data: Path | None = None
    control_data: Path | None = None
    repeats: int | None = None
    plant: bool = False
    preset: str | None = None
    device: str | None = None
