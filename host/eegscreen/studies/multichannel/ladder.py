"""From the paper's 16 channels down to the frontal ones, to one, and to the kit's model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.recordings import read_signal
from eegscreen.studies.cohort import check_class_sizes
from eegscreen.studies.multichannel.features import CHANNELS, FRONTAL
from eegscreen.studies.multichannel.preprocess import RecordingFeatures, single_channel_features
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Floats, Rows, fit_predict_with, validate_by_person
from eegscreen.studies.result import Metrics
from eegscreen.studies.signals import Measured, measure, reader_of
from eegscreen.training import TrainOptions, train

# Nearest the kit's electrode first. The choice never depends on a score.
_PREFERRED = ("Fp1", "Fp2", "F7", "F8", *CHANNELS)


@dataclass(frozen=True, kw_only=True)
class SingleChannel:
    name: str
    measured: Measured[Floats]


def read_single_channel(
    data: Path, measured: Measured[RecordingFeatures], channel: str | None
) -> SingleChannel:
    """The features of `channel` as it was recorded; by default, of the one nearest to Fp1."""
    lacking = [name for value in measured.values for name in value.lacking]
    if channel is None:
        channel = min(_PREFERRED, key=lambda name: lacking.count(name) > len(measured.values) / 10)
    single = measure(measured.entries, reader_of([channel]), single_channel_features)
    check_class_sizes(data, Rows.of(single.entries))
    first = single.entries[0]
    return SingleChannel(
        name=read_signal(first.path, channel, first.options).channel, measured=single
    )


def climb_down(
    cohort: Cohort,
    measured: Measured[RecordingFeatures],
    single: SingleChannel,
    forest: Pipeline,
    top: Metrics,
    options: StudyOptions,
) -> tuple[list[dict[str, Any]], list[str]]:
    """The rungs, from `top` down, and notes for the user."""
    repeats, seed, jobs = options.repeats or 1, options.seed, options.jobs
    present = [c for c in CHANNELS if any(c not in value.lacking for value in measured.values)]
    frontal = np.array([value.frontal for value in measured.values])
    one = np.array(single.measured.values)

    def validate(features: Floats, its: Measured[Any]) -> Metrics:
        fit_predict, rows = fit_predict_with(forest, features), Rows.of(its.entries)
        return validate_by_person(fit_predict, rows, repeats=repeats, seed=seed, jobs=jobs)

    rungs = [
        _rung("all channels", present, len(measured.values[0].whole), top),
        _rung(
            "frontal channels",
            [channel for channel in FRONTAL if channel in present],
            frontal.shape[1],
            validate(frontal, measured),
        ),
        _rung(f"{single.name} alone", [single.name], one.shape[1], validate(one, single.measured)),
    ]
    notes = [
        f"For {single.name} alone, left out {entry.path.name}: {reason}"
        for entry, reason in single.measured.rejected
    ]
    kit = TrainOptions(seed=seed, permutations=0, repeats=repeats, jobs=jobs)
    try:
        training = train(replace(cohort, entries=tuple(single.measured.entries)), single.name, kit)
    except InputError as error:
        return rungs, [*notes, f"The ladder stops short of the kit's model: {error}"]
    if training.metrics["auc"] is None:
        return rungs, [*notes, "The ladder stops short of the kit's model, which declines a class."]
    metrics = {key: training.metrics[key] for key in top}
    bins = kit.recipe.spec(kit.band).bins
    return [*rungs, _rung(f"the kit's model on {single.name}", [single.name], bins, metrics)], notes


def _rung(name: str, channels: list[str], features: int, metrics: Metrics) -> dict[str, Any]:
    return {"name": name, "channels": channels, "features": features, "metrics": metrics}
