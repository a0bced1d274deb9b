"""Who took part: the flow of participants, their ages and sexes, and the dates (STARD 2015)."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from eegscreen.evaluation.days import day_text, read_days
from eegscreen.reporting.page import Page
from eegscreen.training.flow import Participant, in_group
from eegscreen.training.summary import Assessment

REASONS = {
    "withdrawn": "withdrew",
    "excluded": "every recording was excluded by the team",
    "no_label": "no label yet",
    "other_label": "in neither group",
    "other_condition": "no recording in the chosen condition",
    "in_training": "the model was trained on them or on a relative",
    "in_baseline": "they set the model's baseline",
    "no_file": "the recording is missing",
    "unreadable": "the recording could not be read",
    "flat": "no signal",
    "clipped": "the signal hit its limits",
    "mains": "mains hum",
    "artifacts": "blinks or movement",
    "samples_lost": "lost samples",
    "too_short": "under 16 s of clean signal",
    "stressed": "left out as stressed",
    "unlike_training_data": "unlike the model's training data",
}
_COLUMNS = (("patients", 1), ("controls", 0))


def add_participants(page: Page, assessment: Assessment) -> None:
    """The report's two sections about people."""
    metrics = assessment.metrics
    page.heading("Flow of participants")
    page.table(("", "Patients", "Controls", "All"), _flow_rows(metrics))
    if any(metrics["checks"]["rejections"][name]["rejected"] for name, _ in _COLUMNS):
        page.paragraph(
            "Did one group lose more people than the other? Fisher's exact test gives "
            f"p = {metrics['checks']['rejections']['fisher_p']:.2g}."
        )
    page.heading("Age, sex and dates")
    groups = [in_group(assessment.participants, label) for _, label in _COLUMNS]
    page.table(
        (
            "Eligible people",
            *(f"{n.capitalize()} ({len(g)})" for (n, _), g in zip(_COLUMNS, groups, strict=True)),
        ),
        [
            ("Age in years: median (range)", *map(_ages, groups)),
            ("Sex", *map(_sexes, groups)),
            ("Recorded", *_dates(groups)),
        ],
    )


def _flow_rows(metrics: dict[str, Any]) -> list[tuple[object, ...]]:
    groups = [metrics["checks"]["rejections"][name] for name, _ in _COLUMNS]

    def counts(title: str, each: list[int]) -> tuple[object, ...]:
        return (title, *each, sum(each))

    def loss(reason: str) -> str:
        return f"\u2003{REASONS.get(reason, reason)} ({reason})"

    reasons = sum((Counter(group["reasons"]) for group in groups), Counter[str]())
    not_eligible = metrics["flow"]["not_eligible"]
    return [
        ("Listed", "", "", metrics["flow"]["listed"]),
        *([("Not eligible", "", "", sum(not_eligible.values()))] if not_eligible else []),
        *((loss(reason), "", "", count) for reason, count in not_eligible.items()),
        counts("Eligible", [group["people"] for group in groups]),
        (
            "No result",
            *("{rejected} of {people}".format(**group) for group in groups),
            f"{reasons.total()} of {sum(group['people'] for group in groups)}",
        ),
        *(
            counts(loss(reason), [group["reasons"].get(reason, 0) for group in groups])
            for reason, _ in reasons.most_common()
        ),
        counts("With a result", [group["people"] - group["rejected"] for group in groups]),
    ]


def _ages(group: Sequence[Participant]) -> str:
    ages = sorted(person.age for person in group if person.age is not None)
    if not ages:
        return "not given"
    unknown = f"; not given for {len(group) - len(ages)}" if len(ages) < len(group) else ""
    return f"{median(ages):g} ({ages[0]:g} to {ages[-1]:g}){unknown}"


def _sexes(group: Sequence[Participant]) -> str:
    names = {"F": "female", "M": "male"}
    given = Counter(names.get(person.sex, person.sex) for person in group if person.sex)
    if not given:
        return "not given"
    unknown = f"; not given for {len(group) - given.total()}" if given.total() < len(group) else ""
    return ", ".join(f"{count} {sex}" for sex, count in sorted(given.items())) + unknown


def _dates(groups: Sequence[Sequence[Participant]]) -> list[str]:
    """For each group, its first and last day. All dates together decide how they are read."""
    times = [time for group in groups for person in group for time in person.times]
    days = dict(zip(times, read_days(times) or (), strict=False))
    spans = []
    for group in groups:
        own = [time for person in group for time in person.times]
        if known := sorted({day for time in own if (day := days.get(time))}):
            span = f"{known[0]} to {known[-1]}, on {len(known)} days"
            spans.append(span if len(known) > 1 else str(known[0]))
        elif any(map(day_text, own)):
            spans.append("unclear: write the dates as 2026-03-31")
        else:
            spans.append("not given")
    return spans
