"""Cross-validate on a cohort, check it for confounds, and then fit a model on all of it."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.calibration import calibration_metrics
from eegscreen.evaluation.metrics import (
    ALPHA,
    auc,
    permutation_p,
    rate_evidence,
    subject_metrics,
    warning,
)
from eegscreen.frontend import DEFAULT_FRONT_END, PROFILES, FrontEnd
from eegscreen.model import Classifier, Model
from eegscreen.training import confounds, crossval
from eegscreen.training.fitting import (
    Floats,
    Table,
    fit_alpha,
    fit_calibration,
    fit_limits,
    opening_summary,
    scores_of_each,
)
from eegscreen.training.flow import Outcome, flow_counts, participants_of, verdict_shares
from eegscreen.training.options import FOLDS, TrainOptions
from eegscreen.training.overlap import fingerprints
from eegscreen.training.people import People, Person, labels_of, read_people
from eegscreen.training.shift import hardware_shift
from eegscreen.training.stress import check_stress
from eegscreen.training.study_books import books_of
from eegscreen.training.summary import (
    Assessment,
    describe_cohort,
    doubt_shares,
    one_each,
    reading_notes,
    skipped_warnings,
)
from eegscreen.twin.dsp import Longs
from eegscreen.twin.session import conclude
from eegscreen_codegen import Forest
from eegscreen_device.verdict import calibrate

_FEW_PEOPLE = 40


@dataclass(frozen=True, kw_only=True)
class Training(Assessment):
    """A new model, and how it did on people held out of its own cohort."""


@dataclass(frozen=True)
class _HeldOut:
    """Arrays are (repeats, people)."""

    scores: Floats
    probabilities: Floats
    outcomes: list[list[dict[str, Any]]]
    classifiers: list[Classifier]  # for each person, that of their fold in the first repeat


def train(cohort: Cohort, channel: str, options: TrainOptions | None = None) -> Training:
    """Cross-validate by person on one `channel`, such as `Fp1` or `Fp1-Fp2`, and fit a model.

    The same cohort and options give the same model. Raises `InputError` with fewer than five
    usable people in a group.
    """
    options = options or TrainOptions()
    books = books_of(cohort)
    people = read_for_training(cohort, channel, options)
    usable, options = people.usable, replace(options, front_end=_front_end(people, options))
    stress = check_stress(usable, channel, options) if options.stress_data else None
    if stress:
        usable = [person for person in usable if person.subject not in stress.excluded]
    labels = labels_of(usable)
    table = Table.of(usable, options.recipe, options.band, stress.adjust if stress else None)
    spec = options.recipe.spec(options.band)
    summaries = [opening_summary(person, spec) for person in usable]

    def classifier_of(fold: crossval.Fold) -> Classifier:
        seen = np.setdiff1d(np.arange(len(usable)), fold.test)
        typical, limits = fit_limits([summaries[i] for i in seen], labels[seen], spec.bins)
        return Classifier(
            spec=spec,
            forest=fold.forest,
            calibration=fold.calibration,
            typical=typical,
            limits=limits,
            alpha=fit_alpha([usable[i] for i in seen]),
            from_kit=all(recording.from_kit for recording in people.recordings),
        )

    repeats = crossval.cross_validate(table, labels, options)
    held = _hold_out(usable, [[(f.test, classifier_of(f)) for f in r] for r in repeats])
    probabilities, outcomes = one_each(held.probabilities), _outcomes(usable, held)
    metrics = subject_metrics(labels, probabilities, subjects=people.subjects, seed=options.seed)
    metrics |= calibration_metrics(labels, probabilities, options.seed)
    kept = np.array([outcomes[person.subject].reason is None for person in usable])
    without = subject_metrics(labels[kept], probabilities[kept], seed=options.seed)
    metrics["with_result"] = {"people": int(kept.sum())} | {
        k: without[k] for k in ("auc", "auc_ci")
    }
    # A shuffle gets one repeat and no calibration, so it is compared with the like of itself.
    metrics["repeat_auc"] = round(float(np.mean([auc(labels, row) for row in held.scores])), 4)
    null = crossval.null_aucs(table, labels, options)
    metrics["permutation_p"] = permutation_p(metrics["repeat_auc"], np.round(null, 4).tolist())
    metrics["evidence"] = rate_evidence(metrics, synthetic=cohort.synthetic)
    outcomes |= dict.fromkeys(stress.excluded if stress else (), Outcome(reason="stressed"))
    participants = participants_of(people, outcomes)
    checks, warnings = confounds.check_cohort(people, options.seed, participants)
    warnings += [*(stress.warnings if stress else ()), *_cautions(len(usable), options)]
    judged = [pair for row in held.outcomes for pair in zip(labels.tolist(), row, strict=True)]
    metrics |= {
        "warnings": [*warnings, *skipped_warnings(people), *books.warnings],
        "permutations": options.permutations,
        "shuffled_auc": round(float(np.mean(null)), 4) if null else None,
        "flow": flow_counts(participants, books.left_out),
        "verdicts": verdict_shares(participants),
        "doubted": doubt_shares(judged),
        "folds": [
            _brief(labels[test], held.probabilities[0, test], held.scores[0, test])
            for test in (fold.test for fold in repeats[0])
        ],
        "leaky_epoch_level": crossval.leaky_scores(table, labels, options.seed),
        "leave_one_out": _leave_groups_out(usable, table, options.seed),
        "checks": checks,
        **({"stress": stress.metrics} if stress else {}),
        "simulated_hardware_shift": hardware_shift(
            list(zip(usable, held.classifiers, strict=True)),
            channel,
            options.front_end,
            seed=options.seed,
            jobs=options.jobs,
        ),
    }
    everyone = np.arange(len(usable))
    forest = Forest.from_sklearn(table.fit_sklearn(everyone, labels, options.seed))
    forest = replace(forest, n_features=len(spec.names))
    whole = crossval.Fold(everyone[:0], forest, fit_calibration(held.scores, labels))
    model = Model(
        classifier=classifier_of(whole),
        channel=_channel_name(people, channel),
        band=(float(options.band[0]), float(options.band[1])),
        front_end=options.front_end,
        evidence=metrics["evidence"],
        metrics=metrics,
        provenance=_provenance(people, labels, options),
    )
    return Training(
        model=model,
        cohort=cohort.name,
        metrics=metrics,
        people=usable,
        labels=labels,
        scores=held.scores,
        probabilities=held.probabilities,
        notes=(*books.notes, *reading_notes(people)),
        participants=participants,
    )


def read_for_training(cohort: Cohort, channel: str, options: TrainOptions) -> People:
    """Read a cohort, and refuse one that cannot be cross-validated."""
    _check_classes(cohort)
    people = read_people(
        cohort, channel, options.front_end, options.band, cache=options.cache, jobs=options.jobs
    )
    _check_usable(people, people.usable)
    return people


def _check_classes(cohort: Cohort) -> None:
    patients, controls = (len({e.subject for e in cohort.entries if e.label == y}) for y in (1, 0))
    if not (patients and controls):
        raise InputError(
            f"{cohort.path} has one class only: {patients} patients and {controls} controls. "
            "Training needs both; check the labels."
        )
    if min(patients, controls) < FOLDS:
        raise InputError(
            f"{cohort.path} has too few people: {patients} patients and {controls} controls. "
            f"Cross-validation needs at least {FOLDS} of each."
        )


def _check_usable(people: People, usable: list[Person]) -> None:
    if confounds.enough_of_each(usable):
        return
    patients, controls = (len({p.family for p in usable if p.label == y}) for y in (1, 0))
    causes = sorted({p.clean.shortfall for p in people.everyone if p.clean.shortfall})
    if people.duplicates:
        causes.append("people who share one signal count as one")
    causes += people.skipped[:1]
    raise InputError(
        f"{people.cohort.path} has too few people with enough clean signal: {patients} patients "
        f"and {controls} controls, of {people.subjects} ({'; '.join(causes) or 'families'}). "
        f"Cross-validation needs at least {FOLDS} of each. See `eegscreen inspect`."
    )


def _front_end(people: People, options: TrainOptions) -> FrontEnd:
    """What most of the kits say they have, unless the user named one or some were simulated."""
    default = PROFILES[DEFAULT_FRONT_END]
    if options.front_end != default or not all(r.from_kit for r in people.recordings):
        return options.front_end
    return Counter(r.front_end or default for r in people.recordings).most_common(1)[0][0]


def _hold_out(people: list[Person], repeats: list[list[tuple[Any, Classifier]]]) -> _HeldOut:
    shape = (len(repeats), len(people))
    scores, probabilities = np.empty(shape), np.empty(shape)
    outcomes: list[list[dict[str, Any]]] = [[{}] * len(people) for _ in repeats]
    first: dict[int, Classifier] = {}
    for repeat, folds in enumerate(repeats):
        for test, classifier in folds:
            every = [people[i].clean.epochs(classifier.spec) for i in test]
            for i, epochs in zip(test, scores_of_each(classifier.forest, every), strict=True):
                score = scores[repeat, i] = epochs.mean()
                probabilities[repeat, i] = (
                    calibrate(classifier.calibration, int(score + 0.5)) / 1000
                )
                outcomes[repeat][i] = conclude(classifier, people[i].clean, epochs)
                first.setdefault(i, classifier)
    return _HeldOut(scores, probabilities, outcomes, [first[i] for i in range(len(people))])


def _outcomes(people: list[Person], held: _HeldOut) -> dict[str, Outcome]:
    """One for each person. They have no result if most of the repeats decline them."""
    found = {}
    for i, probability in enumerate(one_each(held.probabilities).tolist()):
        repeats = [row[i] for row in held.outcomes]
        reasons = [outcome["reason"] for outcome in repeats if outcome["reason"]]
        verdicts = Counter(outcome["verdict"] for outcome in repeats if not outcome["reason"])
        found[people[i].subject] = Outcome(
            reason=reasons[0] if 2 * len(reasons) > len(repeats) else None,
            probability=probability,
            verdicts={verdict: count / verdicts.total() for verdict, count in verdicts.items()},
        )
    return found


def _brief(labels: Longs, probabilities: Floats, scores: Floats) -> dict[str, Any]:
    metrics = subject_metrics(labels, probabilities, scores=scores)
    figures = {name: metrics[name] for name in ("auc", "sensitivity", "specificity")}
    return {"patients": int(labels.sum()), "controls": int((1 - labels).sum()), **figures}


def _leave_groups_out(people: list[Person], table: Table, seed: int) -> list[dict[str, Any]]:
    """Train without each site, and each device, and test on it."""
    labels, families = labels_of(people), np.array(table.families)
    rows = []
    for by in ("site", "device"):
        groups = np.array([confounds.category_of(person, by) for person in people])
        for group in np.unique(groups).tolist() if 1 < len(set(groups)) <= 50 else ():
            test = np.flatnonzero(groups == group)
            rest = np.flatnonzero(~np.isin(families, families[test]))
            scores = np.full(len(test), np.nan)
            if len(set(labels[rest])) == 2:
                scores = table.scores(table.fit(rest, labels, seed), test)
            row = _brief(labels[test], scores / 1000, scores)
            if np.isnan(scores).any():  # the others hold one class, so nothing can be learnt
                row |= {"auc": None, "sensitivity": None, "specificity": None}
            rows.append({"by": by, "group": group, **row})
    return rows


def _cautions(people: int, options: TrainOptions) -> list[dict[str, str]]:
    found = []
    if people < _FEW_PEOPLE:
        found.append(warning("small_cohort", f"With {people} people, every figure is very rough."))
    if 0 < options.permutations < 1 / ALPHA - 1:
        message = f"{options.permutations} shuffles can never show p <= {ALPHA}; use 19 or more."
        found.append(warning("few_permutations", message))
    return found


def _channel_name(people: People, asked: str) -> str:
    """The readers' spelling, unless the files disagree on it."""
    names = {recording.channel for recording in people.recordings}
    return names.pop() if len(names) == 1 else asked


def _provenance(people: People, labels: Longs, options: TrainOptions) -> dict[str, Any]:
    return describe_cohort(people) | {
        "patients": int(labels.sum()),
        "controls": int((1 - labels).sum()),
        "recipe": asdict(options.recipe),
        "seed": options.seed,
        "repeats": options.repeats,
        "stress_exclude": options.stress_exclude,
        "stress_adjust": options.stress_adjust,
        **fingerprints(people),
    }
