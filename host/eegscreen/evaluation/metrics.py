"""The metrics object: figures over people, each with a 95% interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegscreen.evaluation.intervals import Estimate, auc_limits, least_ratio, mean_of, proportion

Floats = NDArray[np.float64]

ALPHA = 0.05
PREVALENCES = (0.01, 0.10, 0.30)
FIGURES = ("auc", "balanced_accuracy", "sensitivity", "specificity", "f1", "accuracy")
_RESAMPLES = 2000
_ENOUGH_TO_REDRAW = 20  # people of each class; with fewer, the redraws scatter too little


def auc(labels: ArrayLike, scores: ArrayLike) -> float:
    """The chance that a patient scores above a control; a tie counts half."""
    patient, values = np.asarray(labels) == 1, np.asarray(scores)
    patients, controls = values[patient], np.sort(values[~patient])
    halves = controls.searchsorted(patients, "left") + controls.searchsorted(patients, "right")
    return float(halves.sum() / (2 * len(patients) * len(controls)))


def _auc_of(patient: NDArray[np.bool_], ranked: Floats, seed: int) -> Estimate:
    """The mean AUC of the rows of `ranked`, with an interval from redrawing each class's people."""
    rng, draws = np.random.default_rng(seed), []
    patients, controls = int(patient.sum()), int((~patient).sum())
    for size in (patients, controls):
        draws.append(rng.multinomial(size, np.full(size, 1 / size), _RESAMPLES) / size)
    wins = np.mean([(np.sign(r[patient, None] - r[~patient]) + 1) / 2 for r in ranked], axis=0)
    redrawn = ((draws[0] @ wins) * draws[1]).sum(axis=1)
    low, high = np.percentile(redrawn, [2.5, 97.5]).tolist()
    return _widened(Estimate(float(wins.mean()), low, high), patients, controls)


def _widened(area: Estimate, patients: int, controls: int) -> Estimate:
    """An AUC's bootstrap interval, widened where the bootstrap is known to be too narrow."""
    if min(patients, controls) >= _ENOUGH_TO_REDRAW and 1e-9 < area.low < area.high < 1 - 1e-9:
        return area
    least, most = auc_limits(area.value, patients, controls)
    return Estimate(area.value, min(area.low, least), max(area.high, most))


def counted_figures(hits: float, patients: int, alarms: float, controls: int) -> dict[str, Any]:
    """The figures that follow from how many of each class lie above 0.5, with their intervals."""
    found: dict[str, Estimate] = {}
    if patients:
        found["sensitivity"] = proportion(hits, patients)
        # F1 rises with the share of hits among all but the true negatives.
        found["f1"] = Estimate(*(2 * j / (1 + j) for j in proportion(hits, patients + alarms)))
    if controls:
        found["specificity"] = proportion(controls - alarms, controls)
    if patients or controls:
        found["accuracy"] = proportion(hits + controls - alarms, patients + controls)
    predictive = []
    if patients and controls:
        rates = found["sensitivity"], found["specificity"]
        found["balanced_accuracy"] = mean_of(*rates)
        predictive = [_with_intervals(*rates, prevalence) for prevalence in PREVALENCES]
    figures = {k: v for name in FIGURES[1:] for k, v in _entries(name, found.get(name)).items()}
    return figures | {
        "confusion": {
            "true_positive": round(hits),
            "false_negative": patients - round(hits),
            "false_positive": round(alarms),
            "true_negative": controls - round(alarms),
        },
        "predictive_values": predictive,
    }


def with_small_count_intervals(metrics: dict[str, Any]) -> dict[str, Any]:
    """Metrics stored before 0.3.0, whose intervals were all bootstrapped, with today's."""
    n = metrics["confusion"]
    patients = n["true_positive"] + n["false_negative"]
    controls = n["false_positive"] + n["true_negative"]
    hits, alarms = metrics["sensitivity"] * patients, (1 - metrics["specificity"]) * controls
    counted = counted_figures(hits, patients, alarms, controls)
    area = _widened(Estimate(metrics["auc"], *metrics["auc_ci"]), patients, controls)
    intervals = {name: value for name, value in counted.items() if name.endswith("_ci")}
    predictive = {"predictive_values": counted["predictive_values"]}
    return metrics | intervals | predictive | _entries("auc", area)


def _entries(name: str, estimate: Estimate | None) -> dict[str, Any]:
    if estimate is None:
        return {name: None, f"{name}_ci": None}
    value, *limits = (round(float(number), 4) for number in estimate)
    return {name: value, f"{name}_ci": limits}


def subject_metrics(
    labels: ArrayLike,
    probabilities: ArrayLike,
    *,
    scores: ArrayLike | None = None,
    subjects: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """The metrics object for one label (1: patient) and one probability a person.

    `probabilities` may be (repeats, people); each figure is then the mean over the repeats. The
    AUC ranks by `scores` where they are given. Intervals are 95%. A figure that needs a class
    which is absent is None. The caller fills in `permutation_p`, `evidence` and `warnings`.
    """
    patient = np.asarray(labels) == 1
    chances = np.atleast_2d(np.asarray(probabilities, dtype=float))
    ranked = chances if scores is None else np.atleast_2d(np.asarray(scores, dtype=float))
    patients, controls = int(patient.sum()), int((~patient).sum())
    hits, alarms = (float((chances[:, group] > 0.5).sum(1).mean()) for group in (patient, ~patient))
    return {
        "subjects": subjects or len(patient),
        "scored": len(patient),
        **_entries("auc", _auc_of(patient, ranked, seed) if patients and controls else None),
        **counted_figures(hits, patients, alarms, controls),
        "permutation_p": None,
        "evidence": "unrated",
        "warnings": [],
    }


def predictive_values(
    sensitivity: float, specificity: float, prevalence: float
) -> dict[str, float | None]:
    """How often a call is right where `prevalence` of those screened are patients."""

    def share(right: float, wrong: float) -> float | None:
        return round(right / (right + wrong), 4) if right + wrong else None

    return {
        "prevalence": prevalence,
        "ppv": share(sensitivity * prevalence, (1 - specificity) * (1 - prevalence)),
        "npv": share(specificity * (1 - prevalence), (1 - sensitivity) * prevalence),
    }


def _with_intervals(
    sensitivity: Estimate, specificity: Estimate, prevalence: float
) -> dict[str, Any]:
    """The predictive values, with intervals from those of the likelihood ratios."""

    def limits(right: Estimate, wrong: Estimate, odds: float) -> list[float]:
        least_odds = odds * least_ratio(right, wrong)
        high = 1 / (1 + least_ratio(wrong, right) / odds)
        return [round(least_odds / (1 + least_odds), 4), round(high, 4)]

    values = predictive_values(sensitivity.value, specificity.value, prevalence)
    odds = prevalence / (1 - prevalence)
    intervals = {
        "ppv": limits(sensitivity, specificity.complement(), odds),
        "npv": limits(specificity, sensitivity.complement(), 1 / odds),
    }
    return values | {f"{k}_ci": None if values[k] is None else v for k, v in intervals.items()}


def permutation_p(observed: float, null: Sequence[float]) -> float | None:
    """The share of shuffles that did as well, with the real labels counted as one of them."""
    if not len(null):
        return None
    return round((1 + sum(float(value) >= observed - 1e-9 for value in null)) / (1 + len(null)), 6)


def rate_evidence(metrics: dict[str, Any], *, synthetic: bool = False) -> str:
    """`internal` needs the permutation test and the AUC's interval to clear chance.

    Where the kit would decline some people, the interval without them must clear it too.
    """
    if synthetic:
        return "synthetic"
    if metrics["permutation_p"] is None:
        return "unrated"
    clear = clears_chance(metrics) and clears_chance(metrics.get("with_result", metrics))
    return "internal" if clear and metrics["permutation_p"] <= ALPHA else "chance"


def clears_chance(metrics: dict[str, Any]) -> bool:
    return metrics["auc_ci"] is not None and metrics["auc_ci"][0] > 0.5


def with_interval(metrics: dict[str, Any], name: str = "auc") -> str:
    """A figure as text: `0.72 (0.59 to 0.84)`."""
    if metrics.get(name) is None:
        return "n/a"
    low, high = metrics[f"{name}_ci"]
    return f"{metrics[name]:.2f} ({low:.2f} to {high:.2f})"


def warning(code: str, message: str) -> dict[str, str]:
    """An entry of a metrics object's `warnings`."""
    return {"code": code, "message": message}
