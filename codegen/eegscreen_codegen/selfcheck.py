"""Runs a generated module in CPython, on rows at its model's thresholds, and compares answers."""

import builtins
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen_codegen import viper_shim
from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.estimators import trees_of
from eegscreen_codegen.forest import LEAF, SCALE, Forest
from eegscreen_codegen.keys import float32_below
from eegscreen_codegen.plan import Plan, Regression, TwoClasses, answers

_STEPS = 30_000  # through nodes and features, over all rows: about a tenth of a second
_FEWEST_ROWS, _MOST_ROWS = 16, 200
_TOLERANCE = 0.5001 / SCALE  # a leaf is rounded to a thousandth


def check_forest(source: str, forest: Forest, name: str) -> None:
    """Raise `CodegenError` unless the function `name` gives the forest's scores."""
    feature, threshold = np.hstack([(tree.feature, tree.threshold) for tree in forest.trees])
    steps = sum(tree.depth + 1 for tree in forest.trees)
    rows = _rows(feature, np.column_stack([threshold, threshold + 1]), forest.n_features, steps)
    score = _run(source)[name]
    _compare(score, rows, forest.scores(rows), tolerance=0)


def check_model(source: str, model: Any, plan: Plan, name: str) -> None:
    """Raise `CodegenError` unless the module gives scikit-learn's answers."""
    trees = trees_of(model)
    feature = np.concatenate([tree.feature[tree.children_left != LEAF] for tree in trees])
    threshold = np.concatenate([tree.threshold[tree.children_left != LEAF] for tree in trees])
    largest = np.finfo(np.float32).max
    left = float32_below(np.minimum(threshold, largest))
    sides = np.column_stack([left, np.nextafter(left, largest)])
    steps = sum(tree.max_depth + 1 for tree in trees) + 3 * plan.n_features
    rows = _rows(feature, sides, plan.n_features, steps)
    if plan.takes_missing:
        rows[::4][np.random.default_rng(0).random(rows[::4].shape) < 0.3] = np.nan
    module, expected, leaves = _run(source), answers(model, rows), plan.leaves
    if isinstance(leaves, Regression):
        rounding = 1e-12 * max(abs(leaves.lowest), abs(leaves.highest))
        tolerance = _TOLERANCE * (leaves.highest - leaves.lowest) + rounding
        _compare(module["predict"], rows, expected, tolerance=tolerance)
    elif not (name == "predict_proba" and isinstance(leaves, TwoClasses)):  # the score took it
        _compare(module["predict_proba"], rows, expected, tolerance=_TOLERANCE)
    if isinstance(leaves, TwoClasses):
        whole = np.floor(np.clip(np.nan_to_num(rows[::2]), -(2**40), 2**40)).astype(np.int64)
        whole[::2] += 1
        _compare(module[name], whole, SCALE * answers(model, whole)[:, 1], tolerance=1.001)


def _rows(feature: NDArray[Any], sides: NDArray[Any], n_features: int, steps: int) -> NDArray[Any]:
    """Rows whose every feature is the last value to go left at one of its splits, or the next.

    `sides` (splits, 2) has those two values. A row costs `steps`.
    """
    rng = np.random.default_rng(0)
    count = min(max(_STEPS // steps, _FEWEST_ROWS), _MOST_ROWS)
    rows = np.zeros((count, n_features), dtype=sides.dtype)
    for k in np.unique(feature):
        rows[:, k] = np.resize(rng.permutation(sides[feature == k].ravel()), count)
    return rows


def _run(source: str) -> dict[str, Any]:
    def import_(name: str, *arguments: Any) -> object:
        if name == "micropython":
            return viper_shim.micropython_module()
        return __import__(name, *arguments)

    module = {"__builtins__": vars(builtins) | viper_shim.TYPES | {"__import__": import_}}
    exec(source, module)
    return module


def _compare(
    function: Callable[[Sequence[float]], Any],
    rows: NDArray[Any],
    expected: NDArray[Any],
    *,
    tolerance: float,
) -> None:
    for row, answer in zip(rows.tolist(), expected, strict=True):
        found = function(row)
        if not np.all(abs(answer - found) <= tolerance):
            raise CodegenError(
                f"The generated code gives {found} where the model gives {answer}, so it was not "
                f"exported. If the model is as fit() left it, please report this. The row: {row}"
            )
