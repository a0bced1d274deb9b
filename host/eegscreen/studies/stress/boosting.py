"""XGBoost as the paper uses it: a search over 4 folds, early stopping, and SHAP values."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xgboost
from sklearn.utils.class_weight import compute_sample_weight

from eegscreen.evaluation.folds import person_folds
from eegscreen.studies.protocol import Floats
from eegscreen.studies.stress.people import People

MOST_ROUNDS = 2000
_PATIENCE = 10
_DEPTHS, _LEARNING_RATES = (2, 4), (0.1, 0.3)


@dataclass(frozen=True, kw_only=True)
class Booster:
    """The settings of a model. `rounds` is the most that `tuned` may choose."""

    classes: int = 2
    depth: int = 2
    learning_rate: float = 0.3
    rounds: int = MOST_ROUNDS

    def _parameters(self) -> dict[str, Any]:
        return {
            "objective": "multi:softprob",
            "num_class": self.classes,
            "max_depth": self.depth,
            "eta": self.learning_rate,
            # Exact splits fall midway between two people; histogram splits fall on one of them.
            "tree_method": "exact",
            "nthread": 1,
        }

    def tuned(self, people: People, seed: int) -> "Booster":
        """The depth, learning rate and rounds with the least loss over 4 folds of `people`."""
        fold = person_folds(people.classes, people.families.tolist(), folds=4, seed=seed)
        folds = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]
        matrix, losses = _weighted(people), {}
        for depth, learning_rate in product(_DEPTHS, _LEARNING_RATES):
            candidate = replace(self, depth=depth, learning_rate=learning_rate)
            history = xgboost.cv(
                candidate._parameters(),
                matrix,
                self.rounds,
                folds=folds,
                early_stopping_rounds=_PATIENCE,
                as_pandas=False,
            )
            loss = np.asarray(history["test-mlogloss-mean"])
            losses[replace(candidate, rounds=int(loss.argmin()) + 1)] = loss.min()
        return min(losses, key=losses.__getitem__)

    def fit(self, people: People) -> xgboost.Booster:
        return xgboost.train(self._parameters(), _weighted(people), self.rounds)


def _weighted(people: People) -> xgboost.DMatrix:
    weights = compute_sample_weight("balanced", people.classes)
    return xgboost.DMatrix(people.features, people.classes, weight=weights, nthread=1)


def predict(model: xgboost.Booster, features: Floats) -> Floats:
    """(rows, classes). Rounded, so that the noise of 32-bit sums does not rank tied people."""
    return model.predict(xgboost.DMatrix(features, nthread=1)).astype(np.float64).round(5)


def mean_shap(model: xgboost.Booster, features: Floats) -> Floats:
    """Each feature's mean absolute SHAP value, (classes, features), by XGBoost's TreeSHAP."""
    values = model.predict(xgboost.DMatrix(features, nthread=1), pred_contribs=True)
    return np.abs(values[:, :, :-1]).mean(axis=0).astype(np.float64)
