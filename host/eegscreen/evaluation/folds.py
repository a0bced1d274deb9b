"""Splitting and shuffling people. A family is people who must stay together."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _members(families: Sequence[Hashable]) -> list[list[int]]:
    members = defaultdict(list)
    for person, family in enumerate(families):
        members[family].append(person)
    return list(members.values())


def person_folds(
    labels: ArrayLike, families: Sequence[Hashable], *, folds: int = 5, seed: int = 0
) -> NDArray[np.intp]:
    """Each person's fold: stratified by label, with no family split."""
    classes = np.unique(labels, return_inverse=True)[1]
    members = _members(families)
    order = np.random.default_rng(seed).permutation(len(members))
    held = np.zeros((folds, classes.max() + 1), dtype=int)
    result = np.empty(len(classes), dtype=np.intp)
    for family in sorted((members[i] for i in order), key=len, reverse=True):
        # The fold with the fewest of this class, and of those the smallest.
        fold = np.lexsort((held.sum(axis=1), held[:, classes[family[0]]]))[0]
        result[family] = fold
        np.add.at(held[fold], classes[family], 1)
    return result


def shuffled_labels(
    labels: ArrayLike, families: Sequence[Hashable], rng: np.random.Generator
) -> NDArray[np.int64]:
    """Labels dealt out anew, one to each family, as a permutation test needs them."""
    given = np.asarray(labels)
    members = _members(families)
    result = np.empty_like(given)
    for family, donor in zip(members, rng.permutation(len(members)), strict=True):
        result[family] = given[members[donor][0]]
    return result
