"""A two-class forest over integer features, as plain data."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.estimators import trees_of

SCALE = 1000  # leaves and scores are in thousandths
LEAF = -1
EXACT_INTEGERS = 2**24  # a float32 holds every integer up to here


@dataclass(frozen=True)
class Tree:
    """Nodes in parallel tuples, each parent before its children.

    `x[feature] <= threshold` goes left. `value` is the second class's share in thousandths, and
    `weight` the training weight that reached the node.
    """

    left: tuple[int, ...]
    right: tuple[int, ...]
    feature: tuple[int, ...]
    threshold: tuple[int, ...]
    value: tuple[int, ...]
    weight: tuple[int, ...]

    @classmethod
    def from_sklearn(cls, tree: Any) -> Self:
        """From `tree`, the `tree_` of a two-class classifier, or of a regressor on 0s and 1s."""
        split = tree.children_left != LEAF
        if (abs(tree.threshold[split]) >= EXACT_INTEGERS).any():
            raise CodegenError(
                "A Forest holds no tree that was fitted on missing values or on numbers over 2**24."
                " Give the model itself to export_to_micropython."
            )
        shares = tree.value[:, 0, -1]
        weights = tree.weighted_n_node_samples
        columns = (
            tree.children_left,
            tree.children_right,
            np.where(split, tree.feature, 0),
            # For an integer x, x <= t just when x <= floor(t).
            np.where(split, np.floor(tree.threshold), 0),
            np.rint(SCALE * shares),
            np.ceil(10_000 * weights / weights[0]),
        )
        return cls(*(tuple(column.astype(np.int64).tolist()) for column in columns))

    @property
    def depth(self) -> int:
        depths = [0] * len(self.left)
        for node, (left, right) in enumerate(zip(self.left, self.right, strict=True)):
            if left != LEAF:
                depths[left] = depths[right] = depths[node] + 1
        return max(depths)

    def leaves(self, x: NDArray[np.integer]) -> NDArray[np.intp]:
        """The leaf that each row of `x` (rows, features) reaches."""
        left, right, feature, threshold = map(
            np.array, (self.left, self.right, self.feature, self.threshold)
        )
        rows = np.arange(len(x))
        node = np.zeros(len(x), dtype=np.intp)
        while (inner := left[node] != LEAF).any():
            child = np.where(x[rows, feature[node]] <= threshold[node], left[node], right[node])
            node = np.where(inner, child, node)
        return node

    def check(self, n_features: int) -> None:
        """Raise `CodegenError` unless this is a well-formed tree over `n_features` features."""
        columns = [getattr(self, field.name) for field in fields(self)]
        if not self.left or any(len(column) != len(self.left) for column in columns):
            raise CodegenError("a tree's columns are empty or differ in length")
        if any(type(v) is not int or abs(v) >= 2**30 for column in columns for v in column):
            raise CodegenError("a tree holds something other than small integers")
        links = [
            (node, child)
            for node, pair in enumerate(zip(self.left, self.right, strict=True))
            for child in pair
            if pair != (LEAF, LEAF)
        ]
        children = sorted(child for _, child in links)
        if children != list(range(1, len(self.left))) or any(c <= node for node, c in links):
            raise CodegenError("a tree's nodes do not form a tree")
        if min(self.feature) < 0 or max(self.feature) >= n_features:
            raise CodegenError(f"a tree uses a feature outside the {n_features} that there are")
        if min(self.value) < 0 or max(self.value) > SCALE or min(self.weight) < 1:
            raise CodegenError("a tree's values or weights are out of range")


@dataclass(frozen=True)
class Forest:
    """Takes the branch that scikit-learn takes, for any features that are integers."""

    trees: tuple[Tree, ...]
    n_features: int

    @classmethod
    def from_sklearn(cls, model: Any) -> Self:
        """From `model`, a fitted tree or forest of scikit-learn with two classes."""
        fitted = trees_of(model)
        if np.shape(getattr(model, "classes_", ())) != (2,):
            raise CodegenError(
                f"A Forest has two classes, and this {type(model).__name__} has not. "
                "Give the model itself to export_to_micropython."
            )
        return cls(tuple(map(Tree.from_sklearn, fitted)), int(model.n_features_in_))

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """From the `data` that `to_json` made. Raises `CodegenError` if that is no forest."""
        trees = tuple(Tree(**{k: tuple(v) for k, v in tree.items()}) for tree in data["trees"])
        if not trees:
            raise CodegenError("the forest has no trees")
        for tree in trees:
            tree.check(data["n_features"])
        return cls(trees, data["n_features"])

    def to_json(self) -> dict[str, Any]:
        """Returns the trees as lists of ints, for `json.dump`."""
        trees = [{name: list(column) for name, column in vars(t).items()} for t in self.trees]
        return {"n_features": self.n_features, "trees": trees}

    @property
    def nodes(self) -> int:
        return sum(len(tree.left) for tree in self.trees)

    def scores(self, x: NDArray[np.integer]) -> NDArray[np.int64]:
        """Returns `score` for each row of `x` (rows, features): the mean leaf, in thousandths."""
        total = np.zeros(len(x), dtype=np.int64)
        for tree in self.trees:
            total += np.array(tree.value)[tree.leaves(x)]
        return (total + len(self.trees) // 2) // len(self.trees)
