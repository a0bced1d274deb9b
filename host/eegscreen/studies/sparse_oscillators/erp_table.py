"""The Kaggle button-tone layout: ERPdata.csv, and demographic.csv beside it."""

from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from eegscreen.cohorts import Cohort, CohortOptions
from eegscreen.cohorts.labels import word_key
from eegscreen.cohorts.people import person_key
from eegscreen.cohorts.roster import Roster
from eegscreen.cohorts.sheet import read_sheet
from eegscreen.errors import InputError
from eegscreen.recordings import canonical_channel
from eegscreen.recordings.formats import file_errors
from eegscreen.recordings.tables import open_tables
from eegscreen.recordings.text.numbers import is_missing
from eegscreen.studies.protocol import Floats
from eegscreen.studies.sparse_oscillators.waves import Wave, on_grid

ERP_FILE, PEOPLE_FILE = "ERPdata.csv", "demographic.csv"
_KEYS = ("subject", "condition", "time_ms")


def find_erp_table(data: Path) -> Path | None:
    """The table of ERPs, if `data` is one of the two tables or their folder."""
    folder = data.parent if data.name in (ERP_FILE, PEOPLE_FILE) else data
    return folder / ERP_FILE if (folder / ERP_FILE).exists() else None


def read_erp_table(path: Path, options: CohortOptions) -> tuple[Cohort, list[Wave]]:
    people = path.with_name(PEOPLE_FILE)
    if not people.exists():
        raise InputError(
            f"{path} has no {PEOPLE_FILE} beside it. Add that table, with the columns subject "
            "and group."
        )
    records = read_sheet(people, ("subject", "label")).records
    roster = Roster(people, records, options, person_key)
    with file_errors(path):
        channels, blocks = _read_blocks(path)
    waves = []
    for (subject, condition), block in blocks.items():
        listed = len(roster.entries)
        roster.add(path, subject, condition=condition, device=None)
        if len(roster.entries) == listed:
            continue
        milliseconds, *columns = block[np.argsort(block[:, 0])].T
        steps = np.diff(milliseconds)
        if not len(steps) or not np.all(np.abs(steps - steps.mean()) < steps.mean() / 2):
            raise InputError(
                f"{path}: the times of subject {subject} in condition {condition} are not evenly "
                "spaced. Give one row for each sample of the averaged response."
            )
        for channel, column in zip(channels, columns, strict=True):
            data = on_grid(column, milliseconds[0] / 1000, 1000 / steps.mean())
            entry = roster.entries[-1]
            waves.append(
                Wave(entry=entry, condition=condition, channel=channel, data=data, trials=1)
            )
    cohort = Cohort(
        name=path.resolve().parent.name,
        layout="erp_table",
        path=path,
        entries=tuple(roster.entries),
        synthetic=any(word_key(record.raw("synthetic")) == "yes" for record in records),
        skipped=tuple(dict.fromkeys(roster.skipped)),
        notes=roster.notes,
    )
    return cohort, waves


def _read_blocks(path: Path) -> tuple[list[str], dict[tuple[str, str], Floats]]:
    """The channels, and for each subject and condition, rows of a time and the channels' values."""
    rows = ((line, cells) for line, cells in open_tables(path, lambda _: ",")[0].rows() if cells)
    header = [cell.strip() for cell in next(rows, (0, []))[1]]
    names = [name.lower() for name in header]
    signals = [i for i, name in enumerate(names) if name and name not in _KEYS]
    if not signals or not set(_KEYS) <= set(names):
        raise InputError(
            f"{path} is no table of ERPs. Its first row must name the columns "
            f"{', '.join(_KEYS)}, and one for each channel."
        )
    subject, condition, time = (names.index(key) for key in _KEYS)
    numeric = [time, *signals]
    values: dict[tuple[str, str], array[float]] = defaultdict(lambda: array("d"))
    for line, cells in rows:
        try:
            key = person_key(cells[subject].strip()), cells[condition].strip()
            values[key].extend([_number(cells[i]) for i in numeric])
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path}, line {line} lacks a cell, or has one that is no number. Mend that line, "
                "or download the file again."
            ) from error
    blocks = {key: np.array(flat).reshape(-1, len(numeric)) for key, flat in values.items()}
    return [canonical_channel(header[i]) for i in signals], blocks


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if is_missing(cell):
            return np.nan
        raise
