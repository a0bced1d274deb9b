"""Which features drove a score: exact path-dependent tree SHAP (Lundberg et al., 2020)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.model import Model
from eegscreen_codegen import SCALE, Forest, Tree
from eegscreen_codegen.forest import LEAF

Floats = NDArray[np.float64]
# For each feature on the way to a node: which rows follow that way, and what share of the
# training weight does.
Way = dict[int, tuple[NDArray[np.bool_], float]]


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """`base` plus all the contributions is the forest's score, 0 to 1, before calibration."""

    freqs: list[float]
    level_db: list[float]  # each bin's share of the power in the model's band
    typical_db: list[float]  # the same for the training set
    contributions: list[float]  # for each of `freqs`; a positive one leans to `elevated`
    shape: dict[str, float]  # the contributions of the features that are no single frequency
    base: float

    def strongest(self, count: int = 3) -> list[tuple[str, float]]:
        names = [f"{freq:g} Hz" for freq in self.freqs]
        pairs = [*zip(names, self.contributions, strict=True), *self.shape.items()]
        return sorted(pairs, key=lambda pair: -abs(pair[1]))[:count]

    def to_json(self) -> dict[str, Any]:
        return dict(vars(self))


def _leaves(tree: Tree, x: NDArray[np.integer], node: int, way: Way) -> Iterator[tuple[float, Way]]:
    if tree.left[node] == LEAF:
        yield tree.value[node] / SCALE, way
        return
    feature, children = tree.feature[node], (tree.left[node], tree.right[node])
    goes_left = x[:, feature] <= tree.threshold[node]
    follows, share = way.get(feature, (np.ones(len(x), dtype=bool), 1.0))
    total = sum(tree.weight[child] for child in children)
    for child, goes in zip(children, (goes_left, ~goes_left), strict=True):
        step = (follows & goes, share * tree.weight[child] / total)
        yield from _leaves(tree, x, child, way | {feature: step})


def shap_values(forest: Forest, x: NDArray[np.integer]) -> tuple[Floats, float]:
    """Return what each feature of `x` (rows, features) adds to the score of `forest`.

    The result is the contributions, shaped like `x`, and the score that they start from.
    """
    values, base = np.zeros((len(x), forest.n_features)), 0.0
    for tree in forest.trees:
        for leaf, way in _leaves(tree, x, 0, {}):
            base += leaf * float(np.prod([share for _, share in way.values()]))
            weights = [1 / (len(way) * comb(len(way) - 1, size)) for size in range(len(way))]
            for feature, (follows, share) in way.items():
                # reach[k]: the chance of this leaf, summed over each set of k known others.
                reach = np.zeros((len(way), len(x)))
                reach[0] = 1
                for other_follows, other_share in (way[f] for f in way if f != feature):
                    reach[1:] = reach[1:] * other_share + reach[:-1] * other_follows
                    reach[0] *= other_share
                values[:, feature] += leaf * (follows - share) * (weights @ reach)
    return values / len(forest.trees), base / len(forest.trees)


def decibels(levels: Sequence[float] | NDArray[Any]) -> Floats:
    """Return `levels`, which are in the features' unit of 1/256 of an octave, in dB."""
    return np.asarray(levels) * (10 * np.log10(2) / 256)


def explain_features(model: Model, rows: NDArray[np.integer]) -> Explanation:
    """Return the mean explanation by `model` of the integer features `rows` (epochs, features)."""
    spec = model.classifier.spec
    values, base = shap_values(model.classifier.forest, rows)
    mean = values.mean(axis=0)
    shape = zip(spec.names[spec.bins :], mean[spec.bins :].tolist(), strict=True)
    return Explanation(
        freqs=spec.freqs,
        level_db=decibels(rows.mean(axis=0)[: spec.bins]).round(2).tolist(),
        typical_db=decibels(model.classifier.typical).round(2).tolist(),
        contributions=mean[: spec.bins].round(6).tolist(),
        shape={name: round(value, 6) for name, value in shape if value},
        base=round(base, 6),
    )


def explain(model: Model, parts: Sequence[twin.Segments]) -> Explanation | None:
    """Return what drove the result of `model` for one person, or None if there is no result.

    `parts` is that person's recordings, as `scoring.analyse_recordings` gives them.
    """
    if twin.outcome(model, parts)["reason"]:
        return None
    return explain_features(model, twin.gather(parts).epochs(model.classifier.spec))
