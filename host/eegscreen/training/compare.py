"""Does choosing among the recipes help? Nested cross-validation, so that the answer is fair."""

from functools import partial
from typing import Any

import numpy as np

from eegscreen.cohorts import Cohort
from eegscreen.evaluation.folds import person_folds
from eegscreen.evaluation.metrics import auc, subject_metrics, with_interval
from eegscreen.progress import parallel_map
from eegscreen.training.crossval import inner_scores, seeds
from eegscreen.training.fitting import Floats, Table
from eegscreen.training.options import FOLDS, RECIPES, TrainOptions
from eegscreen.training.people import labels_of
from eegscreen.training.train import read_for_training
from eegscreen.twin.dsp import Longs


def _one_repeat(tables: list[Table], labels: Longs, seed: int) -> tuple[Floats, list[int]]:
    """Held-out scores of each recipe and then of the chosen ones, and each fold's choice."""
    folds = person_folds(labels, tables[0].families, folds=FOLDS, seed=seed)
    inner = [inner_scores(table, labels, folds, seed) for table in tables]
    scores, choices = np.empty((len(tables) + 1, len(labels))), []
    for fold in range(FOLDS):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        for row, table in enumerate(tables):
            scores[row, test] = table.scores(table.fit(train, labels, seed + fold), test)
        choices.append(int(np.argmax([auc(labels[train], each[fold, train]) for each in inner])))
        scores[-1, test] = scores[choices[-1], test]
    return scores, choices


def compare_recipes(
    cohort: Cohort, channel: str, options: TrainOptions | None = None
) -> dict[str, Any]:
    """The AUC of each recipe, and of `nested`: the recipe that each training fold picks.

    Only `nested` is a fair figure for picking the best. The highest of the others is not.
    """
    options = options or TrainOptions()
    people = read_for_training(cohort, channel, options).usable
    labels = labels_of(people)
    tables = [Table.of(people, recipe, options.band) for recipe in RECIPES.values()]
    repeats = seeds(options.seed, "folds", options.repeats)
    work = partial(_one_repeat, tables, labels)
    done = parallel_map(work, repeats, "Comparing recipes", jobs=options.jobs)
    scores = np.stack([each for each, _ in done], axis=1) / 1000
    picked = np.bincount([c for _, choices in done for c in choices], minlength=len(RECIPES))
    figures: dict[str, Any] = {
        name: with_interval(subject_metrics(labels, rows, seed=options.seed))
        for name, rows in zip([*RECIPES, "nested"], scores, strict=True)
    }
    return figures | {"picked": dict(zip(RECIPES, picked.tolist(), strict=True))}
