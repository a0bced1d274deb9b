"""Acute stress as a confound."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import mannwhitneyu

from eegscreen.cohorts import Cohort, CohortOptions, Entry, load_cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import ALPHA, auc, clears_chance, warning, with_interval
from eegscreen.recordings import ReadOptions

THRESHOLD = 0.5
FEWEST_PEOPLE = 5


@dataclass(frozen=True, kw_only=True)
class StressCohort:
    """Healthy people at rest and under stress."""

    cohort: Cohort
    at_rest: frozenset[Path]

    def is_stressed(self, entry: Entry) -> bool:
        return entry.path not in self.at_rest

    def check(self, entries: list[Entry]) -> None:
        """Refuse `entries`, the usable recordings, if they cannot train a stress model."""
        calm, stressed = (
            len({entry.family for entry in entries if self.is_stressed(entry) == state})
            for state in (False, True)
        )
        if min(calm, stressed) < FEWEST_PEOPLE:
            raise InputError(
                f"{self.cohort.path} has usable recordings of {calm} healthy people at rest and "
                f"{stressed} in a task, and a stress model needs {FEWEST_PEOPLE} of each. Give "
                "--stress-data the EEGMAT folder, or a manifest with a condition column."
            )


def load_stress_cohort(path: Path, read: ReadOptions | None = None) -> StressCohort:
    """The controls of a cohort. Whatever was not recorded at rest counts as stress."""
    options = CohortOptions(read=read or ReadOptions())
    whole = load_cohort(path, replace(options, condition="all"))
    healthy = [entry for entry in whole.entries if entry.label == 0]
    found = StressCohort(
        cohort=replace(whole, entries=tuple(healthy)),
        at_rest=frozenset(entry.path for entry in load_cohort(path, options).entries),
    )
    found.check(healthy)
    return found


def summarise_stress(scores: ArrayLike) -> dict[str, Any]:
    """The stress scores of one group of people."""
    values = np.asarray(scores)
    return {
        "people": len(values),
        "mean": round(float(values.mean()), 4),
        "stressed": int((values > THRESHOLD).sum()),
    }


def compare_stress(labels: ArrayLike, scores: ArrayLike) -> dict[str, Any]:
    """Each class's stress scores, and the Mann-Whitney test of their difference."""
    patient, values = np.asarray(labels) == 1, np.asarray(scores)
    p = mannwhitneyu(values[patient], values[~patient]).pvalue if np.ptp(values) else 1.0
    return {
        "patients": summarise_stress(values[patient]),
        "controls": summarise_stress(values[~patient]),
        "auc": round(auc(patient, values), 4),
        "p": float(p),
    }


def stress_warnings(comparison: dict[str, Any], model: dict[str, Any]) -> list[dict[str, str]]:
    """From `compare_stress`, and the stress model's metrics on people whom it has not seen."""
    found = []
    if comparison["p"] <= ALPHA:
        patients, controls = (comparison[group]["mean"] for group in ("patients", "controls"))
        message = (
            f"The mean stress score is {patients:.2f} in patients and {controls:.2f} in controls "
            f"(p = {comparison['p']:.2g}), so a model may tell them apart by stress."
        )
        found.append(warning("stress_confound", message))
    if not clears_chance(model):
        message = (
            "The stress model does not tell a task from rest in new people: its AUC is "
            f"{with_interval(model)}. Its scores say little about stress."
        )
        found.append(warning("weak_stress_model", message))
    return found
