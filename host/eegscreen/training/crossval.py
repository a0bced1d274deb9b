"""Cross-validation by person, and the same with shuffled labels."""

import hashlib
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from eegscreen.cache import Arrays, cached
from eegscreen.evaluation.folds import person_folds, shuffled_labels
from eegscreen.evaluation.metrics import auc
from eegscreen.progress import parallel_map
from eegscreen.training.fitting import Floats, Indices, Table, fit_calibration
from eegscreen.training.options import FOLDS, TrainOptions
from eegscreen.twin.dsp import Longs
from eegscreen_codegen import Forest


@dataclass(frozen=True)
class Fold:
    """The people held out, and what was fitted without them."""

    test: Indices
    forest: Forest
    calibration: tuple[int, ...]


def seeds(seed: int, purpose: str, count: int) -> list[int]:
    """Seeds that have nothing in common with those of another seed or purpose."""
    sequence = np.random.SeedSequence([seed, *purpose.encode()])
    return [int(word) for word in sequence.generate_state(count)]


def held_out_scores(table: Table, labels: Longs, seed: int) -> Floats:
    """Each person's score from a forest that never saw their family."""
    folds = person_folds(labels, table.families, folds=FOLDS, seed=seed)
    scores = np.empty(len(labels))
    for fold in np.unique(folds).tolist():
        test = np.flatnonzero(folds == fold)
        forest = table.fit(np.flatnonzero(folds != fold), labels, seed + fold)
        scores[test] = table.scores(forest, test)
    return scores


def inner_scores(table: Table, labels: Longs, folds: Indices, seed: int) -> Floats:
    """Row `f` is a cross-validation of the people outside fold `f`, which never sees that fold."""
    inner = np.full((FOLDS, len(labels)), np.nan)
    for a, b in combinations(range(FOLDS), 2):
        # A forest without folds a and b serves both their rows.
        forest = table.fit(np.flatnonzero((folds != a) & (folds != b)), labels, seed + 9 * a + b)
        for outer, scored in ((a, b), (b, a)):
            inner[outer, folds == scored] = table.scores(forest, np.flatnonzero(folds == scored))
    return inner


def calibrated_folds(table: Table, labels: Longs, seed: int) -> list[Fold]:
    """One round of folds, each with a calibration from a cross-validation of its training part."""
    folds = person_folds(labels, table.families, folds=FOLDS, seed=seed)
    inner = inner_scores(table, labels, folds, seed)
    result = []
    for fold in range(FOLDS):
        train = np.flatnonzero(folds != fold)
        calibration = fit_calibration(inner[fold, train], labels[train])
        forest = table.fit(train, labels, seed + fold)
        result.append(Fold(np.flatnonzero(folds == fold), forest, calibration))
    return result


def cross_validate(table: Table, labels: Longs, options: TrainOptions) -> list[list[Fold]]:
    """The folds of each repeat."""
    work = partial(calibrated_folds, table, labels)
    repeats = seeds(options.seed, "folds", options.repeats)
    return parallel_map(work, repeats, "Cross-validating", jobs=options.jobs)


def _shuffled_aucs(table: Table, labels: Longs, batch: list[int]) -> list[float]:
    aucs = []
    for seed in batch:
        shuffled = shuffled_labels(labels, table.families, np.random.default_rng(seed))
        aucs.append(auc(shuffled, held_out_scores(table, shuffled, seed)))
    return aucs


def null_aucs(table: Table, labels: Longs, options: TrainOptions) -> list[float]:
    """The AUC of a whole cross-validation for each shuffle of the labels.

    A shuffle gets one repeat and the real labels get several, so the null is a little too wide,
    and the test errs towards `chance`.
    """

    def compute() -> Arrays:
        every = seeds(options.seed, "shuffles", options.permutations)
        batches = [every[i : i + 5] for i in range(0, len(every), 5)]
        work = partial(_shuffled_aucs, table, labels)
        done = parallel_map(work, batches, "Shuffling labels", jobs=options.jobs)
        return {"aucs": np.array([value for batch in done for value in batch])}

    digest = hashlib.sha256()
    for array in (*table.rows, *(table.extra_rows or ()), *(table.epochs or ()), labels):
        digest.update(repr(array.shape).encode() + array.tobytes())
    key = (digest.hexdigest(), table.families, table.recipe, options.seed, options.permutations)
    keep = options.cache and options.permutations and not table.adjust
    return list(cached(repr(key) if keep else None, compute)["aucs"])


def leaky_scores(table: Table, labels: Longs, seed: int) -> dict[str, float]:
    """The figures when epochs are split at random, so that people stand on both sides."""
    y = labels.repeat([len(rows) for rows in table.rows])
    rows = np.vstack(table.rows)
    chosen = np.random.default_rng(seed).permutation(len(y))[:5000]
    each_alone = Table(
        list(rows[chosen, None]), list(map(str, chosen)), table.recipe, table.columns
    )
    scores = held_out_scores(each_alone, y[chosen], seed)
    return {
        "auc": round(auc(y[chosen], scores), 4),
        "accuracy": round(float(np.mean((scores > 500) == y[chosen])), 4),
    }
