"""Acute stress as a confound: a model of it from another cohort, and what follows for training.

The stress model is the kit's own forest, on the same channel and front end, trained to tell a
task from rest. It never sees a diagnosis.
"""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import mannwhitneyu

from eegscreen.cohorts import Cohort, CohortOptions, Entry, load_cohort
from eegscreen.cohorts.conditions import select_condition
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import (
    ALPHA,
    auc,
    clears_chance,
    subject_metrics,
    warning,
    with_interval,
)
from eegscreen.recordings import ReadOptions
from eegscreen.training.confounds import enough_of_each
from eegscreen.training.crossval import held_out_scores
from eegscreen.training.fitting import Adjustment, Floats, Indices, Table
from eegscreen.training.options import FOLDS, Recipe, TrainOptions
from eegscreen.training.people import Person, labels_of, read_people
from eegscreen.twin.dsp import Longs
from eegscreen_codegen import SCALE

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


def rest_files(cohort: Cohort) -> frozenset[Path]:
    """The recordings whose condition the readers know as rest."""
    try:
        return frozenset(entry.path for entry in select_condition(cohort, "rest").entries)
    except InputError:
        return frozenset()


def load_stress_cohort(path: Path, read: ReadOptions | None = None) -> StressCohort:
    """The controls of a cohort. Whatever was not recorded at rest counts as stress."""
    options = CohortOptions(condition="all", read=read or ReadOptions())
    whole = load_cohort(path, options)
    healthy = [entry for entry in whole.entries if entry.label == 0]
    found = StressCohort(cohort=replace(whole, entries=tuple(healthy)), at_rest=rest_files(whole))
    found.check(healthy)
    return found


def stress_shift(features: Floats, labels: ArrayLike, scores: Floats) -> Floats:
    """The mean of the stressed less the mean of the calm controls; 0 if either is empty.

    This is the coefficient of Vos et al. `features` has a row a person.
    """
    stressed = scores > THRESHOLD
    calm_controls = ~stressed & (np.asarray(labels) == 0)
    if not (stressed.any() and calm_controls.any()):
        return np.zeros(features.shape[1])
    return features[stressed].mean(axis=0) - features[calm_controls].mean(axis=0)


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


@dataclass(frozen=True, kw_only=True)
class StressCheck:
    metrics: dict[str, Any]  # names no person and no path, so a model can keep it
    warnings: list[dict[str, str]]
    excluded: frozenset[str]  # subjects
    adjust: Adjustment | None  # its indices count the people who are not excluded


def check_stress(people: list[Person], channel: str, options: TrainOptions) -> StressCheck:
    """Score `people` for stress, and prepare the exclusion or adjustment that `options` ask for."""
    if options.stress_data is None:
        raise InputError("A stress check needs a cohort to learn stress from. Give --stress-data.")
    if options.stress_exclude and options.stress_adjust:
        raise InputError(
            "--stress-exclude leaves nobody for --stress-adjust to adjust. Give one of them."
        )
    source = load_stress_cohort(options.stress_data)
    scores, model = _score(people, _read_states(source, channel, options), options)
    comparison = compare_stress(labels_of(people), scores)
    warnings = stress_warnings(comparison, model)
    excluded: frozenset[str] = frozenset()
    treatment = "adjusted" if options.stress_adjust else None
    if options.stress_exclude:
        excluded, treatment = _stressed(people, scores), "excluded"
    if excluded:
        message = (
            f"{len(excluded)} of {len(people)} people are left out as stressed. The figures hold "
            "for calm people only, and the kit does not check for stress."
        )
        warnings.append(warning("stress_excluded", message))
    figures = {name: model[name] for name in ("auc", "auc_ci", "accuracy")}
    return StressCheck(
        metrics=comparison
        | {"model": {"cohort": source.cohort.name, **figures}, "treatment": treatment},
        warnings=warnings,
        excluded=excluded,
        adjust=partial(_adjust, scores) if options.stress_adjust else None,
    )


def _read_states(source: StressCohort, channel: str, options: TrainOptions) -> list[Person]:
    """Each person once at rest (label 0) and once under stress (label 1), in one family."""
    found = []
    for state in (0, 1):
        entries = tuple(e for e in source.cohort.entries if source.is_stressed(e) == state)
        read = read_people(
            replace(source.cohort, entries=entries),
            channel,
            options.front_end,
            options.band,
            cache=options.cache,
            jobs=options.jobs,
        )
        found += [replace(p, label=state, family=p.recordings[0].entry.family) for p in read.usable]
    source.check([person.recordings[0].entry for person in found])
    return found


def _score(
    people: list[Person], states: list[Person], options: TrainOptions
) -> tuple[Floats, dict[str, Any]]:
    """Each person's stress score, and the stress model's metrics on people held out of it."""
    table, labels = Table.of(states, Recipe(), options.band), labels_of(states)
    held_out = held_out_scores(table, labels, options.seed) / SCALE
    forest = table.fit(np.arange(len(states)), labels, options.seed)
    scores = Table.of(people, Recipe(), options.band).scores(forest, np.arange(len(people)))
    return scores / SCALE, subject_metrics(labels, held_out, seed=options.seed)


def _stressed(people: list[Person], scores: Floats) -> frozenset[str]:
    calm = [person for person, score in zip(people, scores, strict=True) if score <= THRESHOLD]
    if not enough_of_each(calm):
        patients = sum(person.label for person in calm)
        raise InputError(
            f"Only {patients} patients and {len(calm) - patients} controls score as calm, and "
            f"cross-validation needs {FOLDS} of each. Use --stress-adjust, not --stress-exclude."
        )
    return frozenset(p.subject for p in people) - {p.subject for p in calm}


def _adjust(scores: Floats, rows: list[Longs], train: Indices, labels: Longs) -> list[Longs]:
    """Only what the forest learns from is shifted, so the kit scores a new person as they are."""
    means = np.array([its.mean(axis=0) for its in rows])
    shift = np.rint(stress_shift(means, labels, scores[train])).astype(np.int64)
    return [its - shift * (s > THRESHOLD) for its, s in zip(rows, scores[train], strict=True)]
