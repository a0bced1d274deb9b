"""What the cohort loaders take and give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from eegscreen.recordings import ReadOptions

PATIENT, CONTROL = 1, 0


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    """What a cohort may leave unsaid. A label or a condition can be several, with commas."""

    patient_label: str | None = None
    control_label: str | None = None
    condition: str | None = None
    """The recordings to take, or `all`. None: those at rest, or all that a manifest lists."""
    read: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One recording of one person."""

    path: Path
    subject: str
    label: int
    """1 for a patient, 0 for a control."""
    family: str = ""
    """People of one family stay in one fold. By default each person is their own."""
    site: str | None = None
    device: str | None = None
    sex: str | None = None
    condition: str | None = None
    age: float | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    time: str | None = None
    """When it was recorded, as the cohort's table spells it: ISO 8601 from a kit and in BIDS."""
    kit: str | None = None
    """The name of the kit that recorded it."""
    board: str | None = None
    """That kit's board, such as `esp32-s3`."""
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The table's other columns by name, such as medication or operator, without empty cells."""

    def __post_init__(self) -> None:
        if not self.family:
            object.__setattr__(self, "family", self.subject)


@dataclass(frozen=True, kw_only=True)
class Cohort:
    name: str
    layout: str
    """`aszed`, `warsaw`, `moscow`, `eegmat`, `bids` or `manifest`."""
    path: Path
    entries: tuple[Entry, ...]
    reference: str | None = None
    credit: str | None = None
    synthetic: bool = False
    skipped: tuple[tuple[Path, str], ...] = ()
    """Files that are left out, each with the reason."""
    notes: tuple[str, ...] = ()
    alike_ids: int = 0
    """How many groups of ids, such as 2174 and 2174A, may each be one person."""
