"""The whole study: the stress model, the experiments and the ICA comparison."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen.evaluation.metrics import clears_chance, warning, with_interval
from eegscreen.progress import parallel_map
from eegscreen.studies.cohort import cohort_warnings, credited, describe_cohort
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Floats, Ints, permutation_test, with_p
from eegscreen.studies.result import Findings
from eegscreen.studies.stress import experiments, features, report
from eegscreen.studies.stress.boosting import MOST_ROUNDS, Booster, predict
from eegscreen.studies.stress.people import People
from eegscreen.studies.stress.scores import compare_ica, fit_stress_model
from eegscreen.studies.stress.sources import Sources, read_sources
from eegscreen.studies.stress.validation import evaluate
from eegscreen.training.stress import compare_stress, stress_warnings, summarise_stress

_ROUNDS_IN_SHUFFLES = 30
_REPEATS = 3
_PAPER = (
    "Vos et al. report an AUC of 0.79 for patients on Warsaw (14 patients, 14 controls), leaving "
    "one person out. With controls from another cohort it is 0.86 once the bands are adjusted for "
    "stress, and 1.00 among calm people."
)
_TUNED_ON_TEST = (
    "Under the paper's protocol the settings are searched for on everyone, those who are then "
    "left out included. The split by person searches inside each training fold."
)


def run(data: Path, options: StudyOptions) -> Findings:
    sources, seed, rounds = read_sources(data, options), options.seed, options.trees or MOST_ROUNDS
    model = fit_stress_model(sources.people["stress"], rounds=rounds, seed=seed, jobs=options.jobs)
    people = {role: model.scored(its) for role, its in sources.people.items()}
    people["stress"] = model.left_out
    main = people["main"]
    planned = experiments.plan(
        main=main,
        second=people.get("task"),
        external=people.get("external", model.left_out).of_class(0),
        healthy_in_task=model.left_out.of_class(1),
    )
    names = features.feature_names(sources.channels)
    repeats = options.repeats or _REPEATS
    one = partial(evaluate, rounds=rounds, repeats=repeats, feature_names=names, seed=seed)
    results = parallel_map(one, list(planned.values()), "Running experiments", jobs=options.jobs)
    outcomes = dict(zip(planned, results, strict=True))
    p = permutation_test(
        partial(_fit_predict, main, Booster(rounds=min(rounds, _ROUNDS_IN_SHUFFLES))),
        main.rows(),
        permutations=options.permutations,
        repeats=repeats,
        seed=seed,
        jobs=options.jobs,
    )
    groups, comparison = _groups(people), compare_stress(main.classes, main.stress)
    details = {
        "channels": sources.channels,
        "power": "relative" if sources.relative else "absolute",
        "stress_model": model.metrics,
        "stress_scores": {name: summarise_stress(scores) for name, scores in groups.items()},
        "stress_difference": comparison,
        "experiments": outcomes,
        "ica": None if options.no_ica else compare_ica(sources, model, seed),
    }
    published, by_person = (
        outcomes["1a"][protocol]["against_rest"][1]
        for protocol in ("published_protocol", "subject_level")
    )
    cohorts = sources.cohorts
    others = [f"The {role} cohort is {credited(c)}." for role, c in cohorts.items()][1:]
    return Findings(
        published_protocol=published | {"warnings": [warning("tuned_on_test", _TUNED_ON_TEST)]},
        subject_level=with_p(by_person, p),
        published_split="one person left out, settings chosen on everyone",
        subject_split="5 folds of people, settings chosen inside the fold",
        paper=_PAPER,
        cohort=" ".join([describe_cohort(cohorts["main"], main.rows()), *others]),
        synthetic=cohorts["main"].synthetic,
        draw=partial(report.draw, details, groups),
        departures=_departures(sources, options),
        notes=sources.notes,
        warnings=[
            *cohort_warnings(cohorts["main"]),
            *(
                warning(found["code"], f"In the {role} cohort: {found['message']}")
                for role in ("task", "external")
                if role in cohorts
                for found in cohort_warnings(cohorts[role])
            ),
            *stress_warnings(comparison, model.metrics),
            *_baseline_warnings(outcomes["cohort_baseline"]),
        ],
        details=details,
    )


def _fit_predict(people: People, booster: Booster, train: Ints, labels: Ints, test: Ints) -> Floats:
    model = booster.fit(replace(people[train], classes=labels))
    return predict(model, people.features[test])[:, 1]


def _groups(people: dict[str, People]) -> dict[str, Floats]:
    """The stress scores of each class of each cohort."""
    names = {
        "main": ("controls", "patients"),
        "stress": ("stress cohort at rest", "stress cohort in its task"),
        "task": ("task cohort's controls", "task cohort's patients"),
        "external": ("external controls",),
    }
    return {
        name: np.asarray(its.of_class(label).stress)
        for role, its in people.items()
        for label, name in enumerate(names[role])
    }


def _baseline_warnings(baseline: dict[str, Any]) -> list[dict[str, str]]:
    scored = baseline["subject_level"]
    if scored is None or not clears_chance(metrics := scored["against_rest"][1]):
        return []
    message = (
        "With no patient at all, the cohort's own controls are told from the external controls "
        f"with an AUC of {with_interval(metrics)}. Experiments 3 to 6 can score by learning the "
        "cohort."
    )
    return [warning("cohort_confound", message)]


def _departures(sources: Sources, options: StudyOptions) -> list[str]:
    lacking = [channel for channel in features.CHANNELS if channel not in sources.channels]
    applies = {
        "A person is one row of log band power, and the adjustment is made to the logarithm, so "
        "that it cannot give a negative power.": True,
        "The paper does not give its search. Ours tries depths 2 and 4 at learning rates 0.1 and "
        "0.3, and early stopping in the same 4 folds sets the rounds.": True,
        "A stress score is the mean of the models that each left one person out.": True,
        f"Not every cohort has {', '.join(lacking)}, so none uses them.": bool(lacking),
        "A cohort's scale is unknown, so each band is a share of its region's power.": (
            sources.relative
        ),
        "With no --task-data there is no class of patients in a task. Healthy people under stress "
        "are the third class of experiment 2, and experiments 3 to 6 have two classes.": (
            "task" not in sources.cohorts
        ),
        "The external controls are the stress cohort at rest, each scored by a stress model that "
        "did not see them.": "external" not in sources.cohorts,
        "The ICA comparison is left out.": options.no_ica,
        "The ICA comparison uses the threshold of 0.5 like the rest, not 0.4.": not options.no_ica,
        f"Boosting stops at {options.trees} rounds, not {MOST_ROUNDS}.": bool(options.trees),
    }
    return [text for text, applied in applies.items() if applied]
