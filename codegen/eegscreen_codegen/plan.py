"""A fitted scikit-learn model, restated as trees over integer keys with integer leaves."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.estimators import trees_of
from eegscreen_codegen.forest import LEAF, SCALE, Tree
from eegscreen_codegen.keys import Keys, Windowed, keys_for

SHARE_SCALE = 60 * SCALE  # fits 16 bits, and holds halves to sixths exactly
_MOST_TREES = 17_000  # the sum of their shares is still a small int


@dataclass(frozen=True, kw_only=True)
class TwoClasses:
    """A leaf is the second class's share, in thousandths."""

    labels: tuple[object, ...]


@dataclass(frozen=True, kw_only=True)
class Classes:
    """A leaf is a row of `shares` (distinct leaves, classes), which are in `SHARE_SCALE`."""

    labels: tuple[object, ...]
    shares: NDArray[np.uint16]


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A leaf is in thousandths of the way from the lowest leaf's value to the highest."""

    lowest: float
    highest: float


Leaves = TwoClasses | Classes | Regression


@dataclass(frozen=True, kw_only=True)
class Plan:
    trees: tuple[Tree, ...]
    n_features: int
    keys: Keys
    leaves: Leaves
    takes_missing: bool

    @property
    def bytes_beside_trees(self) -> int:
        """What the module's thresholds, shares and buffers take."""
        buffers = 4 * (3 * self.n_features + self.keys.variants * self.keys.stride)
        shares = self.leaves.shares.nbytes if isinstance(self.leaves, Classes) else 0
        if isinstance(self.keys, Windowed):  # its thresholds are long constants in the code
            return buffers + shares + 4 * sum(len(tree.left) // 2 for tree in self.trees)
        return buffers + shares + sum(map(len, self.keys.blocks))


def plan_for(model: Any, *, narrow_keys: bool) -> Plan:
    """Raises `CodegenError` for anything but a fitted tree or forest of scikit-learn."""
    fitted, n_features = trees_of(model), int(model.n_features_in_)
    if len(fitted) > _MOST_TREES:
        raise CodegenError(f"{len(fitted):,} trees are too many. Reduce them to {_MOST_TREES:,}.")
    keys = keys_for(fitted, n_features, narrow=narrow_keys)
    meaning, numbers = _leaves(
        model, np.vstack([tree.value[tree.children_left == LEAF, 0] for tree in fitted])
    )
    ends = np.cumsum([tree.n_leaves for tree in fitted])
    trees = []
    for tree, leaves in zip(fitted, np.split(numbers, ends[:-1]), strict=True):
        is_leaf = tree.children_left == LEAF
        value = np.zeros(tree.node_count, dtype=np.int64)
        value[is_leaf] = leaves
        key, threshold = (np.where(is_leaf, 0, column) for column in keys.splits(tree))
        weight = np.ones_like(value)
        columns = (tree.children_left, tree.children_right, key, threshold, value, weight)
        trees.append(Tree(*(tuple(column.tolist()) for column in columns)))
    return Plan(
        trees=tuple(trees),
        n_features=n_features,
        keys=keys,
        leaves=meaning,
        takes_missing=_takes_missing(model),
    )


def answers(model: Any, rows: NDArray[np.floating]) -> NDArray[np.float64]:
    """scikit-learn's own probabilities (rows, classes), or its predictions (rows) in regression."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "X does not have valid feature names")
        return np.asarray(getattr(model, "predict_proba", model.predict)(rows))


def _takes_missing(model: Any) -> bool:
    """That depends on the model's settings, and not on whether it was fitted with any."""
    try:
        answers(model, np.full((1, model.n_features_in_), np.nan))
    except ValueError:
        return False
    return True


def _leaves(model: Any, values: NDArray[np.float64]) -> tuple[Leaves, NDArray[np.integer]]:
    """What the leaves mean, and the number for each row of `values` (leaves, classes or 1)."""
    if not np.isfinite(values).all():
        raise CodegenError(f"This {type(model).__name__} has leaves that are not finite numbers.")
    if not hasattr(model, "classes_"):
        lowest, highest = float(values.min()), float(values.max())
        places = (values[:, 0] - lowest) / (highest - lowest or 1)
        return Regression(lowest=lowest, highest=highest), np.rint(SCALE * places).astype(int)
    labels = tuple(map(_plain_label, model.classes_))
    if len(labels) == 2:
        return TwoClasses(labels=labels), np.rint(SCALE * values[:, 1]).astype(int)
    rounded = np.rint(SHARE_SCALE * values).astype("<u2")
    shares, rows = np.unique(rounded, axis=0, return_inverse=True)
    return Classes(labels=labels, shares=shares), rows.ravel()


def _plain_label(label: Any) -> object:
    plain = label.item() if isinstance(label, np.number | np.bool_ | np.character) else label
    if type(plain) not in (bool, int, float, str, bytes):
        raise CodegenError(
            f"The class {label!r} has no form in MicroPython. Fit on numbers or on strings."
        )
    return plain
