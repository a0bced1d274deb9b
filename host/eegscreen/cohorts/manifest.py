"""Any cohort, from a table with a row for each recording."""

import os
import re
from dataclasses import replace
from pathlib import Path

from eegscreen.cohorts.facts import further_columns
from eegscreen.cohorts.labels import NO_LEVELS, Levels, read_labels, reading_notes, word_key
from eegscreen.cohorts.levels import UnreadableLevelsError, read_levels
from eegscreen.cohorts.paths import FileFinder
from eegscreen.cohorts.people import person_key, two_labels
from eegscreen.cohorts.sheet import Record, Sheet, column_key, read_sheet
from eegscreen.cohorts.types import Cohort, CohortOptions, Entry
from eegscreen.errors import InputError
from eegscreen.recordings import ReadOptions

COLUMNS = ("file", "subject", "label")


def load_manifest(path: Path, options: CohortOptions) -> Cohort:
    return cohort_of(path, read_sheet(path, COLUMNS), options)


def cohort_of(path: Path, sheet: Sheet, options: CohortOptions) -> Cohort:
    """The cohort that `sheet` lists, as if it had been read from `path`."""
    finder, notes = FileFinder(path.parent), list(sheet.notes)
    if left_out := len(sheet.records) - len((sheet := _without_excluded(sheet)).records):
        notes.append(f"{left_out} recording(s) are excluded or withdrawn, and are left out.")
    rows = [(r, finder.find(r.raw("file")) if r.get("file") else None) for r in sheet.records]
    if remarks := [record.line for record, file in rows if not file and _is_remark(record)]:
        notes.append(f"{len(remarks)} row(s) name no recording (first on line {remarks[0]}).")
        rows = [(record, file) for record, file in rows if file or not _is_remark(record)]
    levels = _levels(path, sheet)
    people = _people(path, [record for record, _ in rows], options, levels)
    notes += reading_notes(path, {r.get("label") or "": x for r, x in people.values()}, levels)
    # REDCap has a row for each event, of which only some come with a recording.
    recorded = {person_key(r.get("subject") or "") for r, _ in rows if r.get("file")}
    rows = [
        x for x in rows if x[0].get("file") or person_key(x[0].get("subject") or "") not in recorded
    ]
    spellings: dict[str, str] = {}

    def tidy(record: Record, field: str) -> str | None:
        text = record.get(field)
        return spellings.setdefault(f"{field} {word_key(text)}", text) if text else None

    entries, skipped = [], []
    absent: dict[str, tuple[str, int | None, str]] = {}
    for record, file in rows:
        first, label = people.get(person_key(record.get("subject") or ""), (record, None))
        subject = first.get("subject") or ""
        named = file or path.parent / (record.get("file") or path.name).replace("\\", "/")
        why = (
            "no_file" if label is not None else "other_label" if first.get("label") else "no_label"
        )
        absent.setdefault(person_key(subject), (subject, label, why))
        if not first.get("label"):
            skipped.append((named, f"{subject} has no label yet (line {record.line})"))
        elif label is None:
            skipped.append((named, f'its label, "{first.get("label")}", is neither class'))
        elif file is None or os.path.isdir(file):
            what = "names a folder" if file else "names no file that exists"
            skipped.append((named, f"line {record.line} of {path.name} {what}"))
        else:
            entry = Entry(
                path=file,
                subject=subject,
                label=label,
                family=tidy(record, "family") or "",
                site=tidy(record, "site"),
                device=tidy(record, "device"),
                sex=record.sex or first.sex,
                condition=tidy(record, "condition"),
                age=record.age if record.age is not None else first.age,
                options=_read_options(path, record, options.read),
                facts=further_columns(sheet.header, record),
            )
            entries.append(entry)
    for entry in entries:
        absent.pop(person_key(entry.subject), None)
    if waiting := {person_key(r.get("subject") or "") for r, _ in rows} - people.keys():
        notes.append(f"{len(waiting)} of the people have no label yet, and are left out.")
    if odd := [r.line for r, _ in rows if r.get("age") and r.age is None]:
        notes.append(f"{len(odd)} age(s) are no number of years (first on line {odd[0]}).")
    at_sites = {(entry.subject, entry.site) for entry in entries if entry.site}
    if len(at_sites) > len({subject for subject, _ in at_sites}):
        notes.append("Some ids occur at several sites; each id is taken as one person.")
    return Cohort(
        name=path.stem if path.stem.lower() != "manifest" else path.resolve().parent.name,
        layout="manifest",
        path=path,
        entries=_with_families(path, entries),
        synthetic=any(word_key(r.raw("synthetic")) in ("yes", "true", "1", "y") for r, _ in rows),
        skipped=tuple(skipped),
        notes=tuple(notes),
        absent=tuple(absent.values()),
    )


def _without_excluded(sheet: Sheet) -> Sheet:
    """A study's manifest, or a part of one, gives a reason in `excluded` and then no label."""
    if "excluded" not in sheet.header:
        return sheet
    at = sheet.header.index("excluded")
    stay = [r for r in sheet.records if r.get("label") or not "".join(r.cells[at : at + 1]).strip()]
    return replace(sheet, records=stay)


def _is_remark(record: Record) -> bool:
    """A row of totals or of units, a footnote, or the rule of a Markdown table."""
    if any(
        re.fullmatch(r"(?i)(?:grand )?totals?:?|sum|:?-{3,}:?", c.strip()) for c in record.cells
    ):
        return True
    names_a_file = re.search(r"\.[A-Za-z]{3,4}$", record.raw("file"))
    return not names_a_file and not (record.get("subject") and record.get("label"))


def _levels(path: Path, sheet: Sheet) -> Levels:
    """What a JSON file of the same name says that the labels mean, as in BIDS."""
    names = (column_key(sheet.header[record.columns["label"]]) for record in sheet.records)
    try:
        return read_levels(path).get(next(names, ""), NO_LEVELS)
    except UnreadableLevelsError:
        return NO_LEVELS


def _people(
    path: Path, records: list[Record], options: CohortOptions, levels: Levels
) -> dict[str, tuple[Record, int | None]]:
    """For each person, the first row that labels them, and that label."""
    cells = [(record.line, text) for record in records if (text := record.get("label"))]
    labels = read_labels(path, cells, options, levels) if cells else {}
    people: dict[str, tuple[Record, int | None]] = {}
    for record in records:
        subject, text = record.get("subject"), record.get("label")
        if not subject:
            raise InputError(f"{path}, line {record.line} has no subject. Fill it in on every row.")
        if text:
            first, label = people.setdefault(person_key(subject), (record, labels[text]))
            if label != labels[text]:
                earlier = f"{first.get('label')} on line {first.line}"
                raise two_labels(path, subject, earlier, f"{text} on line {record.line}")
    if records and not people:
        raise InputError(
            f"{path} gives no one a label. Fill in the label column or, for a folder collected "
            "from kits, add the labels with `eegscreen collect --labels`."
        )
    return people


def _read_options(path: Path, record: Record, flags: ReadOptions) -> ReadOptions:
    """A row's own rate and unit go before the flags, which are for the rows with none."""
    rate, unit = record.number("rate"), record.get("unit")
    if rate is None and record.get("rate"):
        raise InputError(f"{path}, line {record.line}: the rate is no number. Give it in Hz.")
    try:
        return replace(flags, rate=flags.rate if rate is None else rate, unit=unit or flags.unit)
    except InputError as error:
        raise InputError(f"{path}, line {record.line}: {error}") from error


def _with_families(path: Path, entries: list[Entry]) -> tuple[Entry, ...]:
    """Give all of a person's rows the family that one of them names."""
    families: dict[str, str] = {}
    for entry in entries:
        named = entry.family != entry.subject
        if named and families.setdefault(entry.subject, entry.family) != entry.family:
            raise InputError(f"{path} puts {entry.subject} in two families. Give one family_id.")
    return tuple(replace(e, family=families.get(e.subject, e.subject)) for e in entries)
