"""Models as people really fit them: each is exported exactly, or refused by name."""

import re
from array import array
from functools import cache

import numpy as np
import pytest
from sklearn import datasets, ensemble
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from eegscreen_codegen import (
    CodegenError,
    Forest,
    compile_mpy,
    export_to_micropython,
    keys,
    read_mpy,
)
from support.models import ask_micropython, in_cpython, in_micropython
from support.qemu import each_processor, emulated, module_on

each_style = pytest.mark.parametrize("style", ["bytecode", "viper", "table"])
CANCER, BENIGN = datasets.load_breast_cancer(return_X_y=True)
PIXELS, DIGIT = datasets.load_digits(return_X_y=True)


def small(kind=RandomForestClassifier, trees=10):
    return kind(trees, max_depth=4, random_state=0)


@cache
def cancer_forest():
    return small().fit(CANCER, BENIGN)


def assert_same_classes(folder, model, rows, **options):
    source = export_to_micropython(model, **options)
    both = "(forest.predict(row), forest.predict_proba(row))"
    labels, shares = zip(*ask_micropython(folder, source, rows, both), strict=True)
    assert list(labels) == model.predict(rows).tolist()
    assert np.abs(shares - model.predict_proba(rows)).max() <= 0.001


@each_style
def test_a_forest_fitted_on_floats_gives_every_rows_class(tmp_path, style):
    assert_same_classes(tmp_path, cancer_forest(), CANCER, style=style)


@each_style
def test_a_forest_fitted_with_missing_values_is_right_with_and_without_them(tmp_path, style):
    gaps = np.where(np.random.default_rng(0).random(CANCER.shape) < 0.2, np.nan, CANCER)
    gaps[BENIGN == 0, :3] = np.nan
    model = small().fit(gaps, BENIGN)
    assert any(np.isinf(member.tree_.threshold).any() for member in model.estimators_)
    assert_same_classes(tmp_path, model, np.vstack([gaps, CANCER]), style=style)
    with pytest.raises(CodegenError, match="missing values"):
        Forest.from_sklearn(model)


@each_style
@pytest.mark.parametrize("start", [0, 2**24, -(2**31), 2**40])
def test_large_integers_are_rounded_as_scikit_learn_rounds_them(tmp_path, style, start):
    rng, step = np.random.default_rng(0), max(1, abs(start) >> 25)
    x = start + step * rng.integers(-40, 40, (200, 2))
    model = small().fit(x, rng.integers(2, size=200))
    far = [[sign * 2**power, start] for sign in (-1, 1) for power in (25, 30, 31, 32, 62)]
    rows = np.vstack([x, x + 1, far])
    script = f"import forest\nprint([forest.score(row) for row in {rows.tolist()}])"
    scores = in_micropython(tmp_path, export_to_micropython(model, style=style), script)
    assert np.abs(scores - 1000 * model.predict_proba(rows)[:, 1]).max() <= 1


@each_style
def test_one_tree_several_classes_and_regression_are_exported(tmp_path, style):
    iris = datasets.load_iris()
    one_tree = DecisionTreeClassifier(random_state=0).fit(iris.data, iris.target_names[iris.target])
    assert_same_classes(tmp_path, one_tree, iris.data, style=style)
    assert_same_classes(tmp_path, small().fit(PIXELS, DIGIT), PIXELS[:100], style=style)
    x, y = datasets.load_diabetes(return_X_y=True)
    model = small(RandomForestRegressor).fit(x, y)
    found = ask_micropython(
        tmp_path, export_to_micropython(model, style=style), x, "forest.predict(row)"
    )
    assert np.abs(found - model.predict(x)).max() <= 0.001 * np.ptp(y)


@each_style
def test_a_model_with_nothing_to_learn_gives_its_one_answer(tmp_path, style):
    x = [[0.5], [1.5]]
    assert_same_classes(tmp_path, DecisionTreeClassifier().fit(x, ["a", "a"]), x, style=style)
    source = export_to_micropython(DecisionTreeRegressor().fit(x, [7, 7]), style=style)
    assert ask_micropython(tmp_path, source, x, "forest.predict(row)") == [7, 7]


@pytest.mark.parametrize("labels", [["b", "a"], ["c", "b", "a"]])
def test_a_tie_goes_to_the_first_class_as_in_scikit_learn(labels):
    model = DecisionTreeClassifier().fit([[0]] * len(labels), labels)
    assert in_cpython(export_to_micropython(model)).predict([0]) == model.predict([[0]])[0] == "a"


def test_an_export_works_where_numpy_is_set_to_raise():
    model = DecisionTreeClassifier().fit([[-0.1], [0.1]], [0, 1])
    with np.errstate(all="raise"):
        assert in_cpython(export_to_micropython(model)).predict([1e-40]) == 1


class Thresholded(RandomForestClassifier):
    def predict(self, x):
        return self.predict_proba(x)[:, 1] > 0.9


@pytest.mark.parametrize(
    ("model", "remedy"),
    [
        (ensemble.BaggingClassifier(n_estimators=2, max_features=0.5), "Give one of"),
        (ensemble.AdaBoostClassifier(n_estimators=2), "Give one of"),
        (ensemble.VotingClassifier([("tree", DecisionTreeClassifier())]), "Give one of"),
        (ensemble.StackingClassifier([("tree", DecisionTreeClassifier())], cv=2), "Give one of"),
        (ensemble.GradientBoostingClassifier(n_estimators=2), "Give one of"),
        (ensemble.IsolationForest(n_estimators=2), "Give one of"),
        (OneVsRestClassifier(small(trees=2)), "Give one of"),
        (LogisticRegression(), "Give one of"),
        (make_pipeline(StandardScaler(), small(trees=2)), "other steps"),
        (GridSearchCV(DecisionTreeClassifier(), {"max_depth": [1]}, cv=2), "best_estimator_"),
        (Thresholded(2), "Fit a plain RandomForestClassifier"),
    ],
    ids=lambda value: "" if isinstance(value, str) else type(value).__name__,
)
def test_any_other_model_is_refused_by_name(model, remedy):
    model.fit(CANCER[:80, 4:8], BENIGN[:80])
    for convert in (export_to_micropython, Forest.from_sklearn):
        with pytest.raises(CodegenError, match=f"^{type(model).__name__} cannot be .*{remedy}"):
            convert(model)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (RandomForestClassifier(), {}, "not fitted"),
        (DecisionTreeRegressor(), {}, "not fitted"),
        (RandomForestClassifier, {}, "RandomForestClassifier is a class"),
        ("model.pkl", {}, "str cannot be exported"),
        (DecisionTreeRegressor().fit([[0]], [[0, 1]]), {}, "2 outputs"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"style": "Table"}, "bytecode, viper, table"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"budget": "40kB"}, "number of bytes"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"budget": 0}, "number of bytes"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"function_name": "my f"}, "function_name"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"function_name": "len"}, "function_name"),
        (DecisionTreeClassifier().fit([[0], [1]], [0, 1]), {"function_name": "sum"}, "free name"),
        (DecisionTreeRegressor().fit([[0]], [0]), {"score_only": True}, "integer features"),
    ],
)
def test_a_mistaken_call_is_told_what_is_wrong(model, options, message):
    with pytest.raises(CodegenError, match=message):
        export_to_micropython(model, **options)


BAD_ROWS = """
import forest, json
from array import array
def refusal(function, *arguments):
    try:
        function(*arguments)
    except ValueError as error:
        return str(error)
def into(row):
    forest.predict_into(array("f", row), array("i", [0, 0]))
functions = forest.predict, forest.predict_proba, forest.score, into
print(json.dumps([[refusal(f, row) for f in functions] for row in ({rows})]))
"""


@each_style
@pytest.mark.parametrize("convert", [lambda model: model, Forest.from_sklearn], ids=["", "Forest"])
def test_a_row_of_the_wrong_length_raises(tmp_path, style, convert):
    source = export_to_micropython(convert(small().fit(PIXELS, DIGIT == 0)), style=style)
    found = in_micropython(tmp_path, source, BAD_ROWS.format(rows="[0] * 65, [0] * 63, []"))
    assert found == [["64 features are needed"] * 4] * 3


@each_style
def test_a_value_that_scikit_learn_refuses_raises(tmp_path, style):
    rows = "[1e39] * 30, [0] * 29 + [-float('inf')], [10**40] * 30"
    source = export_to_micropython(cancer_forest(), style=style)
    found = in_micropython(tmp_path, source, BAD_ROWS.format(rows=rows))
    assert found == [["a feature is infinite as a float32"] * 4] * 3


@each_style
def test_negative_weights_that_give_no_probabilities_are_refused(style):
    tree = DecisionTreeClassifier().fit([[0], [0]], [0, 1], sample_weight=[3, -1])
    with pytest.raises(CodegenError, match="negative weights"):
        export_to_micropython(tree, style=style)


def test_a_forest_of_integer_features_refuses_fractions():
    module = in_cpython(export_to_micropython(Forest.from_sklearn(cancer_forest())))
    with pytest.raises(ValueError, match="whole numbers"):
        module.predict(CANCER[0].tolist())


ANY_ROW = """
import forest, gc, json
from array import array
found, out = [], array("i", [0] * 10)
before = label = allocated = 0  # a new name would allocate
for row in [array(code, {row}) for code in "fiHbf"] + [{row}, [1.0 * v for v in {row}]]:
    gc.collect()
    before = gc.mem_alloc()
    label = forest.predict_into(row, out)
    allocated = gc.mem_alloc() - before
    found.append([allocated, label, list(out), list(row)])
row = array("d", {row})
found.append([0, forest.predict_into(row, out), list(out), list(row)])
print(json.dumps(found))
"""


@each_style
@pytest.mark.parametrize(
    ("kind", "y"),
    [
        (RandomForestClassifier, DIGIT == 0),
        (ExtraTreesClassifier, DIGIT),
        (RandomForestRegressor, DIGIT),
    ],
    ids=["two-classes", "ten-classes", "regression"],
)
def test_predict_into_reads_any_row_unchanged_and_allocates_nothing(tmp_path, style, kind, y):
    model, row = small(kind).fit(PIXELS, y), PIXELS[10].astype(int).tolist()
    source = export_to_micropython(model, style=style)
    first, *others = in_micropython(tmp_path, source, ANY_ROW.format(row=row))
    assert others == [first] * 7
    allocated, label, out, row_after = first
    assert (allocated, row_after) == (0, row)
    if kind is RandomForestRegressor:
        module = in_cpython(export_to_micropython(model))
        value = module.LOWEST + (module.HIGHEST - module.LOWEST) * out[0] / 1000
        assert value == pytest.approx(model.predict([row])[0], abs=0.009)
    else:
        assert label == model.predict([row])[0]
        shares = 1000 * model.predict_proba([row])[0]
        assert out[: len(shares)] == pytest.approx(shares, abs=1)


@each_style
def test_a_default_forest_needs_only_the_budget_that_its_refusal_names(tmp_path, style):
    model = RandomForestClassifier(random_state=0).fit(CANCER, BENIGN)
    with pytest.raises(CodegenError, match="pass budget=") as refusal:
        export_to_micropython(model, style=style, budget=10_000 if style == "table" else None)
    need = int(re.search(r"budget=([\d_]+)", str(refusal.value))[1])
    assert_same_classes(tmp_path, model, CANCER[::4], style=style, budget=need)
    with pytest.raises(CodegenError, match="Reduce the trees to 99"):
        export_to_micropython(model, style=style, budget=need - 1)
    source = export_to_micropython(model, style=style, budget=need)
    heap = read_mpy(compile_mpy(source, "forest")).heap
    assert 0.7 * need < heap.total < need + 5000
    assert heap.largest_block <= (2048 if style == "table" else 22_000)


@each_processor
@pytest.mark.parametrize("style", ["viper", "table"])
def test_deep_trees_of_many_features_run_on_a_boards_processor(march, style):
    """They need several viper functions, or a table with features' bits beside its thresholds."""
    model = RandomForestClassifier(6, random_state=0).fit(PIXELS, DIGIT)
    with emulated(march) as cpu:
        module = module_on(cpu, export_to_micropython(model, style=style, budget=60_000))
        shares = [module.predict_proba(row) for row in (PIXELS[:60] + 0.25).tolist()]
    assert np.abs(shares - model.predict_proba(PIXELS[:60] + 0.25)).max() <= 0.001


@each_processor
@pytest.mark.parametrize("style", ["viper", "table"])
@pytest.mark.parametrize("classes", [2, 3])
def test_hundreds_of_features_and_trees_run_on_a_boards_processor(march, style, classes):
    rng = np.random.default_rng(0)
    x = rng.integers(256, size=(30, 600))
    model = RandomForestClassifier(260, max_depth=1, random_state=0).fit(x, np.arange(30) % classes)
    with emulated(march) as cpu:
        module = module_on(cpu, export_to_micropython(model, style=style, budget=60_000))
        shares = [module.predict_proba(row) for row in x[:5].tolist()]
    assert np.abs(shares - model.predict_proba(x[:5])).max() <= 0.001


@each_processor
def test_the_table_scores_a_digit_in_4000_instructions(march):
    model = small(trees=30).fit(PIXELS, DIGIT == 0)
    rows = PIXELS[:20].astype(int).tolist()
    for given in (model, Forest.from_sklearn(model)):
        with emulated(march, count=True) as cpu:
            module = module_on(cpu, export_to_micropython(given, style="table"))
            scores = [module.score_array(array("i", row)) for row in rows]
            assert cpu.total_instructions <= 4000 * len(rows)
        assert scores == Forest.from_sklearn(model).scores(np.array(rows)).tolist()


@each_style
def test_an_export_whose_thresholds_are_one_float_off_is_not_returned(monkeypatch, style):
    monkeypatch.setattr(keys, "float32_below", lambda thresholds: thresholds.astype(np.float32))
    with pytest.raises(CodegenError, match="so it was not exported"):
        export_to_micropython(cancer_forest(), style=style)


def test_a_model_that_was_changed_to_answer_otherwise_is_not_exported():
    model = small().fit(CANCER, BENIGN)
    plain = model.predict_proba
    model.predict_proba = lambda rows: plain(rows)[:, ::-1]
    with pytest.raises(CodegenError, match="so it was not exported"):
        export_to_micropython(model)
