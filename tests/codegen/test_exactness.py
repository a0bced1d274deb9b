"""Drawn models, data and styles: the generated code answers as scikit-learn does."""

from array import array
from functools import cache

import numpy as np
import pytest
from sklearn.base import is_classifier

from eegscreen_codegen import export_to_micropython
from eegscreen_codegen.plan import plan_for
from support.models import ask_micropython, awkward_rows, drawn_model, expected
from support.qemu import each_processor, emulated, module_on

STYLES = ("bytecode", "viper", "table")
SEEDS = range(72)  # each kind of model three times in each style
NATIVE_SEEDS = [seed for seed in SEEDS if seed % 3]


@cache
def case(seed):
    model, x = drawn_model(seed)
    return model, export_to_micropython(model, style=STYLES[seed % 3]), awkward_rows(model, x)


def test_the_drawn_models_need_every_kind_of_key_in_every_style_that_has_it():
    plans = {seed: plan_for(case(seed)[0], narrow_keys=seed % 3 == 2) for seed in SEEDS}
    assert len({(seed % 3, type(plan.keys)) for seed, plan in plans.items()}) == 8


def assert_agrees(model, rows, predictions, probabilities):
    """With so few trees, and leaves of random labels, one wrong leaf shows."""
    truth = expected(model, rows)
    if not is_classifier(model):
        members = getattr(model, "estimators_", [model])
        span = np.ptp(np.concatenate([member.tree_.value.ravel() for member in members]))
        assert np.abs(predictions - truth).max() <= 0.000_501 * span
        return
    assert np.abs(probabilities - truth).max() <= 0.000_501
    second, first = np.sort(truth, axis=1).T[-2:]
    clear = first - second > 0.001
    assert (np.array(predictions) == model.classes_[truth.argmax(axis=1)])[clear].all()


def has_score(model):
    return len(getattr(model, "classes_", ())) == 2


def whole_rows(rows):
    """Integers on both sides of each row."""
    known = np.floor(np.clip(np.nan_to_num(rows), -2e9, 2e9))
    return np.vstack([known, known + 1]).astype(int)


@pytest.mark.parametrize("seed", SEEDS)
def test_micropython_agrees_with_scikit_learn(tmp_path, seed):
    model, source, rows = case(seed)
    proba = "forest.predict_proba(array('f', row))" if is_classifier(model) else "None"
    answers = ask_micropython(tmp_path, source, rows, f"(forest.predict(row), {proba})")
    assert_agrees(model, rows, *zip(*answers, strict=True))
    if has_score(model):
        whole = whole_rows(rows)
        scores = ask_micropython(tmp_path, source, whole, "forest.score([int(v) for v in row])")
        assert np.abs(scores - 1000 * expected(model, whole)[:, 1]).max() <= 1


@each_processor
@pytest.mark.parametrize("seed", NATIVE_SEEDS)
def test_a_boards_processor_agrees_with_scikit_learn(march, seed):
    model, source, rows = case(seed)
    rows = np.random.default_rng(seed).permutation(rows)[:150]
    with emulated(march) as cpu:
        module = module_on(cpu, source)
        predictions = [module.predict(row) for row in rows.tolist()]
        shares = is_classifier(model) and [module.predict_proba(row) for row in rows.tolist()]
        assert_agrees(model, rows, predictions, shares)
        if has_score(model):
            whole = whole_rows(rows[:50])
            scores = [module.score_array(array("i", row)) for row in whole.tolist()]
            assert np.abs(scores - 1000 * expected(model, whole)[:, 1]).max() <= 1
