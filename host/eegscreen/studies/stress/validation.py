"""One experiment under the paper's protocol, and with everything fitted inside the fold."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegscreen.evaluation.folds import person_folds
from eegscreen.evaluation.metrics import subject_metrics
from eegscreen.studies.figures import ranked
from eegscreen.studies.protocol import Floats, draws
from eegscreen.studies.stress.boosting import Booster, mean_shap, predict
from eegscreen.studies.stress.people import People
from eegscreen.studies.stress.treatments import Treatment, adjusted, treat

_FEWEST_TO_TRAIN = 3


@dataclass(frozen=True, kw_only=True)
class Experiment:
    title: str
    people: People
    class_names: tuple[str, ...]
    treatment: Treatment = "none"


def evaluate(
    experiment: Experiment, *, rounds: int, repeats: int, feature_names: Sequence[str], seed: int
) -> dict[str, Any]:
    """A protocol's entry is None where the treatment leaves a class with too few people."""
    booster = Booster(classes=len(experiment.class_names), rounds=rounds)
    treated, _ = treat(experiment.people, experiment.treatment, seed)
    outcome: dict[str, Any] = {
        "title": experiment.title,
        "classes": experiment.class_names,
        "published_protocol": None,
        "subject_level": None,
        "settings": None,
        "shap": None,
    }
    if _trainable(treated, booster):
        tuned = booster.tuned(treated, seed)
        outcome["published_protocol"] = _score(treated, _leave_one_out(treated, tuned)[None], seed)
        outcome["settings"] = asdict(tuned)
        shap = mean_shap(tuned.fit(treated), treated.features).mean(axis=0)
        outcome["shap"] = ranked(dict(zip(feature_names, shap.tolist(), strict=True)))
    runs = [
        nested(experiment.people, experiment.treatment, booster, s) for s in draws(seed, repeats)
    ]
    if all(run is not None for run in runs):
        outcome["subject_level"] = _score(experiment.people, np.array(runs), seed)
    return outcome


def _trainable(people: People, booster: Booster) -> bool:
    sizes = [len(set(people.of_class(label).families)) for label in range(booster.classes)]
    return min(sizes) >= _FEWEST_TO_TRAIN


def _leave_one_out(people: People, booster: Booster) -> Floats:
    probabilities = np.empty((len(people), booster.classes))
    for subject in np.unique(people.subjects):
        test = people.subjects == subject
        probabilities[test] = predict(booster.fit(people[~test]), people.features[test])
    return probabilities


def nested(people: People, treatment: Treatment, booster: Booster, seed: int) -> Floats | None:
    """Everyone's probabilities over 5 folds; the treatment and the search see no tested person."""
    fold = person_folds(people.classes, people.families.tolist(), seed=seed)
    probabilities = np.empty((len(people), booster.classes))
    for number in np.unique(fold):
        train, shift = treat(people[fold != number], treatment, seed)
        if not _trainable(train, booster):
            return None
        model = booster.tuned(train, seed).fit(train)
        test = adjusted(people[fold == number], shift)
        probabilities[fold == number] = predict(model, test.features)
    return probabilities


def _score(people: People, probabilities: Floats, seed: int) -> dict[str, Any]:
    """From (repeats, people, classes). `against_rest`: each class's metrics against all others."""
    labels = range(probabilities.shape[2])
    called = probabilities.argmax(axis=2)
    return {
        "against_rest": [
            subject_metrics(people.classes == k, probabilities[..., k], seed=seed) for k in labels
        ],
        "accuracy": float(np.mean(called == people.classes)),
        "confusion": [
            [round(np.sum(called[:, people.classes == k] == j) / len(called)) for j in labels]
            for k in labels
        ],
    }
