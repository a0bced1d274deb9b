"""From a model to the source of its module."""

import keyword
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from eegscreen_codegen import selfcheck
from eegscreen_codegen.budget import Size, Style, check_arguments, check_reach, check_size, fits
from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.forest import Forest, Tree
from eegscreen_codegen.forest_module import forest_source
from eegscreen_codegen.interpreter import MAX_FEATURE
from eegscreen_codegen.model_module import ModelModule
from eegscreen_codegen.plan import TwoClasses, plan_for
from eegscreen_codegen.trees import Trees

_NAMES_IN_USE = {
    *("abs", "array", "bytearray", "bytes", "int", "isinstance", "len", "max", "memoryview", "min"),
    *("micropython", "ptr8", "ptr16", "ptr32", "range", "sum", "uint", "BytesIO", "ValueError"),
}


@np.errstate(all="ignore")  # a caller may have made float32's underflow an error
def export_to_micropython(
    forest: Any,
    *,
    function_name: str = "score",
    style: Style = "bytecode",
    budget: int | None = None,
    score_only: bool = False,
) -> str:
    """Return the source of a MicroPython module that gives the model's answers.

    `forest` is a fitted decision tree, extra tree, random forest or extra-trees forest of
    scikit-learn, as a classifier or a regressor; or a `Forest`, which takes only integers.

    `style` is "bytecode", which runs on any board and in CPython; "viper", the fastest; or "table",
    the smallest. `budget` is the bytes that the trees and their data may take, by an estimate: by
    default 16,000 as bytecode, 18,000 as viper and 37,000 as a table.

    The module has `predict(x)`, a classifier's `predict_proba(x)`, and `predict_into(x, out)`,
    which allocates nothing. With two classes it has `score(x)`, the second class's probability in
    thousandths, and in the viper and table styles `score_array(x)`, the same for an `array("i")`
    that it does not check. `function_name` renames those two. With `score_only`, which is for a
    `Forest`, the module has nothing else.

    Raises `CodegenError` for any other model, for one over the budget, and if the module, which is
    tried on rows at the thresholds, does not give the model's answers.
    """
    check_arguments(style, budget)
    name = function_name
    if not str(name).isidentifier() or keyword.iskeyword(name) or name in _NAMES_IN_USE:
        raise CodegenError(f'function_name cannot be "{name}". Give a free name, such as "score".')
    if isinstance(forest, Forest):
        return _export_forest(forest, name, style, budget, score_only)
    plan = plan_for(forest, narrow_keys=style == "table")
    if score_only:
        raise CodegenError(
            "score_only is for integer features. If the model has those, and two classes, "
            "export Forest.from_sklearn(model)."
        )
    trees, size = _assemble(plan.trees, style, name, beside=plan.bytes_beside_trees)
    # Programs rely on the default budget to hold a certain number of two-class nodes.
    trees_alone = budget is None and isinstance(plan.leaves, TwoClasses)
    if not (
        trees_alone and fits(style, trees=size.trees, nodes=size.nodes, cell_bytes=size.cell_bytes)
    ):
        check_size(size, style, budget, offer_budget=True)
    source = ModelModule(plan, trees, name=name).source()
    selfcheck.check_model(source, forest, plan, name)
    return source


@lru_cache(maxsize=8)
def _export_forest(
    forest: Forest, name: str, style: Style, budget: int | None, score_only: bool
) -> str:
    furthest = max(abs(threshold) for tree in forest.trees for threshold in tree.threshold)
    if furthest >= MAX_FEATURE - 1:
        raise CodegenError(f"A threshold of {furthest:,} is too large. Scale the features down.")
    trees, size = _assemble(forest.trees, style, name)
    check_size(size, style, budget, offer_budget=not score_only)
    source = forest_source(trees, n_features=forest.n_features, name=name, score_only=score_only)
    selfcheck.check_forest(source, forest, name)
    return source


def _assemble(
    fitted: Sequence[Tree], style: Style, name: str, *, beside: int = 0
) -> tuple[Trees, Size]:
    """Raises `CodegenError` if the style cannot express the trees."""
    depth, sizes = max(tree.depth for tree in fitted), [len(tree.left) for tree in fitted]
    check_reach(style, depth=depth, largest_tree=max(sizes))
    trees = Trees(fitted, style, f"_{name}_")
    cell_bytes = trees.table.cell_bytes if trees.table else 2
    return trees, Size(
        trees=len(sizes), depth=depth, nodes=sum(sizes), cell_bytes=cell_bytes, beside=beside
    )
