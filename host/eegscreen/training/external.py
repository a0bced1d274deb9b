"""Testing a finished model on another cohort."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.calibration import calibration_metrics
from eegscreen.evaluation.folds import shuffled_labels
from eegscreen.evaluation.metrics import (
    ALPHA,
    Floats,
    auc,
    clears_chance,
    permutation_p,
    subject_metrics,
    warning,
)
from eegscreen.model import Model
from eegscreen.model.people import Remembered
from eegscreen.recordings import canonical_channel
from eegscreen.scoring import filters_differ
from eegscreen.training.confounds import check_cohort, enough_of_each
from eegscreen.training.flow import Outcome, flow_counts, participants_of, verdict_shares
from eegscreen.training.overlap import Overlap, identity_cautions, on_training_kits, overlap
from eegscreen.training.people import People, Person, labels_of, read_people
from eegscreen.training.shift import hardware_shift
from eegscreen.training.study_books import books_of
from eegscreen.training.summary import (
    Assessment,
    describe_cohort,
    doubt_shares,
    reading_notes,
    skipped_warnings,
)
from eegscreen.twin.session import judge

_PERMUTATIONS = 1999


@dataclass(frozen=True, kw_only=True)
class Evaluation(Assessment):
    """How a model did on a cohort.

    `metrics["external"]` says that none of its people is known from the training set,
    `metrics["overlap_likely"]` that a model from before 0.3.0 may well have met them even so, and
    `metrics["supports_external"]` that recording this result would raise the model's evidence.
    """


def evaluate(
    cohort: Cohort,
    model: Model,
    *,
    channel: str | None = None,
    seed: int = 0,
    cache: bool = True,
    jobs: int = -1,
    new_only: bool = False,
) -> Evaluation:
    """Returns how `model` does on `cohort`, with each person scored as by `predict --pool`.

    `channel` is by default the model's. `seed` sets the intervals and the permutation test.
    `cache` keeps each recording's spectra, and `jobs` counts processes (-1: one for each core).
    With `new_only`, the people whom the model was trained on are left out, with their families,
    and so are the volunteers of its baseline.
    """
    channel, classifier, books = channel or model.channel, model.classifier, books_of(cohort)

    def read(cohort: Cohort) -> People:
        setting = (channel, model.front_end, model.band)
        return read_people(cohort, *setting, cache=cache, jobs=jobs, classifier=classifier)

    people = read(cohort)
    found = overlap(people, model.provenance)
    cautions = identity_cautions(people, model, found)
    same_kits = on_training_kits(people, model, found)
    known = _known_people(people, model, found) if new_only else {}
    if known:
        people = read(_without(cohort, known, model))
        found = overlap(people, model.provenance)
    judged = [(person, judge(classifier, person.clean)) for person in people.everyone]
    scored = [person for person, outcome in judged if outcome["reason"] is None]
    labels = labels_of(scored)
    scores, probabilities = (
        np.array([[o[key] for _, o in judged if o["reason"] is None]], dtype=float)
        for key in ("score", "probability")
    )
    probabilities /= 1000
    metrics = subject_metrics(labels, probabilities, subjects=people.subjects, seed=seed)
    metrics |= calibration_metrics(labels, probabilities[0], seed)
    if metrics["auc"] is not None:
        metrics["permutation_p"] = _permutation_test(scored, probabilities[0], seed)

    participants = participants_of(people, {p.subject: _outcome(o) for p, o in judged})
    checks, confounds = check_cohort(people, seed, participants)
    warnings = [*_overlap_warnings(people, model, found), *cautions.warnings, *confounds]
    warnings += _other_filters(people, model)
    same_channel = canonical_channel(channel) == canonical_channel(model.channel)
    if not same_channel:
        message = f"The model was trained on {model.channel}, and was tested here on {channel}."
        warnings.append(warning("channel_mismatch", message))
    real = not cohort.synthetic and model.evidence != "synthetic"
    # The interval takes every id for a person. Counts and shuffles go by family, and so are not
    # fooled by one signal under many ids.
    better = enough_of_each(scored) and clears_chance(metrics) and metrics["permutation_p"] <= ALPHA
    new_people = not found.people and not cautions.likely
    metrics |= {
        "evidence": model.evidence,
        "warnings": [*warnings, *skipped_warnings(people), *books.warnings],
        "external": not found.people,
        "overlap_likely": cautions.likely,
        "supports_external": bool(real and better and same_channel and new_people),
        "on_training_kits": sum(person.subject in same_kits for person in scored),
        "from_training_cohort": Remembered(model.provenance).is_cohort(cohort.path)
        or "in_training" in known.values(),
        "channel": channel,
        "seed": seed,
        "permutations": _PERMUTATIONS,
        "cohort": describe_cohort(people),
        "flow": flow_counts(participants, books.left_out),
        "verdicts": verdict_shares(participants),
        "doubted": doubt_shares([(person.label, o) for person, o in judged]),
        "checks": checks,
        "simulated_hardware_shift": hardware_shift(
            [(person, classifier) for person in people.usable],
            channel,
            model.front_end,
            seed=seed,
            jobs=jobs,
        ),
    }
    return Evaluation(
        model=model,
        cohort=cohort.name,
        metrics=metrics,
        people=scored,
        labels=labels,
        scores=scores,
        probabilities=probabilities,
        notes=(*books.notes, *cautions.notes, *reading_notes(people)),
        participants=participants,
    )


def _known_people(people: People, model: Model, found: Overlap) -> dict[str, str]:
    """For each person who is not new to the model, why not. Relatives count as the same person."""
    trained_on = found.people
    families = {person.family for person in people.everyone if person.subject in trained_on}
    trained_on |= {person.subject for person in people.everyone if person.family in families}
    volunteers = overlap(people, model.baseline).people if model.baseline else set()
    return dict.fromkeys(volunteers, "in_baseline") | dict.fromkeys(trained_on, "in_training")


def _without(cohort: Cohort, known: dict[str, str], model: Model) -> Cohort:
    entries = tuple(entry for entry in cohort.entries if entry.subject not in known)
    if not entries:
        raise InputError(
            f"{cohort.path} has no new people: model {model.id} was made from all {len(known)} "
            "who have a label. Record and label other people first."
        )
    gone = {(e.subject, e.label, known[e.subject]) for e in cohort.entries if e.subject in known}
    note = f"{len(gone)} people are left out, because the model was made from them or a relative."
    return replace(
        cohort, entries=entries, absent=(*cohort.absent, *sorted(gone)), notes=(note, *cohort.notes)
    )


def _outcome(judged: dict[str, Any]) -> Outcome:
    if judged["reason"]:
        return Outcome(reason=judged["reason"])
    return Outcome(probability=judged["probability"] / 1000, verdicts={judged["verdict"]: 1})


def _permutation_test(scored: list[Person], probabilities: Floats, seed: int) -> float | None:
    labels, families = labels_of(scored), [person.family for person in scored]
    rng = np.random.default_rng(seed)
    shuffles = (shuffled_labels(labels, families, rng) for _ in range(_PERMUTATIONS))
    null = [auc(y, probabilities) for y in shuffles if 0 < y.sum() < len(y)]
    return permutation_p(auc(labels, probabilities), null)


def _other_filters(people: People, model: Model) -> list[dict[str, str]]:
    stated = [recording.front_end for recording in people.recordings if recording.front_end]
    others = [front_end.name for front_end in stated if filters_differ(front_end, model)]
    message = (
        f"{len(others)} of the recordings were made behind other filters "
        f"({', '.join(sorted(set(others)))}) than the model was trained behind "
        f"({model.front_end.name}). That moves the scores, and can leave people with no result."
    )
    return [warning("front_end_mismatch", message)] if others else []


def _overlap_warnings(people: People, model: Model, found: Overlap) -> list[dict[str, str]]:
    warnings = []
    if found.people:
        message = (
            f"{len(found.people)} of this cohort's {people.subjects} people overlap with the "
            f"model's training set ({found.how_known()}). This is not an external test, and its "
            "figures are too good. --new-only leaves those people out."
        )
        warnings.append(warning("training_overlap", message))
    if model.baseline and (volunteers := overlap(people, model.baseline).people):
        message = f"{len(volunteers)} of the people set the model's baseline, and cannot test it."
        warnings.append(warning("baseline_overlap", message))
    return warnings


def record_evaluation(evaluation: Evaluation) -> Evaluation:
    """Returns `evaluation` with a model that holds it, good or bad, under a new id.

    Raises `InputError` if the model was trained on some of the test's people.
    """
    model, metrics = evaluation.model, evaluation.metrics
    if not metrics["external"]:
        raise InputError(
            f"{evaluation.cohort} cannot be recorded as a test of model {model.id} "
            f"(training_overlap). {metrics['warnings'][0]['message']}"
        )
    metrics = metrics | {"evidence": "external" if metrics["supports_external"] else model.evidence}
    recorded = replace(
        model,
        evidence=metrics["evidence"],
        evaluations=(*model.evaluations, metrics | {"earlier_id": model.id}),
    )
    return replace(evaluation, model=recorded, metrics=metrics)
