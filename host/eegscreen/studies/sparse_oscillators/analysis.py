"""The paper's evaluation, and one that makes every choice inside the training fold."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from eegscreen.evaluation.folds import shuffled_labels
from eegscreen.evaluation.metrics import auc
from eegscreen.progress import parallel_map
from eegscreen.studies.protocol import Floats, Ints, Rows
from eegscreen.studies.sparse_oscillators.validation import Nested, held_out_accuracy, nested

SCHEMES = {"leave_one_out": None, "5_fold": 5, "2_fold": 2}


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The results of each scheme have one item a partition, and one group of candidates."""

    series: int  # what the paper's protocol picks, by its score on everyone
    feature: int
    published: dict[str, list[Nested]]  # the inner loop picks the level
    honest: dict[str, list[Nested]]  # it picks the series and the feature too
    accuracy: Floats  # (series, features, levels), leaving one out with no inner loop
    null_best_accuracy: Floats  # of each shuffle: the largest entry of `accuracy`
    null_auc: Floats  # of each shuffle: one honest 5-fold partition


def analyse(
    features: Floats, rows: Rows, *, repeats: int, permutations: int, seed: int, jobs: int
) -> Analysis:
    """`features` is (people, series, features, levels)."""
    labels, people = rows.labels, len(features)
    families = np.unique(rows.families, return_inverse=True)[1]
    each = nested(features.reshape(people, -1, features.shape[3]), labels, families, None, seed)
    best = np.lexsort((each.validation, each.test.round(9)))[-1]
    series, feature = divmod(int(best), features.shape[2])
    everything = features.reshape(people, 1, -1)
    rng = np.random.default_rng(seed)
    seeds = rng.integers(2**32, size=repeats).tolist()

    def schemes(values: Floats, jobs: int) -> dict[str, list[Nested]]:
        return {
            name: parallel_map(
                partial(nested, values, labels, families, folds),
                seeds if folds else seeds[:1],
                f"Nested {name.replace('_', '-')}",
                jobs=jobs,
            )
            for name, folds in SCHEMES.items()
        }

    null = parallel_map(
        partial(_null_scores, everything, families, seed),
        [shuffled_labels(labels, rows.families, rng) for _ in range(permutations)],
        "Shuffling labels",
        jobs=jobs,
    )
    null_best_accuracy, null_auc = np.reshape(null, (-1, 2)).T
    return Analysis(
        series=series,
        feature=feature,
        published=schemes(features[:, series, feature, None], 1),
        honest=schemes(everything, jobs),
        accuracy=held_out_accuracy(features, labels, families),
        null_best_accuracy=null_best_accuracy,
        null_auc=null_auc,
    )


def _null_scores(values: Floats, families: Ints, seed: int, labels: Ints) -> tuple[float, float]:
    best = float(held_out_accuracy(values, labels, families).max())
    return best, auc(labels, nested(values, labels, families, 5, seed).log_odds[:, 0])
