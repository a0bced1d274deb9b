"""Small generated cohorts that a test can spoil in its own way."""

import csv

import numpy as np

from eegscreen.cohorts import load_cohort
from eegscreen.synthetic import synthetic_eeg, write_edf
from eegscreen.training import Recipe, TrainOptions

QUICK = TrainOptions(permutations=0, repeats=1, jobs=1, recipe=Recipe(trees=10))


def make_cohort(folder, *, people=24, effect=1.0, seed=0, change=None, columns=None):
    """Odd people are patients. `change(i, data)` edits a signal; `columns(i)` adds to a row."""
    rng, rows = np.random.default_rng([seed, 99]), []
    for i in range(people):
        data = synthetic_eeg(rng, patient=i % 2 == 1, seconds=20, effect=effect)
        write_edf(folder / f"p{i}.edf", change(i, data) if change else data)
        more = columns(i) if columns else {}
        rows.append({"file": f"p{i}.edf", "subject": f"p{i}", "label": i % 2} | more)
    with (folder / "manifest.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return load_cohort(folder / "manifest.csv")


def warnings_of(assessment):
    return {warning["code"]: warning["message"] for warning in assessment.metrics["warnings"]}
