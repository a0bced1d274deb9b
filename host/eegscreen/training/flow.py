"""The flow of participants: what became of everyone whom a cohort lists."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import stats

from eegscreen.cohorts import Entry
from eegscreen.evaluation.balance import commonest
from eegscreen.evaluation.days import from_serial
from eegscreen.evaluation.metrics import ALPHA, warning
from eegscreen.results import VERDICTS
from eegscreen.training.options import FOLDS
from eegscreen.training.people import People

GROUPS = (("controls", 0), ("patients", 1))
# People who were never meant to get a result here. Any other reason is a loss.
NOT_ELIGIBLE = (
    "no_label",
    "other_label",
    "other_condition",
    "in_training",
    "in_baseline",
)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What the model made of one person."""

    reason: str | None = None  # why they have no result
    probability: float | None = None  # from forests that never saw them
    verdicts: Mapping[str, float] = field(default_factory=dict)  # shares of the repeats


@dataclass(frozen=True, kw_only=True)
class Participant:
    subject: str
    label: int | None
    outcome: Outcome
    recordings: int = 0
    clean_seconds: int = 0
    age: float | None = None
    sex: str | None = None
    times: tuple[str, ...] = ()  # of the recordings, as the cohort's table gives them

    @property
    def eligible(self) -> bool:
        return self.label is not None and self.outcome.reason not in NOT_ELIGIBLE

    @property
    def verdicts(self) -> Mapping[str, float]:
        return {"no_result": 1} if self.outcome.reason else self.outcome.verdicts


def participants_of(people: People, outcomes: Mapping[str, Outcome]) -> tuple[Participant, ...]:
    """Everyone listed. Whoever has no outcome was lost to the files or to the quality gate."""
    entries: dict[str, list[Entry]] = defaultdict(list)
    for entry in people.cohort.entries:
        entries[entry.subject].append(entry)
    read = {person.subject: person for person in people.everyone}
    found = []
    for subject, own in entries.items():
        person = read.get(subject)
        lost = Outcome(reason=person.clean.shortfall if person else "unreadable")
        participant = Participant(
            subject=subject,
            label=own[0].label,
            outcome=outcomes.get(subject, lost),
            recordings=len(person.recordings) if person else 0,
            clean_seconds=person.clean.seconds if person else 0,
            age=next((entry.age for entry in own if entry.age is not None), None),
            sex=commonest(entry.sex for entry in own),
            times=tuple(from_serial(text) for entry in own if (text := _time_of(entry))),
        )
        found.append(participant)
    for subject, label, reason in people.cohort.absent:
        if subject not in entries:
            found.append(Participant(subject=subject, label=label, outcome=Outcome(reason=reason)))
    return tuple(found)


def _time_of(entry: Entry) -> str | None:
    facts = {name.casefold(): text for name, text in entry.facts}
    return facts.get("time") or facts.get("date")


def in_group(participants: Sequence[Participant], label: int) -> list[Participant]:
    return [person for person in participants if person.eligible and person.label == label]


def flow_counts(participants: Sequence[Participant], unlisted: Mapping[str, int]) -> dict[str, Any]:
    """The top of the flow. `check_rejections` has the rest, by group.

    `unlisted` counts, by reason, the people of a study who never reached its cohort.
    """
    left_out = Counter(unlisted) + Counter(p.outcome.reason for p in participants if not p.eligible)
    return {"listed": len(participants) + sum(unlisted.values()), "not_eligible": dict(left_out)}


def verdict_shares(participants: Sequence[Participant]) -> dict[str, dict[str, float]]:
    """The share of each verdict in each group. Everyone who was lost has `no_result`."""
    return {
        name: {
            verdict: round(sum(p.verdicts.get(verdict, 0) for p in group) / len(group), 4)
            for verdict in VERDICTS
        }
        for name, label in GROUPS
        if (group := in_group(participants, label))
    }


def check_rejections(
    participants: Sequence[Participant],
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Who has no result, for whatever reason, and whether one group has lost more."""
    result: dict[str, Any] = {}
    for name, label in GROUPS:
        group = in_group(participants, label)
        reasons = Counter(person.outcome.reason for person in group if person.outcome.reason)
        result[name] = {"people": len(group), "rejected": reasons.total(), "reasons": {**reasons}}
    table = [[group["rejected"], group["people"] - group["rejected"]] for group in result.values()]
    warnings = []
    few = [
        f"{kept} of {lost + kept} {name}"
        for (name, _), (lost, kept) in zip(GROUPS, table, strict=True)
        if lost and kept < FOLDS
    ]
    causes = sum((Counter(group["reasons"]) for group in result.values()), Counter[str]())
    result["fisher_p"] = float(f"{stats.fisher_exact(table).pvalue:.3g}")
    if result["fisher_p"] <= ALPHA:
        message = (
            f"{table[1][0]} of {sum(table[1])} patients and {table[0][0]} of {sum(table[0])} "
            f"controls have no result (p = {result['fisher_p']:.2g}): {counted(causes)}. Those who "
            "are left may not stand for their groups."
        )
        warnings.append(warning("differential_rejection", message))
    if few:
        message = f"Only {' and '.join(few)} have a result. No figure can rest on so few."
        warnings.append(warning("few_results", message))
    return result, warnings


def counted(reasons: Mapping[str, int]) -> str:
    """`6 unlike_training_data, 1 flat`."""
    return ", ".join(f"{count} {reason}" for reason, count in Counter(reasons).most_common())
