"""Cross-validation by row, as most papers do it, and by person.

A row is whatever a method classifies: a chunk, a spectrogram, or a whole person.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold

from eegscreen.evaluation.folds import person_folds, shuffled_labels
from eegscreen.evaluation.metrics import auc, permutation_p, rate_evidence, subject_metrics, warning
from eegscreen.progress import parallel_map
from eegscreen.studies.result import Metrics
from eegscreen.training.crossval import seeds

if TYPE_CHECKING:
    from eegscreen.cohorts import Entry

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# (training rows, their labels, test rows) -> the probability of "patient" for each test row.
# Rows are indices. It is handed no test label, so it cannot choose anything by one.
FitPredict = Callable[[Ints, Ints, Ints], Floats]

_BOOTSTRAPS = 2000


@dataclass(frozen=True, kw_only=True)
class Rows:
    """Who each row belongs to. All fields but `person` have one item a person."""

    person: Ints  # (rows,), an index into the other fields
    subjects: tuple[str, ...]
    labels: Ints
    families: tuple[str, ...]

    @classmethod
    def of(cls, entries: Sequence["Entry"]) -> "Rows":
        """From the cohort entry behind each row; repeat an entry for each row that it gave."""
        people = {entry.subject: entry for entry in entries}
        index = {subject: i for i, subject in enumerate(people)}
        return cls(
            person=np.array([index[entry.subject] for entry in entries], dtype=np.int64),
            subjects=tuple(people),
            labels=np.array([entry.label for entry in people.values()], dtype=np.int64),
            families=tuple(entry.family for entry in people.values()),
        )

    @property
    def row_labels(self) -> Ints:
        return self.labels[self.person]

    def person_means(self, values: Floats) -> Floats:
        """The mean of each person's rows, leaving out NaN; NaN for a person with none."""
        known, size = np.isfinite(values), len(self.subjects)
        totals = np.bincount(self.person[known], values[known], minlength=size)
        counts = np.bincount(self.person[known], minlength=size)
        return np.divide(totals, counts, out=np.full(size, np.nan), where=counts > 0)


def fit_predict_with(estimator: Any, features: Floats) -> FitPredict:
    """Fit a fresh copy of a scikit-learn classifier on rows of `features`."""

    def fit_predict(train: Ints, labels: Ints, test: Ints) -> Floats:
        if labels.min() == labels.max():
            return np.full(len(test), float(labels[0]))
        return clone(estimator).fit(features[train], labels).predict_proba(features[test])[:, 1]

    return fit_predict


def folds_by_row(rows: Rows, *, folds: int, seed: int) -> Ints:
    """A fold for each row, stratified by class and blind to whose row it is."""
    labels = rows.row_labels
    splitter = StratifiedKFold(
        min(folds, int(np.bincount(labels).min())), shuffle=True, random_state=seed
    )
    fold = np.empty(len(labels), dtype=np.int64)
    for number, (_, test) in enumerate(splitter.split(labels, labels)):
        fold[test] = number
    return fold


def folds_by_person(rows: Rows, *, folds: int = 5, seed: int) -> Ints:
    """A fold for each row, with all rows of a person, and of a family, in one fold."""
    return np.asarray(person_folds(rows.labels, rows.families, folds=folds, seed=seed))[rows.person]


def cross_predict(fit_predict: FitPredict, rows: Rows, fold: Ints) -> Floats:
    """Each row's probability, from a model that was fitted on the other folds."""
    labels, probabilities = rows.row_labels, np.full(len(fold), np.nan)
    for number in np.unique(fold):
        train, test = np.flatnonzero(fold != number), np.flatnonzero(fold == number)
        probabilities[test] = fit_predict(train, labels[train], test)
    return probabilities


def _metrics(labels: Ints, probabilities: Floats, seed: int) -> Metrics:
    known = np.isfinite(probabilities)
    return subject_metrics(labels[known], probabilities[known], subjects=len(labels), seed=seed)


def person_metrics(
    rows: Rows, probabilities: Floats, *, seed: int, null: Sequence[float] = ()
) -> Metrics:
    """The metrics object of each person's mean probability. `null`: AUCs of shuffled labels."""
    metrics = _metrics(rows.labels, rows.person_means(probabilities), seed)
    return with_p(metrics, permutation_p(_person_auc(rows, probabilities), null))


def with_p(metrics: Metrics, p: float | None) -> Metrics:
    """`metrics` with the outcome of a permutation test, and the evidence that follows."""
    tested = metrics | {"permutation_p": p}
    return tested | {"evidence": rate_evidence(tested)}


def _person_auc(rows: Rows, probabilities: Floats) -> float:
    means = rows.person_means(probabilities)
    return auc(rows.labels[np.isfinite(means)], means[np.isfinite(means)])


def row_metrics(rows: Rows, probabilities: Floats, *, seed: int, unit: str) -> Metrics:
    """The metrics object of a split by row, counted in rows; `unit` names them ("chunks").

    Rows with a NaN probability were not tested. The AUC's interval resamples people.
    """
    tested = np.isfinite(probabilities)
    person, labels, scores = rows.person[tested], rows.row_labels[tested], probabilities[tested]
    metrics = _metrics(labels, scores, seed)
    if len(rows.person) > len(rows.subjects):
        # Intervals that take one person's rows as independent would be too narrow.
        metrics |= {key: None for key in metrics if key.endswith("_ci")}
        metrics["auc_ci"] = _auc_interval_over_people(person, labels, scores, seed)
        message = (
            f"Under the paper's protocol, one person's {unit} are in both training and test, so "
            "a model can score by recognising people. Only the split by person speaks for new ones."
        )
        metrics["warnings"] = [warning("person_leakage", message)]
    people = {"subjects": len(rows.subjects), "scored": len(np.unique(person))}
    return {**metrics, **people, "unit": unit, "rows": int(tested.sum())}


def _auc_interval_over_people(person: Ints, labels: Ints, scores: Floats, seed: int) -> list[float]:
    controls, patients = (
        [np.sort(scores[person == one]) for one in np.unique(person[labels == label])]
        for label in (0, 1)
    )
    # How many pairs of rows each patient wins against each control; a tie counts half.
    wins = [
        [(np.searchsorted(c, p, "left") + np.searchsorted(c, p, "right")).sum() for c in controls]
        for p in patients
    ]
    rng, draws, totals = np.random.default_rng(seed), [], []
    for group in (patients, controls):
        draws.append(rng.multinomial(len(group), [1 / len(group)] * len(group), _BOOTSTRAPS))
        totals.append(draws[-1] @ [len(one) for one in group])
    aucs = ((draws[0] @ wins) * draws[1]).sum(axis=1) / (2 * totals[0] * totals[1])
    return np.percentile(aucs, [2.5, 97.5]).round(4).tolist()


def _cross_validated_auc(fit_predict: FitPredict, rows: Rows, folds: int, seed: int) -> float:
    fold = folds_by_person(rows, folds=folds, seed=seed)
    return _person_auc(rows, cross_predict(fit_predict, rows, fold))


def null_aucs(
    fit_predict: FitPredict,
    rows: Rows,
    *,
    folds: int = 5,
    permutations: int,
    seed: int,
    jobs: int = 1,
) -> list[float]:
    """The AUC by person of the whole cross-validation, for each shuffle of people's labels."""
    rng = np.random.default_rng(seed)
    shuffles = [
        replace(rows, labels=np.asarray(shuffled_labels(rows.labels, rows.families, rng), np.int64))
        for _ in range(permutations)
    ]
    return parallel_map(
        lambda shuffled: _cross_validated_auc(fit_predict, shuffled, folds, seed),
        shuffles,
        "Shuffling labels",
        jobs=jobs,
    )


def draws(seed: int, repeats: int) -> list[int]:
    """A seed for each draw of the folds. With 60 people, two draws can be 0.1 apart in AUC."""
    return seeds(seed, "folds", repeats)


def permutation_test(
    fit_predict: FitPredict,
    rows: Rows,
    *,
    permutations: int | None,
    repeats: int = 1,
    seed: int,
    jobs: int,
) -> float | None:
    """The p of the AUC over 5 folds of people, from 99 shuffles unless told; None for 0.

    The true labels go through `fit_predict` too, so the test stays valid where a smaller model
    stands in for one that is too slow to fit 500 times. A shuffle gets one draw of the folds and
    the true labels get `repeats`, which errs towards chance.
    """
    if permutations == 0:
        return None
    null = null_aucs(fit_predict, rows, permutations=permutations or 99, seed=seed, jobs=jobs)
    observed = [_cross_validated_auc(fit_predict, rows, 5, draw) for draw in draws(seed, repeats)]
    return permutation_p(float(np.mean(observed)), null)


def validate_by_person(
    fit_predict: FitPredict, rows: Rows, *, repeats: int = 1, seed: int, jobs: int = 1
) -> Metrics:
    """The metrics object over 5 folds of people, as a mean over `repeats` draws of the folds."""

    def means(draw: int) -> Floats:
        return rows.person_means(cross_predict(fit_predict, rows, folds_by_person(rows, seed=draw)))

    probabilities = parallel_map(means, draws(seed, repeats), "Cross-validating", jobs=jobs)
    return subject_metrics(rows.labels, probabilities, seed=seed)
