"""ASZED: a spreadsheet of people, and a tree of subsets, people, sessions and phases."""

import re
from collections.abc import Iterator
from pathlib import Path

from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import person_key
from eegscreen.cohorts.roster import Roster
from eegscreen.cohorts.sheet import read_sheet
from eegscreen.cohorts.types import Cohort, CohortOptions
from eegscreen.errors import InputError

DOI = "10.5281/zenodo.14178398"
CITATION = (
    "Mosaku et al., An open-access EEG dataset from indigenous African populations for "
    f"schizophrenia research, Data in Brief 62, 111934 (2025); doi {DOI}"
)
LICENCE = "CC BY 4.0"
_TABLE = "ASZED_SpreadSheet"
# For each subset, its amplifier and its rest phases.
_SUBSETS = {
    1: ("Contec KT-2400", (1, 3)),
    2: ("Discovery 24E", (1, 4)),
    3: ("Discovery 24E", (1, 4)),
}
_LEVELS = re.compile(r"aszed.*|(?:version|node)_.+", re.IGNORECASE)


def load_aszed(folder: Path, options: CohortOptions) -> Cohort | None:
    subsets = list(_subsets(folder))
    if not any(_numbered(subset, "subject") for _, subset in subsets):
        return None
    table = _find_table(subsets[0][1])
    if table is None:
        raise InputError(
            f"{folder} is laid out like ASZED, but {_TABLE}.csv, which has the labels, is neither "
            "in it nor above it. Put it there."
        )
    records = read_sheet(table, ("subject", "label")).records
    roster = Roster(table, records, options, lambda s: person_key(re.sub(r"(?i)^subject.", "", s)))
    for number, subset in subsets:
        device, rest = _SUBSETS.get(number, (None, ()))
        for _, person in _numbered(subset, "subject"):
            for file in (f for session in (person, *visible(person)) for f in visible(session)):
                if phase := re.fullmatch(r"(?i)phase[ _]?(\d+)\.edf", file.name):
                    condition = "rest" if int(phase[1]) in rest else "task" if rest else None
                    site = subset.resolve().parent.name
                    roster.add(file, person.name, condition=condition, device=device, site=site)
                elif file.suffix.lower() == ".edf":
                    roster.skipped.append((file, "its name gives no phase"))
    return Cohort(
        name="aszed",
        layout="aszed",
        path=folder,
        entries=tuple(roster.entries),
        credit=f"{CITATION}; {LICENCE}",
        skipped=tuple(roster.skipped),
        notes=roster.notes,
        absent=roster.absent,
    )


def _numbered(folder: Path, word: str) -> list[tuple[int, Path]]:
    matches = ((re.fullmatch(rf"(?i){word}_(\d+)", path.name), path) for path in visible(folder))
    return sorted((int(match[1]), path) for match, path in matches if match)


def _subsets(folder: Path, depth: int = 5) -> Iterator[tuple[int, Path]]:
    """From any level of the tree down to the subsets, through the newest version only."""
    if own := re.fullmatch(r"(?i)subset_(\d+)", folder.resolve().name):
        yield int(own[1]), folder
        return
    yield from _numbered(folder, "subset")
    below = [path for path in visible(folder) if _LEVELS.fullmatch(path.name) and path.is_dir()]
    versions = [path for path in below if path.name.lower().startswith("version")]
    newest = max(versions, key=lambda p: [int(n) for n in re.findall(r"\d+", p.name)], default=None)
    for path in below:
        if depth and (path is newest or path not in versions):
            yield from _subsets(path, depth - 1)


def _find_table(subset: Path) -> Path | None:
    for folder in (subset, *subset.absolute().parents[:5], *subset.resolve().parents[:5]):
        for suffix in (".csv", ".CSV", ".xlsx"):
            for name in (_TABLE, _TABLE.lower(), "ASZED_Spreadsheet"):
                if (folder / f"{name}{suffix}").is_file():
                    return folder / f"{name}{suffix}"
    return None
