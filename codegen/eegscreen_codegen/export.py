"""From a model to the source of its module."""

import keyword
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from m2cgen import ast

from eegscreen_codegen import selfcheck
from eegscreen_codegen.budget import Style, check_arguments, check_reach, check_size
from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.forest import Forest, Tree
from eegscreen_codegen.forest_module import forest_source
from eegscreen_codegen.interpreter import MAX_FEATURE, assemble
from eegscreen_codegen.model_module import ModelModule
from eegscreen_codegen.plan import Classes, plan_for
from eegscreen_codegen.table import Table, pack


def export_to_micropython(
    forest: Any,
    *,
    function_name: str = "score",
    style: Style = "bytecode",
    budget: int | None = None,
    score_only: bool = False,
) -> str:
    """The source of a MicroPython module that gives the model's answers.

    Args:
        forest: A fitted decision tree, extra tree, random forest or extra-trees forest of
            scikit-learn, as a classifier or a regressor; or a `Forest`, which takes only integers.
        function_name: The name of `score`, below.
        style: "bytecode" runs on any board and in CPython. "viper" is the fastest, and "table"
            the smallest.
        budget: The bytes that the trees may take. By default 16,000 as bytecode, 18,000 as viper
            and 37,000 as a table.
        score_only: Leave out all but `score` and `score_array`. Only for a `Forest`.

    The module has `predict(x)`, a classifier's `predict_proba(x)`, and `predict_into(x, out)`,
    which allocates nothing. With two classes it has `score(x)`, the second class's probability in
    thousandths, and in the viper and table styles `score_array(x)`, the same for an `array("i")`
    that it does not check. docs/transpiler.md describes them.

    Raises:
        CodegenError: For any other model, for one over the budget, and if the module, which is
            tried on rows at the thresholds, does not give the model's answers.
    """
    check_arguments(style, budget)
    if not str(function_name).isidentifier() or keyword.iskeyword(function_name):
        raise CodegenError(f'function_name is "{function_name}". Give a Python name, like "score".')
    if isinstance(forest, Forest):
        return _export_forest(forest, function_name, style, budget, score_only)
    plan = plan_for(forest)
    if score_only:
        raise CodegenError(
            "score_only is for integer features. If the model has those, and two classes, "
            "export Forest.from_sklearn(model)."
        )
    leaf_bytes = plan.leaves.shares.nbytes if isinstance(plan.leaves, Classes) else 0
    trees, table = _assemble(plan.trees, style, budget, leaf_bytes=leaf_bytes, offer_budget=True)
    source = ModelModule(plan, trees, table, name=function_name, style=style).source()
    selfcheck.check_model(source, forest, plan, function_name)
    return source


@lru_cache(maxsize=8)
def _export_forest(
    forest: Forest, name: str, style: Style, budget: int | None, score_only: bool
) -> str:
    furthest = max(abs(threshold) for tree in forest.trees for threshold in tree.threshold)
    if furthest >= MAX_FEATURE:
        raise CodegenError(f"A threshold of {furthest:,} is too large. Scale the features down.")
    trees, table = _assemble(forest.trees, style, budget, offer_budget=not score_only)
    source = forest_source(
        trees, table, n_features=forest.n_features, name=name, style=style, score_only=score_only
    )
    selfcheck.check_forest(source, forest, name)
    return source


def _assemble(
    trees: Sequence[Tree],
    style: Style,
    budget: int | None,
    *,
    leaf_bytes: int = 0,
    offer_budget: bool,
) -> tuple[list[ast.Expr], Table | None]:
    """m2cgen's syntax tree of each tree, and their table in that style, if all is within limits."""
    depth, sizes = max(tree.depth for tree in trees), [len(tree.left) for tree in trees]
    check_reach(style, depth=depth, nodes=sum(sizes), largest_tree=max(sizes))
    assembled = [assemble(tree) for tree in trees]
    table = pack(assembled) if style == "table" else None
    check_size(
        style,
        budget,
        trees=len(trees),
        depth=depth,
        nodes=sum(sizes),
        cell_bytes=table.cell_bytes if table else 2,
        leaf_bytes=leaf_bytes,
        offer_budget=offer_budget,
    )
    return assembled, table
