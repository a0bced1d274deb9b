"""scikit-learn models on awkward data, and MicroPython to run their modules in."""

import json
import subprocess
import warnings

import numpy as np
import pytest
from sklearn import ensemble, tree
from sklearn.base import is_classifier

from eegscreen.simulator.runtime import find_runtime
from eegscreen_codegen import compile_mpy

KINDS = (
    *(tree.DecisionTreeClassifier, ensemble.RandomForestClassifier),
    *(tree.ExtraTreeClassifier, ensemble.ExtraTreesClassifier),
    *(tree.DecisionTreeRegressor, ensemble.RandomForestRegressor),
    *(tree.ExtraTreeRegressor, ensemble.ExtraTreesRegressor),
)
LARGEST = float(np.finfo(np.float32).max)
EXTREMES = (0.0, -0.0, 1e-45, -1e-45, 1e-39, 1e-60, -1e-60, 2.0**24, -(2.0**31), LARGEST, -LARGEST)
INTEGER_COLUMNS = (
    lambda rng, n: rng.integers(0, 2, n),
    lambda rng, n: rng.integers(-9, 9, n),
    lambda rng, n: rng.integers(-30_000, 30_000, n),
    lambda rng, n: rng.integers(-(2**23), 2**23, n),
)
COLUMNS = (
    *INTEGER_COLUMNS,
    lambda rng, n: rng.integers(-(2**40), 2**40, n),
    lambda rng, n: 2**24 + rng.integers(-20, 20, n),
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: -rng.lognormal(size=n),
    lambda rng, n: rng.normal(size=n) * 1e-6,
    lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-44, 36, n),
    lambda rng, n: 1000 + rng.integers(-20, 20, n) * 2.0**-14,  # neighbours in float32
    lambda rng, n: rng.choice([-1.0, 1.0, 0.0], n) * 0.1,
)


def drawn_model(seed):
    """A fitted model, and its training rows. Any eight seeds in a row give every kind."""
    rng, n = np.random.default_rng(seed), 60
    whole = rng.random() < 0.4
    choices = INTEGER_COLUMNS if whole else COLUMNS
    x = np.column_stack([draw(rng, n) for draw in rng.choice(choices, rng.integers(1, 7))]) * 1.0
    if rng.random() < (0.2 if whole else 0.5):
        x[rng.random(x.shape) < 0.2] = np.nan
    model = KINDS[seed % len(KINDS)](max_depth=rng.choice([2, 5, None]), random_state=seed)
    if hasattr(model, "n_estimators"):
        model.n_estimators = rng.integers(1, 5)
    if is_classifier(model):
        names = [[False, True], ["no", "yes"], [-1, 7], [3, 5, 8], list("abcdefg")]
        y = rng.choice(names[rng.integers(len(names))], n)
    else:
        y = (rng.normal(size=n) + rng.choice([0, -50])) * 10.0 ** rng.integers(-3, 9)
    return model.fit(x, y), x


def rows_at_splits(model, x):
    """For each split, a row that reaches it, with that feature on and around the threshold."""
    rows = []
    for member in getattr(model, "estimators_", [model]):
        nodes, reached = member.tree_, member.tree_.decision_path(x.astype(np.float32)).toarray()
        for node in np.flatnonzero(nodes.children_left >= 0):
            threshold = min(nodes.threshold[node], LARGEST / 2)
            near = np.float32(threshold)
            below, above = (float(np.nextafter(near, np.float32(end))) for end in (-3e38, 3e38))
            for value in (threshold, below, near, above, (float(near) + above) / 2, np.nan):
                rows.append(x[reached[:, node].argmax()].copy())
                rows[-1][nodes.feature[node]] = value
    return np.reshape(rows, (-1, x.shape[1]))


def awkward_rows(model, x):
    extremes = np.random.default_rng(0).choice(EXTREMES, (20, x.shape[1]))
    return np.vstack([x, rows_at_splits(model, x), extremes])


def expected(model, rows):
    """scikit-learn's probabilities, or its predictions in regression."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # it sums a huge row
        return model.predict_proba(rows) if is_classifier(model) else model.predict(rows)


def in_cpython(source):
    module = type(json)("module")
    exec(source, vars(module))
    return module


def in_micropython(folder, source, script, heap_kb=4000):
    """What `script` prints as JSON, with `source` compiled as the module `forest`."""
    runtime = find_runtime()
    if not runtime.march:
        pytest.skip("no MicroPython with viper")
    (folder / "forest.mpy").write_bytes(compile_mpy(source, "forest", march=runtime.march))
    (folder / "run.py").write_text(script)
    command = runtime.command(folder / "run.py", heap_kb=heap_kb)
    printed = subprocess.check_output(command, cwd=folder, text=True)
    assert "Traceback" not in printed, printed
    return json.loads(printed)


def ask_micropython(folder, source, rows, expression):
    """The value of `expression` for each `row`. Floats go by their bits, since parsing rounds."""
    np.asarray(rows, dtype=float).tofile(folder / "rows")
    script = f"""
import json, forest
from array import array
answers, buffer = [], array("d", [0] * {np.shape(rows)[1]})
with open("rows", "rb") as file:
    while file.readinto(buffer):
        row = list(buffer)
        answers.append({expression})
print(json.dumps(answers))
"""
    return in_micropython(folder, source, script)
