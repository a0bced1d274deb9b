"""Forests of integer features, and the default budget."""

import ast
from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier

from eegscreen_codegen import (
    MAX_MPY_BYTES,
    CodegenError,
    Forest,
    check_settings,
    compile_mpy,
    export_to_micropython,
)
from eegscreen_codegen.budget import MAX_VIPER_BYTES
from support.forests import full_forest, rows_at_thresholds
from support.models import in_cpython, in_micropython


def fitted(trees=10, depth=4, kind=RandomForestClassifier, rows=400, features=6, span=3000):
    rng = np.random.default_rng(trees)
    x = rng.integers(-span, span, (rows, features))
    y = x[:, 0] + rng.normal(0, 2 * span, rows) > 0
    return kind(trees, max_depth=depth, random_state=0).fit(x, y), x


def on_thresholds(model, x):
    """For each split, rows that reach it with the feature just under, on and over it."""
    rows = []
    for estimator in model.estimators_:
        tree, reached = estimator.tree_, estimator.decision_path(x).toarray()
        for node in np.flatnonzero(tree.children_left >= 0):
            for step in (-1, 0, 1, 2):
                row = x[reached[:, node].argmax()].copy()
                row[tree.feature[node]] = np.floor(tree.threshold[node]) + step
                rows.append(row)
    return np.array(rows)


@pytest.mark.parametrize("kind", [RandomForestClassifier, ExtraTreesClassifier])
@pytest.mark.parametrize("span", [4, 3000])
def test_each_tree_takes_the_branch_of_scikit_learn_even_on_a_threshold(kind, span):
    model, x = fitted(kind=kind, span=span)
    rows, forest = np.vstack([x, on_thresholds(model, x)]), Forest.from_sklearn(model)
    for tree, estimator in zip(forest.trees, model.estimators_, strict=True):
        # With its own number in each leaf, the generated code tells where it ended.
        numbered = replace(tree, value=tuple(range(len(tree.left))))
        score = in_cpython(export_to_micropython(replace(forest, trees=(numbered,)))).score
        assert [score(row) for row in rows.tolist()] == estimator.apply(rows).tolist()
        assert (tree.leaves(rows) == estimator.apply(rows)).all()


def test_the_compiled_forest_gives_the_probability_of_scikit_learn(tmp_path):
    model, x = fitted(trees=30)
    rows = on_thresholds(model, x)
    script = f"import forest\nprint([forest.score(row) for row in {rows.tolist()}])"
    scores = in_micropython(tmp_path, export_to_micropython(model), script)
    assert scores == Forest.from_sklearn(model).scores(rows).tolist()
    assert scores == pytest.approx(1000 * model.predict_proba(rows)[:, 1], abs=1)


def test_the_score_of_a_forest_has_no_floats_or_lists():
    source = export_to_micropython(Forest.from_sklearn(fitted()[0]), score_only=True)
    nodes = list(ast.walk(ast.parse(source)))
    assert not [n for n in nodes if isinstance(n, ast.List | ast.Tuple | ast.Div)]
    assert float not in {type(n.value) for n in nodes if isinstance(n, ast.Constant)}


@pytest.mark.parametrize(
    ("style", "trees", "depth"),
    [
        *(("bytecode", *size) for size in [(64, 4), (200, 2), (1, 9), (15, 6)]),
        *(("viper", *size) for size in [(32, 4), (142, 2), (200, 1), (1, 8)]),
    ],
)
def test_the_largest_forests_allowed_compile_within_the_budget(style, trees, depth):
    check_settings(trees=trees, depth=depth, style=style)
    source = export_to_micropython(full_forest(trees, depth), style=style, score_only=True)
    most = MAX_VIPER_BYTES if style == "viper" else MAX_MPY_BYTES
    assert len(compile_mpy(source, "forest")) <= most


def test_a_forest_over_the_budget_is_refused_with_what_to_reduce():
    with pytest.raises(CodegenError, match="Reduce the trees to 15, or the depth to 4"):
        check_settings(trees=50, depth=6)
    with pytest.raises(CodegenError, match="Reduce the trees to"):
        export_to_micropython(full_forest(500, 2))


@pytest.mark.parametrize("style", ["bytecode", "viper", "table"])
def test_a_larger_budget_takes_a_larger_forest(tmp_path, style):
    forest = full_forest(450, 4)
    check_settings(trees=450, depth=4, style=style, budget=300_000)
    source, rows = (
        export_to_micropython(forest, style=style, budget=300_000),
        rows_at_thresholds(forest),
    )
    script = f"import forest\nprint([forest.score(row) for row in {rows.tolist()}])"
    assert in_micropython(tmp_path, source, script) == forest.scores(rows).tolist()


def test_a_tree_that_only_a_table_can_hold_is_sent_there():
    with pytest.raises(CodegenError, match=r'has one of 4,095\. .* use style="table"'):
        export_to_micropython(full_forest(1, 11), style="viper", budget=10**6)


def test_a_forest_has_two_classes():
    three = RandomForestClassifier(2).fit([[0], [1], [2]], [0, 1, 2])
    with pytest.raises(CodegenError, match="two classes"):
        Forest.from_sklearn(three)


@pytest.mark.parametrize(
    ("column", "value"), [("left", 0), ("feature", 6), ("threshold", "1)+exit("), ("value", 1001)]
)
def test_stored_trees_are_checked(column, value):
    forest = Forest.from_sklearn(fitted()[0])
    data = forest.to_json()
    assert Forest.from_json(data) == forest
    data["trees"][0][column][0] = value
    with pytest.raises(CodegenError):
        Forest.from_json(data)
