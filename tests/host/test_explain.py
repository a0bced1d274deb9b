from itertools import permutations

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from eegscreen.explain import shap_values
from eegscreen_codegen import Forest


def expected_value(tree, row, known, node=0):
    left, right = tree.left[node], tree.right[node]
    if left < 0:
        return tree.value[node] / 1000
    if tree.feature[node] in known:
        goes_left = row[tree.feature[node]] <= tree.threshold[node]
        return expected_value(tree, row, known, left if goes_left else right)
    values = [expected_value(tree, row, known, child) for child in (left, right)]
    return np.average(values, weights=[tree.weight[left], tree.weight[right]])


def test_values_equal_shapley_by_brute_force():
    rng = np.random.default_rng(0)
    x = rng.integers(-50, 50, (200, 4))
    y = x[:, 0] * x[:, 1] + 20 * x[:, 2] > 0
    forest = Forest.from_sklearn(RandomForestClassifier(3, max_depth=5, random_state=0).fit(x, y))
    exact = np.zeros((3, 4))
    for row, total in zip(x, exact, strict=False):
        for order in permutations(range(4)):
            steps = [[expected_value(t, row, order[:k]) for t in forest.trees] for k in range(5)]
            total[list(order)] += np.diff(np.mean(steps, axis=1)) / 24
    assert shap_values(forest, x[:3])[0] == pytest.approx(exact)


def test_an_explanation_adds_up_to_the_score_and_finds_the_planted_theta(
    cli, model, model_dir, recording, tmp_path
):
    picture = tmp_path / "why.png"
    run = cli("predict", recording, "--model", model_dir, "--json", "--explain", "--plot", picture)
    why = run.json[0]["explanation"]
    score = why["base"] + sum(why["contributions"])
    probability = np.interp(score, np.linspace(0, 1, 21), model.classifier.calibration) / 1000
    assert probability == pytest.approx(run.json[0]["probability"], abs=0.003)
    assert 5 <= why["freqs"][np.argmax(why["contributions"])] <= 7.5
    assert picture.read_bytes().startswith(b"\x89PNG")
