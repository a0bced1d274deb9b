"""The overview as text for a terminal."""

import textwrap
from collections.abc import Sequence
from statistics import median
from typing import Any

_LATEST_DAYS = 14
_COLUMNS = {
    "patient": "Patients",
    "control": "Controls",
    "unlabelled": "No label",
    "recordings": "Recordings",
    "poor": "Poor",
    "usable_seconds": "Usable s",
}


def describe(study: dict[str, Any]) -> str:
    """Returns what the command prints for `study`, a result of `overview`."""
    blocks = [[f"Study {study['folder']}{' (blind)' if study['blind'] else ''}"]]
    if study["recordings"]["total"]:
        blocks += [_people(study), _recordings(study), _breakdown("kit", study["by_kit"])]
        blocks += [_days(study["by_day"]), _drift(study)]
    else:
        blocks.append(["It has no recordings in use yet."])
    if withdrawn := study["people"]["withdrawn"]:
        blocks[1].append(f"Withdrawn, and in none of these counts: {withdrawn}")
    if study["plan"]:
        blocks.append([_wrapped(study["plan"]["message"])])
    # A problem's message ends in a command to copy, so it is not wrapped.
    problems = [f"problem {p['code']}: {p['message']}" for p in study["problems"]]
    unreadable = [w["message"] for w in study["warnings"] if w["code"] == "unreadable"]
    blocks.append([f"warning unreadable: {message}" for message in unreadable])
    blocks.append(problems or ["No problems are open."])
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _table(rows: Sequence[Sequence[object]]) -> list[str]:
    """The first column is set to the left, and the others to the right."""
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    ]


def _people(study: dict[str, Any]) -> list[str]:
    groups = study["groups"]

    def ages(years: list[float]) -> str:
        return f"{median(years):g} ({years[0]:g} to {years[-1]:g})" if years else "-"

    def sexes(sex: dict[str, int]) -> str:
        return f"{sex['F']}, {sex['M']}" if sex["F"] or sex["M"] else "-"

    return _table(
        [
            ["", *(_COLUMNS[name] for name in groups)],
            ["People", *(study["people"][name] for name in groups)],
            ["With enough clean signal", *(study["usable_people"][name] for name in groups)],
            ["Median age (range)", *(ages(group["ages"]) for group in groups.values())],
            ["Female, male", *(sexes(group["sex"]) for group in groups.values())],
        ]
    )


def _recordings(study: dict[str, Any]) -> list[str]:
    n = study["recordings"]
    kinds = ", ".join(f"{n[kind]} {kind}" for kind in ("good", "poor", "unreadable") if n[kind])
    lines = [f"Recordings: {kinds}. {n['usable_seconds']:,} of {n['seconds']:,.0f} s are usable."]
    if causes := ", ".join(f"{count} {cause}" for cause, count in study["poor_causes"].items()):
        lines.append(f"Causes of the poor ones: {causes}.")
    if n["excluded"]:
        lines.append(f"Excluded by the team, and in none of these counts: {n['excluded']}")
    return lines


def _breakdown(name: str, rows: list[dict[str, Any]]) -> list[str]:
    body = [[row[name] or "unknown", *(row[key] for key in _COLUMNS)] for row in rows]
    return _table([[name.capitalize(), *_COLUMNS.values()], *body])


def _days(rows: list[dict[str, Any]]) -> list[str]:
    lines = _breakdown("day", rows[-_LATEST_DAYS:])
    if len(rows) > _LATEST_DAYS:
        lines.append(f"And {len(rows) - _LATEST_DAYS} earlier days, which --json lists.")
    return lines


def _drift(study: dict[str, Any]) -> list[str]:
    if not (study["people"]["patient"] and study["people"]["control"]):
        return ["The groups can be compared once there are patients and controls with a label."]
    messages = [_wrapped(finding["message"]) for finding in study["drift"]]
    return messages or [
        "Kit, day, age and sex are unknown or the same for all: nothing to compare."
    ]
