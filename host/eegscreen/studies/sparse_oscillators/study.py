"""The study: ERPs, their stimuli, and the evaluation of one feature of them."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from eegscreen.cohorts import CohortOptions
from eegscreen.evaluation.metrics import permutation_p, subject_metrics, warning
from eegscreen.progress import parallel_map
from eegscreen.studies.cohort import check_class_sizes, describe_cohort
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Ints, with_p
from eegscreen.studies.result import Findings, Metrics
from eegscreen.studies.sparse_oscillators import report
from eegscreen.studies.sparse_oscillators.analysis import SCHEMES, Analysis, analyse
from eegscreen.studies.sparse_oscillators.erps import Erps, read_erps
from eegscreen.studies.sparse_oscillators.features import FEATURES, erp_features
from eegscreen.studies.sparse_oscillators.oscillators import SPARSITIES
from eegscreen.studies.sparse_oscillators.planted import plant_cohort
from eegscreen.studies.sparse_oscillators.validation import Nested

_REPEATS = 100
_PERMUTATIONS = 1000


def run(data: Path, options: StudyOptions) -> Findings:
    seed, repeats = options.seed, options.repeats or _REPEATS
    permutations = _PERMUTATIONS if options.permutations is None else options.permutations
    if options.plant:
        plant_cohort(data, seed=seed)
    erps = read_erps(data, options.cohort or CohortOptions(), options.channel)
    check_class_sizes(data, erps.rows)
    fit = partial(erp_features, times=erps.times)
    features = np.array(parallel_map(fit, list(erps.data), "Fitting stimuli", jobs=options.jobs))
    found = analyse(
        features,
        erps.rows,
        repeats=repeats,
        permutations=permutations,
        seed=seed,
        jobs=options.jobs,
    )

    published = with_p(
        _metrics(found.published["leave_one_out"], erps.rows.labels, seed),
        permutation_p(found.accuracy.max(), found.null_best_accuracy.tolist()),
    )
    message = (
        "Under the paper's protocol, the condition, channel and feature are the best of "
        f"{len(erps.series) * len(FEATURES)} by their score on everyone, which flatters that score."
    )
    published["warnings"] = [warning("selection_leakage", message)]
    honest = _metrics(found.honest["5_fold"], erps.rows.labels, seed)
    details = _details(erps, found)
    return Findings(
        published_protocol=published,
        subject_level=with_p(honest, permutation_p(honest["auc"], found.null_auc.tolist())),
        published_split="nested leave-one-out, on the feature that scores best",
        subject_split=f"5 folds of people, {repeats} times, with every choice inside the fold",
        paper=report.PAPER,
        cohort=describe_cohort(erps.cohort, erps.rows),
        synthetic=erps.cohort.synthetic,
        draw=partial(report.draw, erps=erps, found=found, details=details, auc=honest["auc"]),
        departures=report.departures(repeats),
        notes=erps.notes,
        details=details,
    )


def _metrics(partitions: list[Nested], labels: Ints, seed: int) -> Metrics:
    log_odds = np.array([partition.log_odds[:, 0] for partition in partitions])
    return subject_metrics(labels, expit(log_odds), scores=log_odds, seed=seed)


def _details(erps: Erps, found: Analysis) -> dict[str, Any]:
    def named(series: int, feature: int) -> dict[str, Any]:
        condition, channel = erps.series[series]
        return {"condition": condition, "channel": channel, "feature": FEATURES[feature]}

    levels = found.published["leave_one_out"][0].chosen.ravel()
    picks = np.concatenate([partition.chosen.ravel() for partition in found.honest["5_fold"]])
    counts = Counter((picks // len(SPARSITIES)).tolist())
    return {
        "published_choice": named(found.series, found.feature)
        | {"sparsity": int(SPARSITIES[np.bincount(levels).argmax()])},
        "choices_in_folds": [
            named(*divmod(pick, len(FEATURES))) | {"share": count / len(picks)}
            for pick, count in counts.most_common(5)
        ],
        "balanced_accuracy": {
            protocol: {scheme: _stages(results[scheme]) for scheme in SCHEMES}
            for protocol, results in (
                ("published_protocol", found.published),
                ("subject_level", found.honest),
            )
        },
        "accuracy_by_sparsity": {
            "sparsity": SPARSITIES,
            "balanced_accuracy": found.accuracy[found.series, found.feature],
        },
    }


def _stages(partitions: list[Nested]) -> dict[str, dict[str, float | None]]:
    stages = {}
    for stage in ("learning", "validation", "test"):
        values = np.array([getattr(partition, stage) for partition in partitions])
        spread = float(values.std(ddof=1)) if len(values) > 1 else None
        stages[stage] = {"mean": float(values.mean()), "sd": spread}
    return stages
