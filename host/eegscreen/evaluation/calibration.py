"""How far probabilities can be taken at their word."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit, logit

from eegscreen.evaluation.intervals import Z

_RESAMPLES = 2000


def calibration_metrics(labels: ArrayLike, probabilities: ArrayLike, seed: int) -> dict[str, Any]:
    """`brier` and `calibration_slope`, each with its 95% interval, or None where there is none."""
    y, chances = np.asarray(labels, dtype=float), np.asarray(probabilities, dtype=float)
    found: dict[str, Any] = dict.fromkeys(
        ("brier", "brier_ci", "calibration_slope", "calibration_slope_ci")
    )
    if len(y):
        errors = (chances - y) ** 2
        redrawn = np.random.default_rng(seed).choice(errors, (_RESAMPLES, len(y))).mean(axis=1)
        found["brier"] = round(float(errors.mean()), 4)
        found["brier_ci"] = np.percentile(redrawn, [2.5, 97.5]).round(4).tolist()
    if fitted := _slope(y, logit(np.clip(chances, 0.001, 0.999))):
        slope, error = fitted
        found["calibration_slope"] = round(slope, 4)
        found["calibration_slope_ci"] = [round(slope + z * error, 4) for z in (-Z, Z)]
    return found


def _slope(y: np.ndarray, log_odds: np.ndarray) -> tuple[float, float] | None:
    """Of a logistic regression of the label on the log odds, and its standard error."""
    patients, controls = log_odds[y == 1], log_odds[y == 0]
    if not (len(patients) and len(controls)):
        return None
    if patients.min() >= controls.max() or controls.min() >= patients.max():
        return None  # the groups do not overlap, so the slope has no finite value
    x = np.column_stack([np.ones(len(y)), (log_odds - log_odds.mean()) / log_odds.std()])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        z = x @ weights
        return (np.logaddexp(0, z) - y * z).sum(), x.T @ (expit(z) - y)

    weights = minimize(loss, np.zeros(2), jac=True).x
    fitted = expit(x @ weights)
    variance = np.linalg.pinv((x.T * fitted * (1 - fitted)) @ x)[1, 1]
    return float(weights[1] / log_odds.std()), float(np.sqrt(variance) / log_odds.std())
