"""Recognises a cohort from its layout."""

from pathlib import Path

from eegscreen.cohorts.aszed import load_aszed
from eegscreen.cohorts.bids import load_bids
from eegscreen.cohorts.by_folder import load_class_folders
from eegscreen.cohorts.by_name import load_eegmat, load_moscow, load_warsaw
from eegscreen.cohorts.conditions import select_condition
from eegscreen.cohorts.manifest import COLUMNS, load_manifest
from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import join_alike_ids, without_repeats
from eegscreen.cohorts.sheet import named_columns
from eegscreen.cohorts.types import Cohort, CohortOptions
from eegscreen.errors import InputError
from eegscreen.recordings import channel_names
from eegscreen.recordings.formats import BINARY_SUFFIXES, file_errors
from eegscreen.recordings.labels import is_anonymous, parse_label

_LAYOUTS = (load_bids, load_aszed, load_moscow, load_eegmat, load_warsaw)
_OWN_TABLES = {"participants.tsv": load_bids, "aszed_spreadsheet.csv": load_aszed}
_TABLES = (".csv", ".tsv", ".xlsx")
_MOST_TABLES_TRIED = 2000
_HOW = f"list the recordings in a CSV, TSV or xlsx manifest with the columns {', '.join(COLUMNS)}"


def load_cohort(path: Path, options: CohortOptions | None = None) -> Cohort:
    """Return the recordings, people and labels in the folder or manifest at `path`.

    `options` has the cohort's words for its classes, and the condition to take. No signal is read.
    """
    path, options = Path(path), options or CohortOptions()
    with file_errors(path):
        cohort = _from_folder(path, options) if path.is_dir() else _from_file(path, options)
        if not cohort.entries:
            why = "".join(f" {file} is left out: {cause}." for file, cause in cohort.skipped[:1])
            raise InputError(
                f"{path} has no recordings to use.{why} Check that the files are where it says."
            )
        return join_alike_ids(select_condition(without_repeats(cohort), options.condition))


def is_cohort(path: Path) -> bool:
    """Whether `path` is a folder or a table of people, and so no recording."""
    with file_errors(path):
        if path.is_dir():
            return True
        if not path.is_file() or path.suffix.lower() in BINARY_SUFFIXES:
            return False
    found = named_columns(path, COLUMNS)
    return {"file"} < found or (found == {"subject", "label"} and not _has_channels(path))


def _has_channels(path: Path) -> bool:
    try:
        return any(parse_label(n).is_electrode or is_anonymous(n) for n in channel_names(path))
    except InputError:
        return False


def _from_study(path: Path, options: CohortOptions) -> Cohort | None:
    """A study's manifest may be out of date, and list someone who has withdrawn. Its books are not.

    This is the one import from a layer above, so that no way of reading a cohort can skip it.
    """
    from eegscreen.books.cohort import study_cohort

    return study_cohort(path, options)


def _from_file(path: Path, options: CohortOptions) -> Cohort:
    if study := _from_study(path, options):
        return study
    if path.suffix.lower() in BINARY_SUFFIXES and path.exists():
        raise InputError(f"{path} is one recording. Name a cohort's folder, or {_HOW}.")
    load = _OWN_TABLES.get(path.name.lower())
    if load and path.exists() and "file" not in named_columns(path, COLUMNS):
        return load(path.parent, options) or load_manifest(path, options)
    return load_manifest(path, options)


def _from_folder(folder: Path, options: CohortOptions) -> Cohort:
    here = folder
    for _ in range(3):
        if study := _from_study(here, options):
            return study
        # The user's own table says more than a pattern in the file names does.
        tables = [path for path in visible(here) if path.suffix.lower() in _TABLES]
        tables = [path for path in tables if path.stem.lower() == "manifest"] or [
            path
            for path in tables[:_MOST_TABLES_TRIED]
            if path.name != "participants.tsv" and len(named_columns(path, COLUMNS)) == len(COLUMNS)
        ]
        if len(tables) == 1:
            return load_manifest(tables[0], options)
        for load in _LAYOUTS:
            if cohort := load(here, options):
                return cohort
        if tables:
            names = ", ".join(table.name for table in tables[:5])
            raise InputError(f"{here} holds several manifests ({names}). Name the one to use.")
        if cohort := load_class_folders(here, options):
            return cohort
        # An archive often unpacks into a folder of its own.
        below = [path for path in visible(here) if path.is_dir()]
        if len(below) != 1:
            break
        here = below[0]
    raise InputError(
        f"{folder} is not laid out as BIDS, ASZED, Warsaw, Moscow or EEGMAT, and holds no "
        "manifest and no folders such as healthy and schizophrenia. Name the cohort's own folder, "
        f"name its class folders with --patient-label and --control-label, or {_HOW}."
    )
