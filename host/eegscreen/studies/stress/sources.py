"""Reads the study's cohorts on the channels that they all have."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from eegscreen.cohorts import Cohort, CohortOptions, Entry, load_cohort
from eegscreen.errors import InputError
from eegscreen.recordings import Recording
from eegscreen.studies.cohort import check_class_sizes, cohort_notes, join_duplicates
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Floats
from eegscreen.studies.signals import measure, reader_of, usual_channels
from eegscreen.studies.stress import features
from eegscreen.studies.stress.people import People
from eegscreen.training.stress import FEWEST_PEOPLE, load_stress_cohort, rest_files


@dataclass(frozen=True, kw_only=True)
class Sources:
    """`cohorts` and `people` have the keys main and stress, and task and external if given.

    In `people["stress"]` class 1 is the task; elsewhere it is the patients.
    """

    cohorts: dict[str, Cohort]
    people: dict[str, People]
    main_entries: list[Entry]
    channels: tuple[str, ...]
    relative: bool
    notes: list[str]


def read_sources(data: Path, options: StudyOptions) -> Sources:
    if options.stress_data is None:
        raise InputError(
            "The stress study trains its stress model on a second cohort. Name the EEGMAT folder "
            "with --stress-data."
        )
    given = options.cohort or CohortOptions()
    stress = load_stress_cohort(options.stress_data, given.read)
    cohorts = {"main": join_duplicates(load_cohort(data, given)), "stress": stress.cohort}
    if options.task_data:
        cohorts["task"] = _task_cohort(options.task_data, given)
    if options.control_data and options.control_data.resolve() != options.stress_data.resolve():
        cohorts["external"] = _controls(options.control_data, given, cohorts)
    channels = _common_channels(list(cohorts.values()))
    measured = {
        role: measure(cohort.entries, reader_of(channels), partial(_power, channels=channels))
        for role, cohort in cohorts.items()
    }
    stress.check(measured["stress"].entries)
    relative = not all(known for its in measured.values() for _, known in its.values)
    people = {}
    for role, its in measured.items():
        rows = [features.log_features(power, relative=relative) for power, _ in its.values]
        classes = [int(stress.is_stressed(e)) if role == "stress" else e.label for e in its.entries]
        people[role] = People.of(cohorts[role], its.entries, rows, classes)
        if role in ("main", "task"):
            check_class_sizes(cohorts[role].path, people[role].rows())
    return Sources(
        cohorts=cohorts,
        people=people,
        main_entries=measured["main"].entries,
        channels=channels,
        relative=relative,
        notes=[
            f"{cohort.name}: {note}"
            for role, cohort in cohorts.items()
            for note in (*cohort_notes(cohort), *measured[role].notes)
        ],
    )


def _power(recording: Recording, channels: tuple[str, ...]) -> tuple[Floats, bool]:
    return features.regional_power(features.preprocess(recording), channels), recording.scale_known


def _task_cohort(path: Path, given: CohortOptions) -> Cohort:
    """The recordings that were made in a task, or all of them where none was."""
    whole = load_cohort(path, replace(given, condition="all"))
    at_rest = rest_files(whole)
    tasks = tuple(entry for entry in whole.entries if entry.path not in at_rest)
    return replace(whole, entries=tasks or whole.entries)


def _controls(path: Path, given: CohortOptions, others: dict[str, Cohort]) -> Cohort:
    if any(path.resolve() == other.path.resolve() for other in others.values()):
        raise InputError(f"{path} is already in the study. Give --control-data another cohort.")
    whole = load_cohort(path, CohortOptions(read=given.read))
    controls = tuple(entry for entry in whole.entries if entry.label == 0)
    if len({entry.family for entry in controls}) < FEWEST_PEOPLE:
        raise InputError(
            f"{path} has fewer than {FEWEST_PEOPLE} controls. Give --control-data a larger cohort."
        )
    return replace(whole, entries=controls)


def _common_channels(cohorts: list[Cohort]) -> tuple[str, ...]:
    common = features.CHANNELS
    for cohort in cohorts:
        wanted, its = common, usual_channels(cohort.entries)
        common = tuple(channel for channel in wanted if channel in its)
        if not common:
            raise InputError(
                f"{cohort.path} has none of the channels {', '.join(wanted)}. "
                "Use cohorts that share some of them."
            )
    return common
