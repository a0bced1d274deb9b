"""The table of `--table`: a row for each person, from which the figures can be recomputed."""

import csv
import io
import os
from pathlib import Path

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.kit.export import as_text
from eegscreen.training.summary import Assessment

COLUMNS = (
    "subject",
    "label",
    "probability",
    "verdict",
    "reason",
    "recordings",
    "clean_seconds",
    "age",
    "sex",
)
_NOT_CSV = (".xlsx", ".xls", ".ods", ".tsv", ".json", ".html", ".htm", ".md", ".edf")


def check_table_path(path: Path) -> None:
    """Refuse a place that cannot be written, or that holds anything but an earlier such table."""
    if path.suffix.lower() in _NOT_CSV or os.path.isdir(path):
        raise InputError(
            f"--table writes a CSV file, and {path} is none. Name one like people.csv."
        )
    nearest = next(folder for folder in path.absolute().parents if os.path.exists(folder))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is no writable folder. Choose another.")
    if os.path.isfile(path):
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline(1000).replace(";", ",").replace('"', "")
        if header and not header.startswith(",".join(COLUMNS[:3])):
            raise InputError(
                f"{path} exists, and is not a table that --table wrote. Name another file."
            )


def save_table(assessment: Assessment, path: Path) -> None:
    """Write a CSV row to `path` for each eligible person of `assessment`.

    That is the result of `train` or `evaluate`. People with no result have a `reason`. Text that a
    spreadsheet would run as a formula gets an apostrophe in front.
    """
    check_table_path(path)
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(COLUMNS)
    for person in assessment.participants:
        if person.eligible:
            row = (
                person.subject,
                "patient" if person.label else "control",
                person.outcome.probability,
                max(person.verdicts, key=person.verdicts.__getitem__),
                person.outcome.reason,
                person.recordings,
                person.clean_seconds,
                None if person.age is None else f"{person.age:g}",
                person.sex,
            )
            writer.writerow(map(as_text, row))
    text = out.getvalue()
    # Excel reads accents rightly only after a byte order mark, which other tools trip over.
    write_file(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))
