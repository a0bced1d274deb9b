"""A study's folder as a cohort to train on: what its books say, whatever its manifest does."""

from dataclasses import replace
from pathlib import Path

from eegscreen.books.contents import is_study
from eegscreen.books.ledger import read_books
from eegscreen.books.manifest import MANIFEST, manifest_rows
from eegscreen.cohorts import Cohort, CohortOptions
from eegscreen.cohorts.manifest import COLUMNS, cohort_of
from eegscreen.cohorts.sheet import read_table
from eegscreen.errors import InputError
from eegscreen.recordings.tables import Table


def study_cohort(path: Path, options: CohortOptions) -> Cohort | None:
    """None if `path` is neither a study's folder nor its manifest."""
    folder = path.parent if path.name == MANIFEST else path
    if not is_study(folder):
        return None
    books = read_books(folder)
    rows = list(enumerate(manifest_rows(books), 1))
    sheet = read_table(Table(folder / MANIFEST, lambda: iter(rows)), COLUMNS)
    assert sheet
    try:
        cohort = cohort_of(folder / MANIFEST, sheet, options)
    except InputError as error:
        if not books.problems:
            raise
        raise InputError(f"{error} An open problem: {books.problems[0].message}") from error
    return replace(cohort, problems=tuple((p.code, p.message) for p in books.problems))
