"""A BIDS folder whose participants.tsv says who is a patient."""

import re
from dataclasses import replace
from pathlib import Path

from eegscreen.cohorts.facts import with_bids_facts
from eegscreen.cohorts.labels import vocabulary, word_key, word_keys
from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import person_key
from eegscreen.cohorts.roster import Roster
from eegscreen.cohorts.sheet import NAMES, Record, Sheet, read_sheet
from eegscreen.cohorts.types import Cohort, CohortOptions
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
    records = _with_label_column(table, sheet, options)
    roster = Roster(table, records, options, lambda s: person_key(re.sub("(?i)^sub-", "", s)))
    references = set()
    for person in people:
        for name, file in _recordings(person).items():
            task = re.search(r"_task-([^_]+)", name)
            sidecar = sidecar_fields(file)
            maker = (field_text(sidecar, key) for key in ("Manufacturer", "ManufacturersModelName"))
            device = " ".join(filter(None, maker)) or None
            roster.add(file, person.name, condition=task[1] if task else None, device=device)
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
        notes=roster.notes,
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


def _with_label_column(table: Path, sheet: Sheet, options: CohortOptions) -> list[Record]:
    """BIDS fixes no name for it: it holds the flags' labels, or is named like a group."""
    flagged = word_keys(options.patient_label) | word_keys(options.control_label)
    values = [
        {word_key(r.cells[i]) for r in sheet.records if i < len(r.cells)} - {"", "n/a"}
        for i in range(len(sheet.header))
    ]
    named = [i for i, name in enumerate(sheet.header) if name.lower() in NAMES["label"].split()]
    holding = [i for i, found in enumerate(values) if found & flagged]
    understood = [i for i in named if values[i] and values[i] <= vocabulary(options).keys()]
    choices = [i for i in named if i in holding] or holding or understood or named
    if not choices:
        raise InputError(
            f"{table} has no group or diagnosis column. Add one, or give --patient-label and "
            "--control-label with the values of the column that tells the two apart."
        )
    readings = [
        [replace(r, columns={**r.columns, "label": i}) for r in sheet.records] for i in choices
    ]
    words = vocabulary(options)
    if len({tuple(words.get(word_key(r.raw("label"))) for r in rs) for rs in readings}) > 1:
        names = " and ".join(sheet.header[i] for i in choices)
        raise InputError(
            f"In {table} the columns {names} could each hold the labels, and they disagree. "
            'Call the right one "group", and the others something else.'
        )
    return readings[0]
