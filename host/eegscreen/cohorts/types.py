"""What the cohort loaders take and give."""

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
    """The recordings to take, or `all`. None: those at rest, or all that a manifest lists;
    in both cases without open eyes, if there is other rest."""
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
    facts: tuple[tuple[str, str], ...] = ()
    """The table's further columns as (name, text): `time`, `kit`, `board` and those kept."""

    def __post_init__(self) -> None:
        if not self.family:
            object.__setattr__(self, "family", self.subject)


@dataclass(frozen=True, kw_only=True)
class Cohort:
    name: str
    layout: str
    """`aszed`, `warsaw`, `moscow`, `eegmat`, `bids`, `folders` or `manifest`."""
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
    absent: tuple[tuple[str, int | None, str], ...] = ()
    """Listed people who have no entry: the id, the label, and why. That is `no_label`,
    `other_label`, `no_file` or `other_condition`."""
    problems: tuple[tuple[str, str], ...] = ()
    """For a site's own study, the code and the message of each doubt that is open in its books."""
    whole: bool = False
    """Its recordings are the user's own choice, so that all conditions are taken by default."""
