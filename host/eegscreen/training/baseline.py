"""Anchoring a model's threshold to a site's healthy volunteers, by split-conformal prediction."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.stats import beta

from eegscreen.cohorts import Cohort
from eegscreen.cohorts.types import CONTROL
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning
from eegscreen.model import Classifier, Model
from eegscreen.recordings import canonical_channel
from eegscreen.training.overlap import fingerprints, identity_cautions, overlap
from eegscreen.training.people import People, Person, read_people
from eegscreen.training.study_books import books_of
from eegscreen.training.summary import describe_cohort, reading_notes, skipped_warnings
from eegscreen.twin.session import judge

_KEPT_PROBABILITIES = 200  # for the percentile: plenty, and all that a kit has room for


@dataclass(frozen=True, kw_only=True)
class Anchored:
    """A model with a baseline."""

    model: Model
    summary: dict[str, Any]  # `model.baseline` without its fingerprints
    notes: tuple[str, ...]  # for the user; they may name local files


def volunteers_needed(false_alarms: float) -> int:
    """With fewer, even the highest volunteer would be exceeded too often."""
    if not 0 < false_alarms <= 0.5:
        raise InputError(
            f"--false-alarms is {false_alarms:g}. Give a share above 0 and up to 0.5, such as 0.1."
        )
    return math.ceil(1 / Fraction(str(false_alarms))) - 1


def _rank(volunteers: int, false_alarms: float) -> int:
    """A newcomer is as likely to take any place among them, so exceeds this one seldom enough."""
    return math.ceil((volunteers + 1) * (1 - Fraction(str(false_alarms))))


def with_baseline(
    classifier: Classifier, probabilities: Sequence[int], false_alarms: float
) -> Classifier:
    """The classifier anchored to the probabilities, in thousandths, of enough volunteers."""
    rising = sorted(probabilities)
    count, kept = len(rising), min(len(rising), _KEPT_PROBABILITIES)
    return replace(
        classifier,
        baseline=tuple(rising[(2 * i + 1) * count // (2 * kept)] for i in range(kept)),
        threshold=rising[_rank(count, false_alarms) - 1],
    )


def anchor(
    cohort: Cohort,
    model: Model,
    *,
    false_alarms: float = 0.1,
    channel: str | None = None,
    cache: bool = True,
    jobs: int = -1,
) -> Anchored:
    """Give `model` a baseline, so that on average at most `false_alarms` of people are elevated.

    That share is of people like the controls of `cohort`, who are the volunteers. Returns the new
    model with a summary. The evidence stays, and an earlier baseline goes.
    `channel`, `cache` and `jobs` are as in `evaluate`. Raises `InputError` if there are too few
    volunteers, or if the model was trained on one of them.
    """
    needed, channel = volunteers_needed(false_alarms), channel or model.channel
    people = _read_volunteers(cohort, model, channel, cache, jobs)
    known, books = overlap(people, model.provenance), books_of(cohort)
    if known.people:
        raise InputError(
            f"{len(known.people)} of the volunteers in {cohort.path} were in the training set of "
            f"model {model.id}, which scores them too low (training_overlap: {known.how_known()}). "
            "Record other volunteers."
        )
    cautions = identity_cautions(people, model, known)
    judged = [(person, judge(model.classifier, person.clean)) for person in people.everyone]
    # Relatives, and people who share a signal, are not independent draws: the first stands for all.
    scored = list({p.family: (p, o) for p, o in reversed(judged) if not o["reason"]}.values())
    reasons = Counter(outcome["reason"] for _, outcome in judged if outcome["reason"])
    if len(scored) < needed:
        causes = "".join(f"; {count} got {reason}" for reason, count in reasons.most_common())
        raise InputError(
            f"{cohort.path} has too few healthy volunteers: {len(scored)} different people of "
            f"{people.subjects} have a probability{causes}. A rate of {false_alarms:g} needs at "
            f"least {needed}. Record more, or raise --false-alarms."
        )
    probabilities = [outcome["probability"] for _, outcome in scored]
    classifier = with_baseline(model.classifier, probabilities, false_alarms)
    count, rank = len(scored), _rank(len(scored), false_alarms)
    ages = [r.entry.age for p, _ in scored for r in p.recordings[:1] if r.entry.age is not None]
    doubted = sum(outcome["doubt"] is not None for _, outcome in scored)
    summary = {
        "subjects": people.subjects,
        "volunteers": count,
        "no_result": dict(reasons),
        "doubted": doubted,
        "false_alarms": false_alarms,
        # The share of all such people above one baseline's threshold follows a beta distribution.
        "false_alarms_interval": np.round(beta.interval(0.9, count + 1 - rank, rank), 4).tolist(),
        "threshold": classifier.threshold / 1000,
        "ages": [min(ages), max(ages)] if ages else None,
        "with_age": len(ages),
        "channel": channel,
        "cohort": describe_cohort(people),
        "earlier_id": model.id,
        "warnings": [
            *cautions.warnings,
            *_cautions(model, channel, [person for person, _ in scored], doubted),
            *skipped_warnings(people),
            *books.warnings,
        ],
    }
    notes = list(cautions.notes)
    if patients := len({entry.subject for entry in cohort.entries}) - people.subjects:
        notes.append(f"{patients} patients were left out: a baseline is of healthy people.")
    return Anchored(
        model=replace(model, classifier=classifier, baseline=summary | fingerprints(people)),
        summary=summary,
        notes=(*books.notes, *notes, *reading_notes(people)),
    )


def _read_volunteers(cohort: Cohort, model: Model, channel: str, cache: bool, jobs: int) -> People:
    healthy = tuple(entry for entry in cohort.entries if entry.label == CONTROL)
    if not healthy:
        raise InputError(f"{cohort.path} has no healthy volunteers. Label them as controls.")
    return read_people(
        replace(cohort, entries=healthy),
        channel,
        model.front_end,
        model.band,
        cache=cache,
        jobs=jobs,
        classifier=model.classifier,
    )


def _cautions(
    model: Model, channel: str, people: list[Person], doubted: int
) -> list[dict[str, str]]:
    found = []
    if canonical_channel(channel) != canonical_channel(model.channel):
        message = (
            f"The model was trained on {model.channel}. Its baseline holds for {channel} only."
        )
        found.append(warning("channel_mismatch", message))
    if 2 * doubted > len(people):
        message = (
            f"The alpha rhythm of {doubted} of the {len(people)} volunteers is unlike the training "
            "people's, so most verdicts will be uncertain. Were their eyes closed as in training?"
        )
        found.append(warning("other_state", message))
    if pooled := sum(len(person.recordings) > 1 for person in people):
        message = (
            f"The recordings of {pooled} volunteers were pooled. A single session scatters "
            "more, and may be elevated more often than the rate says."
        )
        found.append(warning("pooled_volunteers", message))
    return found
