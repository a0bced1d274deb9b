"""What every study checks and says of its cohort."""

from pathlib import Path

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.studies.protocol import Rows

_FEWEST_IN_A_CLASS = 5


def check_class_sizes(data: Path, rows: Rows) -> None:
    """Refuse a cohort too small for five folds of people."""
    families = set(zip(rows.families, rows.labels.tolist(), strict=True))
    patients = sum(label for _, label in families)
    controls = len(families) - patients
    if min(patients, controls) < _FEWEST_IN_A_CLASS:
        raise InputError(
            f"{data} has {patients} patients and {controls} controls with usable signal. "
            f"A study needs at least {_FEWEST_IN_A_CLASS} of each: name a larger cohort."
        )


def describe_cohort(cohort: Cohort, rows: Rows) -> str:
    """Who was analysed, with the data's credit."""
    patients = int(rows.labels.sum())
    people = f"{cohort.name}, {patients} patients and {len(rows.labels) - patients} controls."
    return f"{people} {cohort.credit}" if cohort.credit else people


def cohort_warnings(cohort: Cohort) -> list[dict[str, str]]:
    """Reasons why a score on this cohort may not come from the brain."""
    if cohort.layout != "moscow":
        return []
    message = (
        "Moscow's spectra roll off differently from 25 Hz up, and the roll-off follows the "
        "diagnosis. That looks like amplifier settings, so a score that uses those frequencies "
        "may measure the equipment."
    )
    return [{"code": "equipment_confound", "message": message}]


def cohort_notes(cohort: Cohort) -> list[str]:
    """What the cohort's reader has to tell."""
    return [*cohort.notes, *(f"Left out {path.name}: {reason}" for path, reason in cohort.skipped)]
