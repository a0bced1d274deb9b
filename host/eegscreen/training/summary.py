"""What `train`, `evaluate` and `baseline` all say about a cohort."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from eegscreen import __version__
from eegscreen.evaluation.metrics import warning
from eegscreen.model import Model
from eegscreen.training.confounds import references_of
from eegscreen.training.fitting import Floats
from eegscreen.training.flow import GROUPS, Participant
from eegscreen.training.people import People, Person
from eegscreen.twin.dsp import Longs


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """A model's figures on a cohort, and each person's values behind them, for the report."""

    model: Model
    cohort: str
    metrics: dict[str, Any]
    people: list[Person]  # those who were scored
    labels: Longs
    scores: Floats  # (repeats, people), from a forest that never saw the person
    probabilities: Floats  # likewise
    notes: tuple[str, ...]  # for the user; they may name local files, so a model never keeps them
    participants: tuple[Participant, ...] = ()  # everyone listed, with or without a result


def one_each(probabilities: Floats) -> Floats:
    """Each person's probability: the mean of (repeats, people). Every figure is made from these."""
    return probabilities.mean(axis=0).round(4)


def doubt_shares(labelled: Sequence[tuple[int, dict[str, Any]]]) -> dict[str, float]:
    """In each group, the share of those with a result whose alpha rhythm makes them uncertain."""
    held = [(y, outcome["doubt"] is not None) for y, outcome in labelled if not outcome["reason"]]
    groups = {name: [d for y, d in held if y == label] for name, label in GROUPS}
    return {name: round(float(np.mean(group)), 4) for name, group in groups.items() if group}


def reading_notes(people: People) -> tuple[str, ...]:
    return (*people.notes, *(f"Skipped: {reason}" for reason in people.skipped))


def skipped_warnings(people: People) -> list[dict[str, str]]:
    count = len(people.skipped)
    message = f"{count} of the cohort's files could not be used, and {'are' if count > 1 else 'is'}"
    return [warning("skipped_files", f"{message} left out.")] if count else []


def describe_cohort(people: People) -> dict[str, Any]:
    """Provenance: counts and versions, and nothing that names a person or a path."""
    cohort, recordings = people.cohort, people.recordings
    stated = {recording.front_end for recording in recordings if recording.front_end}
    libraries = {name: version(name) for name in ("NumPy", "SciPy", "scikit-learn")}
    return {
        "cohort": cohort.name,
        "layout": cohort.layout,
        "credit": cohort.credit,
        "synthetic": cohort.synthetic,
        "recordings": len(recordings),
        "kit_recordings": sum(recording.from_kit for recording in recordings),
        "kit_front_ends": [front_end.as_json() for front_end in sorted(stated, key=repr)],
        "references": references_of(people),
        "sampling_rates": np.unique([round(r.sfreq) for r in recordings]).tolist(),
        "eegscreen": __version__,
        "libraries": {"Python": platform.python_version()} | libraries,
    }
