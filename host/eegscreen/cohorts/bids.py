"""A BIDS folder whose participants.tsv says who is a patient."""

import re
from dataclasses import replace
from pathlib import Path

from eegscreen.cohorts.conditions import eye_state
from eegscreen.cohorts.facts import with_bids_facts
from eegscreen.cohorts.labels import (
    NO_LEVELS,
    Levels,
    described_class,
    vocabulary,
    word_key,
    word_keys,
)
from eegscreen.cohorts.levels import UnreadableLevelsError, read_levels
from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import person_key
from eegscreen.cohorts.roster import Roster
from eegscreen.cohorts.sheet import NAMES, Record, Sheet, column_key, read_sheet
from eegscreen.cohorts.types import CONTROL, PATIENT, Cohort, CohortOptions
from eegscreen.errors import InputError
from eegscreen.recordings.sidecars import field_text, read_json, sidecar_fields

_RECORDING = re.compile(r"(sub-.+)_eeg\.(?:edf|bdf|vhdr|set|fif)", re.IGNORECASE)
_SEMMELWEIS_DOI = "10.5281/zenodo.14808296"
_SEMMELWEIS_CREDIT = (
    f"Racz, Farkas, Becske et al., Schizophrenia 11, 20 (2025); doi {_SEMMELWEIS_DOI}; CC BY 4.0"
)


def load_bids(folder: Path, options: CohortOptions) -> Cohort | None:
    people = [path for path in visible(folder) if path.name.startswith("sub-") and path.is_dir()]
    table, description = folder / "participants.tsv", folder / "dataset_description.json"
    if not table.exists() and not (people and description.exists()):
        return None
    if not table.exists():
        raise InputError(
            f"{folder} has no participants.tsv, so nothing says who is a patient. "
            "Add one with the columns participant_id and group."
        )
    sheet = read_sheet(table, ("subject",))
    records, levels = _read_label_column(table, sheet, options)
    roster = Roster(
        table, records, options, lambda s: person_key(re.sub("(?i)^sub-", "", s)), levels
    )
    references = set()
    for person in people:
        for name, file in _recordings(person).items():
            sidecar = sidecar_fields(file)
            maker = (field_text(sidecar, key) for key in ("Manufacturer", "ManufacturersModelName"))
            device = " ".join(filter(None, maker)) or None
            roster.add(file, person.name, condition=_condition(name), device=device)
            references.add(field_text(sidecar, "EEGReference"))
    about = read_json(description)
    facts = [field_text(about, key) for key in ("Name", "Authors", "DatasetDOI", "License")]
    cohort = Cohort(
        name=folder.resolve().name,
        layout="bids",
        path=folder,
        entries=tuple(roster.entries),
        reference=", ".join(sorted(filter(None, references))) or None,
        credit="; ".join(filter(None, facts)) or None,
        skipped=tuple(roster.skipped),
        notes=sheet.notes + roster.notes,
        absent=roster.absent,
    )
    cohort = with_bids_facts(cohort, sheet.header, records)
    if _SEMMELWEIS_DOI in (facts[2] or ""):
        return replace(cohort, reference=cohort.reference or "average", credit=_SEMMELWEIS_CREDIT)
    return cohort


def _recordings(person: Path) -> dict[str, Path]:
    """By name, so that a recording saved in two formats counts once."""
    sessions = [person, *(path for path in visible(person) if path.name.startswith("ses-"))]
    found: dict[str, Path] = {}
    for file in (file for session in sessions for file in visible(session / "eeg")):
        match = _RECORDING.fullmatch(file.name)
        if match and not re.search(r"_split-(?!0*1$)", match[1]):
            found.setdefault(match[1], file)
    return found


def _condition(name: str) -> str | None:
    """The task and, where another part of the name tells it, the state of the eyes."""
    parts = dict(re.findall(r"_([a-z]+)-([^_]+)", name))
    task = parts.pop("task", None)
    eyes = [] if task and eye_state(task) else list(filter(eye_state, parts.values()))
    return "-".join(filter(None, (task, *eyes[:1]))) or None


def _read_label_column(
    table: Path, sheet: Sheet, options: CohortOptions
) -> tuple[list[Record], Levels]:
    """The rows with their labels, and what participants.json says that those mean."""
    try:
        by_name, unreadable = read_levels(table), None
    except UnreadableLevelsError as error:
        by_name, unreadable = {}, error
    levels = [by_name.get(column_key(name), NO_LEVELS) for name in sheet.header]
    at = _label_column(table, sheet, options, levels)
    # A column may have been renamed in the table and not in its description.
    unplaced = [by_name[name] for name in by_name.keys() - set(map(column_key, sheet.header))]
    levels[at] = levels[at] or next(filter(_has_both_classes, unplaced), NO_LEVELS)
    records = [replace(r, columns={**r.columns, "label": at}) for r in sheet.records]
    words = vocabulary(options, levels[at])
    for record in records:
        word = word_key(record.raw("label"))
        if unreadable and word.isdigit() and not (options.patient_label or options.control_label):
            raise unreadable
        is_shifted = word.isdigit() if word else any(" " in c.strip() for c in record.cells)
        if word not in words and len(record.cells) < len(sheet.header) and is_shifted:
            raise InputError(
                f"{table}, line {record.line} has {len(record.cells)} cells and the header has "
                f"{len(sheet.header)}. Put a tab between its cells, and n/a in an empty one."
            )
    return records, levels[at]


def _has_both_classes(levels: Levels) -> bool:
    return {PATIENT, CONTROL} <= set(map(described_class, levels.values()))


def _label_column(table: Path, sheet: Sheet, options: CohortOptions, levels: list[Levels]) -> int:
    """BIDS fixes no name for it: it holds the flags' labels, or is named or described so."""
    flagged = word_keys(options.patient_label) | word_keys(options.control_label)
    columns = range(len(sheet.header))
    cells = [[word_key("".join(r.cells[i : i + 1])) for r in sheet.records] for i in columns]
    values = [set(column) - {"", "n/a"} for column in cells]
    named = [i for i in columns if sheet.header[i].lower() in NAMES["label"].split()]
    described = [i for i in columns if _has_both_classes(levels[i])]
    likely = named + [i for i in described if i not in named]
    holding = [i for i in columns if (values[i] | set(map(word_key, levels[i].values()))) & flagged]
    understood = [
        i for i in likely if values[i] and values[i] <= vocabulary(options, levels[i]).keys()
    ]
    choices = [i for i in likely if i in holding] or holding or understood or named or described
    if not choices:
        raise InputError(
            f"{table} has no group or diagnosis column. Add one, or give --patient-label and "
            "--control-label with the values of the column that tells the two apart."
        )
    if len({tuple(map(vocabulary(options, levels[i]).get, cells[i])) for i in choices}) > 1:
        names = " and ".join(sheet.header[i] for i in choices)
        raise InputError(
            f"In {table} the columns {names} could each hold the labels, and they disagree. "
            'Call the right one "group", and the others something else.'
        )
    return choices[0]
