"""Nested cross-validation of LDA on one feature, for many thousands of candidates at once.

Values have people on the first axis. The classes have equal priors, and accuracy is balanced, so
that the larger group is not favoured.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegscreen.evaluation.folds import person_folds
from eegscreen.studies.protocol import Floats, Ints


def split(labels: Ints, families: Ints, folds: int | None, seed: int) -> Ints:
    """Each person's fold. With `folds` None, each family (as a rule, one person) is a fold."""
    if folds is None:
        return families
    return person_folds(labels, families.tolist(), folds=folds, seed=seed)


def _class_means(values: Floats, labels: Ints, among: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """Of controls and of patients, for each row of `among`, which marks the people to use."""
    members = np.array([among & (labels == label) for label in (0, 1)], dtype=float)
    controls, patients = np.tensordot(members, values, 1) / np.expand_dims(
        members.sum(axis=-1).clip(1), tuple(range(1 - values.ndim, 0))
    )
    return controls, patients


@dataclass(frozen=True, kw_only=True)
class Lda:
    """One LDA for each candidate."""

    boundary: Floats
    slope: Floats
    separation: Floats  # squared distance of the class means, in pooled variances

    @classmethod
    def fit(cls, values: Floats, labels: Ints) -> "Lda":
        controls, patients = _class_means(values, labels, np.ones(len(labels), dtype=bool))
        within = values - np.array([controls, patients])[labels]
        variance = np.einsum("i...,i...->...", within, within) / max(len(labels) - 2, 1)
        gap = patients - controls
        # A candidate that is constant in each class still separates them, and must stay finite.
        slope = gap / np.maximum(variance, 1e-12 * gap**2 + 1e-100)
        return cls(boundary=(controls + patients) / 2, slope=slope, separation=slope * gap)

    def log_odds(self, values: Floats) -> Floats:
        return self.slope * (values - self.boundary)


def _votes(labels: Ints) -> Floats:
    """What a call of "patient" for each person adds to a balanced accuracy of one half."""
    return (2 * labels - 1) / (4 * np.bincount(labels)[labels])


def balanced_accuracy(log_odds: Floats, labels: Ints) -> Floats:
    """For each candidate. A person on the boundary counts half."""
    return 0.5 + np.tensordot(_votes(labels), np.sign(log_odds), 1)


def held_out_accuracy(values: Floats, labels: Ints, fold: Ints) -> Floats:
    """Each candidate's cross-validated accuracy. The call needs only the nearer class mean."""
    tests = np.unique(fold)[:, None] == fold
    votes, accuracy = _votes(labels), np.full(values.shape[1:], 0.5)
    for test, controls, patients in zip(tests, *_class_means(values, labels, ~tests), strict=True):
        sides = np.sign(values[test] - (controls + patients) / 2)
        accuracy += np.sign(patients - controls) * np.tensordot(votes[test], sides, 1)
    return accuracy.round(9)  # equal counts must tie, in whatever order they were summed


@dataclass(frozen=True, kw_only=True)
class Nested:
    """One partition. The last axis is the group of candidates."""

    log_odds: Floats  # (people, groups), each from a model that was chosen and fitted without them
    chosen: Ints  # (folds, groups)
    learning: Floats  # accuracy on the training people, averaged over the folds
    validation: Floats  # likewise, in the inner cross-validation
    test: Floats


def nested(values: Floats, labels: Ints, families: Ints, folds: int | None, seed: int) -> Nested:
    """For values of (people, groups, candidates), let the inner loop pick a candidate a group."""
    outer, groups = split(labels, families, folds, seed), np.arange(values.shape[1])
    log_odds, chosen, learning, validation = np.zeros(values.shape[:2]), [], [], []
    for test in np.unique(outer)[:, None] == outer:
        known, known_labels = values[~test], labels[~test]
        inner = split(known_labels, families[~test], folds, seed)
        accuracy = held_out_accuracy(known, known_labels, inner)
        leading = accuracy == accuracy.max(axis=1, keepdims=True)
        separation = np.full(accuracy.shape, -1.0)
        separation[leading] = Lda.fit(known[:, leading], known_labels).separation
        best = separation.argmax(axis=1)
        lda = Lda.fit(known[:, groups, best], known_labels)
        log_odds[test] = lda.log_odds(values[:, groups, best][test])
        chosen.append(best)
        learning.append(balanced_accuracy(lda.log_odds(known[:, groups, best]), known_labels))
        validation.append(accuracy[groups, best])
    return Nested(
        log_odds=log_odds,
        chosen=np.array(chosen),
        learning=np.mean(learning, axis=0),
        validation=np.mean(validation, axis=0),
        test=balanced_accuracy(log_odds, labels),
    )
