"""Checks for ways in which a cohort's classes differ other than by their brains."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from scipy import stats

from eegscreen.evaluation.balance import Value, commonest, further_facts, group_differences
from eegscreen.evaluation.metrics import clears_chance, subject_metrics, warning, with_interval
from eegscreen.scoring import USABLE_SHARE_OF_RATE
from eegscreen.training.crossval import held_out_scores, seeds
from eegscreen.training.fitting import Table
from eegscreen.training.flow import Participant, check_rejections, participants_of
from eegscreen.training.measure import Measured
from eegscreen.training.options import FOLDS, Recipe
from eegscreen.training.people import People, Person, labels_of

Found = tuple[list[dict[str, Any]], list[dict[str, str]]]  # what was measured, and the warnings

_EQUIPMENT_BANDS = ((24.0, 45.0), (45.0, 100.0))
# At 60 people, shuffled labels reach an AUC of 0.69. A large cohort's interval would flag 0.55.
_EQUIPMENT_AUC = 0.65
CATEGORIES: dict[str, Callable[[Measured], str | None]] = {
    "site": lambda r: r.entry.site,
    "device": lambda r: r.entry.device or ("kit" if r.from_kit else None),
    "front end": lambda r: f"{r.front_end.name} on {r.front_end.adc}" if r.front_end else None,
    "sampling rate": lambda r: f"{r.sfreq:.0f} Hz",
    "sex": lambda r: r.entry.sex,
    "condition": lambda r: r.entry.condition,
}


def check_cohort(
    people: People, seed: int, participants: Sequence[Participant] | None = None
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Every check: what each measured, and the warnings.

    `participants` have a model's outcomes. Without them, only the losses before any model count.
    """
    equipment, equipment_warnings = check_equipment(people.usable, seed)
    metadata, metadata_warnings = check_metadata(people.usable)
    rejections, rejection_warnings = check_rejections(participants or participants_of(people, {}))
    warnings = [
        *equipment_warnings,
        *metadata_warnings,
        *_duplicates(people),
        *_alike_ids(people.cohort.alike_ids),
        *_reference(people),
        *rejection_warnings,
    ]
    return {"equipment": equipment, "metadata": metadata, "rejections": rejections}, warnings


def enough_of_each(people: list[Person]) -> bool:
    """Whether each fold can hold a family of each class."""
    return all(len({p.family for p in people if p.label == label}) >= FOLDS for label in (0, 1))


def check_equipment(people: list[Person], seed: int) -> Found:
    """Can a forest tell the classes apart where the spectrum is mostly muscle and amplifier?"""
    if not enough_of_each(people):
        return [], []
    # A few slow files must not hide the rest: up to a fifth of the people are left out for that.
    rates = np.array([min(r.sfreq for r in person.recordings) for person in people])
    rate = np.quantile(rates, 0.2, method="lower")
    fast = [person for person, own in zip(people, rates, strict=True) if own >= rate]
    people, rate = (fast, rate) if enough_of_each(fast) else (people, rates.min())
    labels, top = labels_of(people), USABLE_SHARE_OF_RATE * float(rate)
    measured, found = [], []
    for low, high in ((low, int(2 * min(high, top)) / 2) for low, high in _EQUIPMENT_BANDS):
        if high - low < 4:
            continue
        power = np.array([p.spectrum[int(2 * low) : int(2 * high) + 1] for p in people]) + 1e-30
        rows = np.rint(256 * np.log2(power / power.sum(axis=1, keepdims=True))).astype(np.int64)
        table = Table(list(rows[:, None]), [p.family for p in people], Recipe(), rows.shape[1])
        scores = [held_out_scores(table, labels, s) for s in seeds(seed, "equipment", 3)]
        metrics = subject_metrics(labels, np.array(scores) / 1000, seed=seed)
        # The interval ignores that another sample would train another forest; the rank test,
        # at a stricter level, keeps that from raising false alarms in small cohorts.
        mean = np.mean(scores, axis=0)
        p = stats.mannwhitneyu(mean[labels == 1], mean[labels == 0], alternative="greater").pvalue
        flagged = bool(metrics["auc"] >= _EQUIPMENT_AUC and clears_chance(metrics) and p < 0.002)
        figures = {key: metrics[key] for key in ("auc", "auc_ci")}
        measured.append({"band": [low, high], **figures, "flagged": flagged})
        if flagged:
            found.append(f"{low:g}-{high:g} Hz alone (AUC {with_interval(metrics)})")
    if not measured:
        message = f"At {rate:g} Hz nothing above 24 Hz is recorded, so equipment cannot be checked."
        return [], [warning("equipment_unchecked", message)]
    message = (
        f"The classes can be told apart from {', and from '.join(found)}. That part of the "
        "spectrum mostly shows amplifier settings and muscle, so the groups were probably "
        "recorded differently, and the score may come from that."
    )
    return measured, [warning("equipment_confound", message)] if found else []


def category_of(person: Person, name: str) -> str:
    """The value that most of a person's recordings have."""
    return commonest(CATEGORIES[name](r) or "unknown" for r in person.recordings) or "unknown"


def check_metadata(people: list[Person]) -> Found:
    """Test everything that the cohort says of its people and recordings against the class."""
    facts: dict[str, Sequence[Value]] = {
        name: [category_of(person, name) for person in people] for name in CATEGORIES
    }
    facts["duration"] = [round(fmean(r.seconds for r in p.recordings)) for p in people]
    facts["age"] = [person.recordings[0].entry.age for person in people]
    further = further_facts([[dict(r.entry.facts) for r in p.recordings] for p in people])
    for name, values in further.items():
        if name != "kit" or values != facts["device"]:  # a kit's name is its device too
            facts[f"column {name}" if name in facts else name] = values
    measured = group_differences(labels_of(people), facts)
    found = [f"{t['name']} ({_strength(t)})" for t in measured if t["flagged"]]
    message = (
        f"The classes can be told apart with no EEG at all, by {' and by '.join(found)}. "
        "A model can learn such a difference in place of the illness."
    )
    return measured, [warning("metadata_confound", message)] if found else []


def _strength(finding: dict[str, Any]) -> str:
    p = f"p = {finding['p']:.2g}"
    if finding["name"] == "day":
        return f"the time of recording, {p}"
    return p if finding["auc"] is None else f"AUC {finding['auc']:.2f}, {p}"


def _duplicates(people: People) -> list[dict[str, str]]:
    if not people.duplicates:
        return []
    pairs = "; ".join(f"{a} and {b}" for a, b in people.duplicates[:10])
    more = len(people.duplicates) - 10
    message = (
        f"One signal stands under two people: {pairs}{f'; and {more} more' if more > 0 else ''}. "
        "Cross-validation keeps each such pair in one fold. Check the cohort's files."
    )
    return [warning("duplicate_recording", message)]


def _alike_ids(groups: int) -> list[dict[str, str]]:
    message = (
        f"{groups} person(s) may be listed under ids that differ by a last letter. Such ids stay "
        "in one fold but count separately, which makes the intervals too narrow. If they are one "
        "person, give them one id."
    )
    return [warning("similar_ids", message)] if groups else []


def references_of(people: People) -> list[str]:
    """A difference of two channels has its own reference, whatever the cohort's was."""
    known = {recording.reference or people.cohort.reference for recording in people.recordings}
    return sorted(reference for reference in known if reference)


def _reference(people: People) -> list[dict[str, str]]:
    many_sites = ("average", "avg", "laplacian", "csd", "infinity")
    found = [
        reference
        for reference in references_of(people)
        if reference.casefold() in ("car", "rest")
        or any(w in reference.lower() for w in many_sites)
    ]
    message = (
        f'The cohort\'s reference is "{", ".join(found)}", which takes many electrodes. No single '
        "channel can record it, so a kit measures another signal than these recordings hold. "
        "A difference such as Fp1-Fp2 does not depend on the reference."
    )
    return [warning("reference_mismatch", message)] if found else []
