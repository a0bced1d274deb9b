"""A study's people and recordings, counted from its books."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from eegscreen.books import Session
from eegscreen.cache import prune
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning
from eegscreen.overview.quality import Quality, enough_together, quality_of
from eegscreen.progress import parallel_map
from eegscreen.study_view.differences import drift
from eegscreen.study_view.people import Person, day_of, view_study

FORMAT = 1
GROUPS = ("patient", "control", "unlabelled")
Qualities = Mapping[str, Quality]  # by file


def overview(
    folder: Path, *, plan: int | None = None, cache: bool = True, jobs: int = -1
) -> dict[str, Any]:
    """Returns where the study in `folder` stands: the object that docs/export.md describes.

    `plan` is the number of usable people wanted in each group. `cache` keeps each recording's
    quality in the user's cache, and `jobs` counts processes (-1: one for each core). Nothing is
    written into the folder. Raises `InputError` if it is no study's folder.
    """
    if plan is not None and plan < 1:
        raise InputError(f"--plan is {plan}. Give the number of people wanted in each group.")
    study = view_study(folder)
    listed = [session for session in study.books.sessions if not session.withdrawn]
    work = partial(quality_of, channel=study.channel, cache=cache)
    judged = parallel_map(work, [s.path for s in listed], "Reading recordings", jobs=jobs)
    qualities = {session.file: quality for session, quality in zip(listed, judged, strict=True)}
    if cache:
        prune()
    people, sessions = study.people, study.sessions
    usable = [p for p in people if enough_together([qualities[s.file] for s in p.sessions])]
    reasons = Counter(qualities[session.file].reason for session in sessions)
    findings = drift(people)
    return {
        "format": FORMAT,
        "folder": str(folder),
        "blind": study.blind,
        "people": {"total": len(people), **_by_group(people), "withdrawn": study.withdrawn},
        "usable_people": {"total": len(usable), **_by_group(usable)},
        "recordings": {
            "total": len(sessions),
            "good": reasons[None],
            "poor": len(sessions) - reasons[None] - reasons["unreadable"],
            "unreadable": reasons["unreadable"],
            "excluded": len(listed) - len(sessions),
            "seconds": round(sum(qualities[s.file].seconds for s in sessions), 1),
            "usable_seconds": sum(qualities[s.file].usable_seconds for s in sessions),
        },
        "poor_causes": {r: n for r, n in reasons.most_common() if r not in (None, "unreadable")},
        "by_kit": _breakdown("kit", lambda session: session.device or None, sessions, qualities),
        "by_day": _breakdown("day", day_of, sessions, qualities),
        "groups": {name: _ages_and_sexes(_in_group(people, name)) for name in GROUPS},
        "drift": findings,
        "plan": None if plan is None else _plan(plan, _by_group(usable)),
        "problems": [problem.to_json() for problem in study.books.problems],
        "warnings": [
            *(warning("metadata_confound", f["message"]) for f in findings if f["flagged"]),
            *(warning("unreadable", e) for s in sessions if (e := qualities[s.file].error)),
        ],
        "sessions": [session_row(session, qualities[session.file]) for session in listed],
    }


def session_row(session: Session, quality: Quality) -> dict[str, Any]:
    return {
        "file": session.file,
        "subject": session.subject,
        "group": session.label or "unlabelled",
        "kit": session.device or None,
        "seq": session.seq,
        "day": day_of(session),
        "seconds": round(quality.seconds, 1),
        "usable_seconds": quality.usable_seconds,
        "reason": quality.reason,
        "excluded": bool(session.excluded),
    }


def _in_group(people: Iterable[Person], name: str) -> list[Person]:
    return [person for person in people if (person.label or "unlabelled") == name]


def _by_group(people: Sequence[Person]) -> dict[str, int]:
    return {name: len(_in_group(people, name)) for name in GROUPS}


def _breakdown(
    name: str,
    key: Callable[[Session], str | None],
    sessions: Iterable[Session],
    qualities: Qualities,
) -> list[dict[str, Any]]:
    """A row for each kit or day, the unknown one last. A person counts in each that they have."""
    parts: dict[str | None, list[Session]] = defaultdict(list)
    for session in sessions:
        parts[key(session)].append(session)
    rows = []
    for value in sorted(parts, key=lambda value: (value is None, value or "")):
        groups = Counter({s.subject: s.label or "unlabelled" for s in parts[value]}.values())
        own = [qualities[session.file] for session in parts[value]]
        rows.append(
            {
                name: value,
                **{group: groups[group] for group in GROUPS},
                "recordings": len(own),
                "poor": sum(bool(quality.reason and not quality.error) for quality in own),
                "usable_seconds": sum(quality.usable_seconds for quality in own),
            }
        )
    return rows


def _ages_and_sexes(people: Sequence[Person]) -> dict[str, Any]:
    sexes = Counter(person.sex or "unknown" for person in people)
    return {
        "people": len(people),
        "ages": sorted(person.age for person in people if person.age is not None),
        "sex": {"F": 0, "M": 0, "unknown": 0} | dict(sexes),
    }


def _plan(per_group: int, usable: dict[str, int]) -> dict[str, Any]:
    needed = {group: max(0, per_group - usable[group]) for group in ("patient", "control")}
    lacking = " and ".join(f"{n} more {g}{'s' if n > 1 else ''}" for g, n in needed.items() if n)
    message = f"Both groups have reached {per_group}, counting only those with enough clean signal."
    if lacking:
        message = f"For {per_group} a group, you need {lacking} with enough clean signal."
    if lacking and usable["unlabelled"]:
        rest = max(0, sum(needed.values()) - usable["unlabelled"])
        message += (
            f" Labels are still missing for {usable['unlabelled']} such people. With those, "
            + (f"at least {rest} remain to be recorded." if rest else "you may have enough.")
        )
    return {
        "per_group": per_group,
        **{group: {"have": usable[group], "needed": n} for group, n in needed.items()},
        "unlabelled": usable["unlabelled"],
        "message": message,
    }
