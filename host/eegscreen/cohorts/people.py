"""The rules that every cohort obeys: one label a person, and one person a file."""

import os
import re
from dataclasses import replace
from pathlib import Path

from eegscreen.cohorts.types import Cohort, Entry
from eegscreen.errors import InputError


def person_key(subject: str) -> str:
    """`P01` and `p01` are one person, and so are `7`, `007` and Excel's `7.0`."""
    return whole_number(subject.casefold())


def whole_number(code: str) -> str:
    """`7` for `007` and `7.0`; any other code as it is."""
    return re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", code)


def two_labels(table: Path, subject: str, first: str, second: str) -> InputError:
    return InputError(
        f"{table} gives {subject} two labels ({first}, and {second}). Each person needs one "
        "label; if these are two people, give them different ids."
    )


def without_repeats(cohort: Cohort) -> Cohort:
    """Drop a file that is listed twice, and refuse one that is given to two people."""
    kept: dict[str, Entry] = {}
    for entry in cohort.entries:
        first = kept.setdefault(os.path.realpath(entry.path), entry)
        if first.subject != entry.subject:
            raise InputError(
                f"{cohort.path} gives {entry.path} to both {first.subject} and {entry.subject}. "
                "List each file for one person."
            )
    repeats = len(cohort.entries) - len(kept)
    notes = (f"{repeats} repeated row(s) are left out.",) if repeats else ()
    return replace(cohort, entries=tuple(kept.values()), notes=cohort.notes + notes)


def join_alike_ids(cohort: Cohort) -> Cohort:
    """`sub-2174` and `sub-2174A` may be one person listed twice, so they become one family."""
    by_stem: dict[str, dict[str, Entry]] = {}
    for entry in cohort.entries:
        stem = re.sub(r"(?<=\d)[-_]?[a-z]$", "", entry.subject.casefold())
        by_stem.setdefault(stem, {})[entry.subject.casefold()] = entry
    # Without the bare id, 1A to 1Z are a numbering, and a patient 1P and a control 1C a pair.
    groups = [
        list(ids.values())
        for stem, ids in by_stem.items()
        if len(ids) > 1
        and (stem in ids or (len(ids) == 2 and len({e.label for e in ids.values()}) == 1))
    ]
    if not groups:
        return cohort
    families = {entry.family: entry.family for entry in cohort.entries}
    for group in groups:
        joined, name = {families[entry.family] for entry in group}, families[group[0].family]
        families = {old: name if new in joined else new for old, new in families.items()}
    shown = "; ".join(" and ".join(entry.subject for entry in group) for group in groups[:3])
    if len(groups) > 3:
        shown += f" and {len(groups) - 3} more"
    note = f"Ids that differ by a last letter may be one person, and are kept in one fold: {shown}."
    entries = tuple(replace(entry, family=families[entry.family]) for entry in cohort.entries)
    return replace(cohort, entries=entries, notes=(*cohort.notes, note), alike_ids=len(groups))
