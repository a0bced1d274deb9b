"""The further columns of a cohort's tables, which may differ by group and so are checked."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eegscreen.cohorts.labels import word_key
from eegscreen.cohorts.sheet import NAMES, Record, column_key, read_sheet
from eegscreen.cohorts.types import Cohort, Entry
from eegscreen.errors import InputError
from eegscreen.recordings.sidecars import read_json
from eegscreen.recordings.tables import clean
from eegscreen.recordings.text.numbers import is_missing

Facts = tuple[tuple[str, str], ...]

_FIELDS = {name for field, names in NAMES.items() if field != "kit" for name in names.split()}
_BOOKKEEPING = {"", "sessionid", "uid", "sourcefile", "stamp", "excluded"}
_YES = ("yes", "true", "1", "y")
_SPELLINGS = {"acqtime": "time", "time": "time", "board": "board"}
_SPELLINGS |= dict.fromkeys(NAMES["kit"].split(), "kit")


def further_columns(header: list[str], record: Record) -> Facts:
    """The filled cells of a row, as (column, text), but for those that are fields of `Entry`."""
    label = record.columns.get("label")
    return tuple(
        (_SPELLINGS.get(key, name), clean(cell))
        for position, (name, cell) in enumerate(zip(header, record.cells, strict=False))
        if (key := column_key(name)) not in _FIELDS and key not in _BOOKKEEPING
        if position != label and not is_missing(cell.strip())
    )


def export_stamp(folder: Path) -> dict[str, Any] | None:
    """What `eegscreen export` says of itself in a BIDS folder, or None if it did not write it."""
    makers = read_json(folder / "dataset_description.json").get("GeneratedBy")
    for maker in makers if isinstance(makers, list) else ():
        if isinstance(maker, dict) and maker.get("Name") == "eegscreen":
            return maker
    return None


def with_bids_facts(cohort: Cohort, header: list[str], people: list[Record]) -> Cohort:
    """Add what participants.tsv, whose rows are `people`, and the tables below it say.

    An export of a study's folder becomes the cohort that the folder was: people get their codes
    back, and recordings their devices and conditions.
    """
    stamp = export_stamp(cohort.path)
    by_id = {(r.get("subject") or "").casefold().removeprefix("sub-"): r for r in people}
    entries, synthetic = [], cohort.synthetic
    for entry in cohort.entries:
        rows = _rows_about(entry.path)
        if person := by_id.get(entry.subject.casefold().removeprefix("sub-")):
            rows.insert(0, (header, person))
        synthetic |= any(word_key(row.raw("synthetic")) in _YES for _, row in rows)
        facts = dict(fact for row in rows for fact in further_columns(*row))
        entry = replace(entry, facts=tuple(facts.items()))
        entries.append(_as_in_the_study(entry, [r for _, r in rows]) if stamp else entry)
    cohort = replace(cohort, entries=tuple(entries), synthetic=synthetic)
    if not stamp:
        return cohort
    codes = stamp.get("OpenProblems")
    advice = "It was open at the export. Settle it in the study's folder, and export again."
    problems = tuple((str(code), advice) for code in codes) if isinstance(codes, list) else ()
    return replace(cohort, whole=True, credit=None, problems=problems)


def _as_in_the_study(entry: Entry, rows: list[Record]) -> Entry:
    def said(field: str) -> str | None:
        return next((text for row in reversed(rows) if (text := row.get(field))), None)

    subject = said("code") or entry.subject
    return replace(
        entry,
        subject=subject,
        family=said("family") or subject,
        site=said("site"),
        device=said("device"),
        condition=said("condition"),
    )


def _rows_about(file: Path) -> list[tuple[list[str], Record]]:
    """A recording's row in its person's sessions.tsv, and in the scans.tsv beside it."""
    folder = file.parent.parent
    tables = [(table, f"{file.parent.name}/{file.name}") for table in folder.glob("*_scans.tsv")]
    if folder.name.startswith("ses-"):
        tables[:0] = [(table, folder.name) for table in folder.parent.glob("*_sessions.tsv")]
    found = []
    for table, name in tables:
        try:
            sheet = read_sheet(table, ())
        except InputError:
            continue  # these tables only describe, so a broken one is no reason to stop
        found += [(sheet.header, r) for r in sheet.records if clean(r.cells[0]) == name][:1]
    return found
