"""The stress model, and the score that it gives each person."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xgboost

from eegscreen.cohorts import Entry
from eegscreen.evaluation.metrics import subject_metrics
from eegscreen.progress import parallel_map, track
from eegscreen.studies.protocol import Floats
from eegscreen.studies.signals import longest_stretch, reader_of
from eegscreen.studies.stress import features
from eegscreen.studies.stress.boosting import Booster, predict
from eegscreen.studies.stress.people import People
from eegscreen.studies.stress.sources import Sources
from eegscreen.training.stress import THRESHOLD


@dataclass(frozen=True, kw_only=True)
class StressModel:
    """Scores a new person with the mean of the models that each left one person out.

    On so few people, early stopping can end a single model after one tree.
    """

    models: list[xgboost.Booster]
    left_out: People  # the stress cohort, each scored by a model that did not see them
    metrics: dict[str, Any]

    def score(self, rows: Floats) -> Floats:
        return np.mean([predict(model, rows)[:, 1] for model in self.models], axis=0)

    def scored(self, people: People) -> People:
        return replace(people, stress=self.score(people.features))


def _fit_without(family: str, people: People, booster: Booster, seed: int) -> xgboost.Booster:
    others = people[people.families != family]
    return booster.tuned(others, seed).fit(others)


def fit_stress_model(people: People, *, rounds: int, seed: int, jobs: int) -> StressModel:
    """Validated by leaving one person out, of the search for its settings too."""
    booster, families = Booster(rounds=rounds), np.unique(people.families).tolist()
    leave_out = partial(_fit_without, people=people, booster=booster, seed=seed)
    models = parallel_map(leave_out, families, "Fitting stress models", jobs=jobs)
    scores = np.empty(len(people))
    for family, model in zip(families, models, strict=True):
        test = people.families == family
        scores[test] = predict(model, people.features[test])[:, 1]
    count = len(set(people.subjects))
    return StressModel(
        models=models,
        left_out=replace(people, stress=scores),
        metrics=subject_metrics(people.classes, scores, seed=seed)
        | {"subjects": count, "scored": count},
    )


def compare_ica(sources: Sources, model: StressModel, seed: int) -> dict[str, Any]:
    """The stress score of one recording a person, before and after ICA."""
    from eegscreen.studies.stress.ica import clean

    def row(data: Floats) -> Floats:
        power = features.regional_power(data, sources.channels)
        return features.log_features(power, relative=sources.relative)

    firsts: dict[str, Entry] = {entry.subject: entry for entry in reversed(sources.main_entries)}
    read, rows, removed = reader_of(sources.channels), [], []
    for entry in track(list(firsts.values()), "Running ICA"):
        data = features.preprocess(longest_stretch(read(entry)))
        cleaned, count = clean(data, sources.channels, seed)
        rows.append((row(data), row(cleaned)))
        removed.append(count)
    before, after = (model.score(np.array(column)) for column in zip(*rows, strict=True))
    return {
        "components_removed": float(np.mean(removed)),
        "stressed_before": int(np.sum(before > THRESHOLD)),
        "stressed_after": int(np.sum(after > THRESHOLD)),
        "relieved": int(np.sum((before > THRESHOLD) & (after <= THRESHOLD))),
        "before": before.round(3),
        "after": after.round(3),
    }
