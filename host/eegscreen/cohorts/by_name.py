"""Published cohorts whose file and folder names say all: Warsaw, Moscow and EEGMAT."""

import re
from contextlib import suppress
from pathlib import Path

from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import two_labels
from eegscreen.cohorts.sheet import Record, read_sheet
from eegscreen.cohorts.types import CONTROL, PATIENT, Cohort, CohortOptions, Entry
from eegscreen.errors import InputError

WARSAW_DOI = "10.18150/repod.0107441"
WARSAW_CITATION = (
    "Olejarczyk and Jernajczyk, Graph-based analysis of brain connectivity in schizophrenia, "
    f"PLOS ONE 12, e0188629 (2017); doi {WARSAW_DOI}"
)
WARSAW_LICENCE = "CC0 1.0"
_MOSCOW_CREDIT = (
    "Gorbachevskaya and Borisov, Moscow State University; Borisov et al., Human Physiology 31, "
    "255 (2005); no licence was found"
)
_EEGMAT_CREDIT = "Zyma et al., Data 4(1), 14 (2019); PhysioNet; ODC-By 1.0"


def _matches(folder: Path, pattern: str) -> list[tuple[re.Match[str], Path]]:
    found = ((re.fullmatch(pattern, path.name, re.IGNORECASE), path) for path in visible(folder))
    return [(match, path) for match, path in found if match]


def _others(folder: Path, entries: list[Entry], pattern: str) -> tuple[tuple[Path, str], ...]:
    taken = {entry.path for entry in entries}
    edfs = (path for _, path in _matches(folder, r".*\.edf") if path not in taken)
    return tuple((path, f"its name is not like {pattern}") for path in edfs)


def load_warsaw(folder: Path, options: CohortOptions) -> Cohort | None:
    entries = [
        Entry(
            path=path,
            subject=path.stem.lower(),
            label=PATIENT if match[1].lower() == "s" else CONTROL,
            condition="rest",
            options=options.read,
        )
        for match, path in _matches(folder, r"([hs])\d\d\.edf")
    ]
    # Without the h files, s01.edf is as likely to be anyone's "subject 1".
    if not any(entry.label == CONTROL for entry in entries):
        return None
    return Cohort(
        name="warsaw",
        layout="warsaw",
        path=folder,
        entries=tuple(entries),
        credit=f"{WARSAW_CITATION}; {WARSAW_LICENCE}",
        skipped=_others(folder, entries, "h01.edf or s01.edf"),
        notes=("The files' names gave the labels: s as patient, h as control.",),
    )


def load_moscow(folder: Path, options: CohortOptions) -> Cohort | None:
    entries = [
        Entry(
            path=path,
            subject=path.stem,
            label=PATIENT if match[1].lower() == "sch" else CONTROL,
            # 387-02w1 and 387-03w1 may be one person.
            family="387" if path.stem.startswith("387-") else "",
            condition="rest",
            options=options.read,
        )
        for match, group in _matches(folder, "(sch|norm)")
        for _, path in _matches(group, r".*\.eea")
    ]
    if not entries:
        return None
    controls = {entry.subject for entry in entries if entry.label == CONTROL}
    for entry in entries:
        if entry.label == PATIENT and entry.subject in controls:
            raise two_labels(folder, entry.subject, "a file in sch", "one in norm")
    return Cohort(
        name="moscow",
        layout="moscow",
        path=folder,
        entries=tuple(entries),
        credit=_MOSCOW_CREDIT,
        notes=("The folders' names gave the labels: sch as patient, norm as control.",),
    )


def load_eegmat(folder: Path, options: CohortOptions) -> Cohort | None:
    """Every one of its people is a control, so other files named like its own must not pass."""
    files = _matches(folder, r"(Subject\d\d)_([12])\.edf")
    table = folder / "subject-info.csv"
    if not files or not (
        table.exists() or re.search("(?i)eegmat|arithmetic", str(folder.resolve()))
    ):
        return None
    people: dict[str | None, Record] = {}
    with suppress(InputError):
        people = {r.get("subject"): r for r in read_sheet(table, ("subject",)).records}
    entries = [
        Entry(
            path=path,
            subject=match[1],
            label=CONTROL,
            condition="rest" if match[2] == "1" else "arithmetic",
            age=people[match[1]].age if match[1] in people else None,
            sex=people[match[1]].sex if match[1] in people else None,
            options=options.read,
        )
        for match, path in files
    ]
    return Cohort(
        name="eegmat",
        layout="eegmat",
        path=folder,
        entries=tuple(entries),
        credit=_EEGMAT_CREDIT,
        skipped=_others(folder, entries, "Subject00_1.edf"),
    )
