"""What every study checks and says of its cohort."""

from dataclasses import replace
from pathlib import Path

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning
from eegscreen.studies.protocol import Rows
from eegscreen.studies.signals import usual_channels
from eegscreen.training import TrainOptions
from eegscreen.training.confounds import check_equipment, check_metadata
from eegscreen.training.people import People, read_people

_FEWEST_IN_A_CLASS = 5
_MOSCOW = (
    "Moscow's spectra roll off differently from 25 Hz up, and the roll-off follows the diagnosis. "
    "That looks like amplifier settings, so a score that uses those frequencies may measure the "
    "equipment."
)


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


def credited(cohort: Cohort) -> str:
    return f"{cohort.name} ({cohort.credit})" if cohort.credit else cohort.name


def describe_cohort(cohort: Cohort, rows: Rows) -> str:
    """Who was analysed, with the data's credit."""
    patients = int(rows.labels.sum())
    return f"{patients} patients and {len(rows.labels) - patients} controls of {credited(cohort)}."


def _as_the_kit_reads(cohort: Cohort) -> People | None:
    """One channel of everyone, for the checks that training makes. None if there is none."""
    options = TrainOptions()
    try:
        channels = usual_channels(cohort.entries)
        if not channels:
            return None
        return read_people(cohort, channels[0], options.front_end, options.band, jobs=1)
    except InputError:
        return None  # the study's own reading names the cause


def join_duplicates(cohort: Cohort) -> Cohort:
    """People who share a signal become one family, so that it never lies across a split."""
    people = _as_the_kit_reads(cohort)
    if people is None or not people.duplicates:
        return cohort
    family = {person.subject: f"joined {person.family}" for person in people.everyone}
    notes = (f"{a} and {b} share a signal, and stay in one fold." for a, b in people.duplicates)
    return replace(
        cohort,
        entries=tuple(replace(e, family=family.get(e.subject, e.family)) for e in cohort.entries),
        notes=(*cohort.notes, *notes),
    )


def cohort_warnings(cohort: Cohort) -> list[dict[str, str]]:
    """Reasons why a score on this cohort may not come from the brain."""
    people = _as_the_kit_reads(cohort)
    usable = people.usable if people else []
    if cohort.layout == "moscow":
        equipment = [warning("equipment_confound", _MOSCOW)]
    else:
        equipment = check_equipment(usable, seed=0)[1]
    return [*equipment, *check_metadata(usable)[1]]


def cohort_notes(cohort: Cohort) -> list[str]:
    """What the cohort's reader has to tell."""
    return [*cohort.notes, *(f"Left out {path.name}: {reason}" for path, reason in cohort.skipped)]
