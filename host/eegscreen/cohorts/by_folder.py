"""A folder for each class, such as healthy/ and schizophrenia/, also inside train/ and test/."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eegscreen.cohorts.conditions import eye_state, is_rest
from eegscreen.cohorts.labels import described_class, how_read, read_labels, vocabulary, word_key
from eegscreen.cohorts.paths import visible
from eegscreen.cohorts.people import person_key
from eegscreen.cohorts.types import CONTROL, PATIENT, Cohort, CohortOptions, Entry
from eegscreen.recordings.formats import TABLE_SUFFIXES, starts_a_recording

_SPLIT = re.compile(r"(?i)(?:train(?:ing)?|test(?:ing)?|val(?:id|idation)?|dev|eval)(?:.?set)?")
_NO_RECORDING = re.compile(r"(?i)(?:readme|licen[cs]e|notes?)\b.*|.*_(?:channels|events|scans)")
_DEEPEST = 3
# What follows a person's id in the name of one of their files.
_PART = re.compile(
    r"(?i)(?:[ _.-]+|(?<=\d))(?:\(\d+\)|(?:copy|run|ses|session|visit|part|seg|segment|epoch|trial"
    r"|task|rest|resting|restingstate|eyes|eyesopen|eyesclosed|(?:rest)?e[oc])(?![a-z])).*"
)
_ID_AND_MORE = re.compile(r"(\D+\d+|\d{1,3})[ _.-].*")


class _Found(NamedTuple):
    file: Path
    group: str
    """The name of its class folder."""
    person: str
    condition: str | None


def load_class_folders(folder: Path, options: CohortOptions) -> Cohort | None:
    below = _folders(folder)
    splits = [path for path in below if _SPLIT.fullmatch(path.name)]
    groups = [group for split in splits for group in _folders(split)] or below
    levels = {word_key(g.name): g.name for g in groups if described_class(g.name) is not None}
    words = vocabulary(options, levels)
    # The folders may be anything, so no deep search is made before a name fits.
    if len(groups) < 2 or not any(word_key(group.name) in words for group in groups):
        return None
    files = {group: list(_recordings(group, _DEEPEST)) for group in groups}
    if any(file.suffix.lower() not in TABLE_SUFFIXES for own in files.values() for file in own):
        files = {g: [f for f in files[g] if f.suffix.lower() not in TABLE_SUFFIXES] for g in groups}
    found = [item for group in groups for item in _with_people(group, files[group])]
    if len({word_key(item.group) for item in found}) < 2:
        return None
    labels = read_labels(folder, [(0, item.group) for item in found], options, levels)
    entries = _entries(found, labels, options)
    notes = [f"The folders' names gave the labels: {how_read(labels)}."]
    people = len({entry.subject for entry in entries})
    notes.append(
        f"By their names, the {len(entries):,} files are of {people:,} people. If that is wrong, "
        "list them in a manifest, so that no person is both trained and tested on."
    )
    if splits:
        names = " and ".join(split.name for split in splits)
        notes.append(f"The split into {names} is not used: folds are made by person.")
    return Cohort(
        name=folder.resolve().name,
        layout="folders",
        path=folder,
        entries=entries,
        skipped=tuple(
            (item.file, f'its folder, "{item.group}", is neither class')
            for item in found
            if labels[item.group] is None
        ),
        notes=tuple(notes),
    )


def _folders(folder: Path) -> list[Path]:
    return [path for path in visible(folder) if path.is_dir()]


def _recordings(folder: Path, depth: int) -> Iterator[Path]:
    for path in visible(folder):
        if path.is_dir():
            yield from _recordings(path, depth - 1) if depth else ()
        elif starts_a_recording(path) and not _NO_RECORDING.fullmatch(path.stem):
            yield path


def _with_people(group: Path, files: list[Path]) -> Iterator[_Found]:
    """A person is a folder inside the class's or, with none, the start of a file's name."""
    inner = {file: file.relative_to(group).parts[:-1] for file in files}
    shared = set.intersection(*map(set, inner.values())) if files else set()
    ids = {file: _PART.sub("", file.stem) or file.stem for file in files}
    starts = {file: _ID_AND_MORE.fullmatch(name) for file, name in ids.items()}
    start_counts = Counter(start[1] for start in starts.values() if start)
    for file in files:
        conditions = [name for name in inner[file] if _condition(name)]
        own = [name for name in inner[file] if name not in conditions]
        own = [name for name in own if not _SPLIT.fullmatch(name)]
        own = [name for name in own if name not in shared or re.search(r"\d", name)]
        person, start = ids[file], starts[file]
        # P01_1 and P01_2 are one person, unless every file starts with P01.
        if start and start_counts[start[1]] > 1 and len(start_counts) > 1:
            person = start[1]
        ending = file.stem if own else file.stem[len(person) :]
        condition = next(filter(None, map(_condition, (ending, *conditions))), None)
        yield _Found(file, group.name, own[0] if own else person, condition)


def _condition(name: str) -> str | None:
    words = re.split(r"[\W_]+", name.casefold())
    if state := next(filter(None, map(eye_state, (name, *words))), None):
        return f"eyes {state}"
    return "rest" if any(map(is_rest, words)) else "task" if "task" in words else None


def _entries(
    found: list[_Found], labels: dict[str, int | None], options: CohortOptions
) -> tuple[Entry, ...]:
    """Where both classes number their people from 1, the folder's name tells them apart."""
    ids = {
        label: {person_key(item.person) for item in found if labels[item.group] == label}
        for label in (PATIENT, CONTROL)
    }
    in_both = ids[PATIENT] & ids[CONTROL]
    names: dict[tuple[int, str], str] = {}
    entries = []
    for file, group, person, condition in found:
        if (label := labels[group]) is not None:
            name = f"{group}/{person}" if person_key(person) in in_both else person
            subject = names.setdefault((label, person_key(person)), name)
            entries.append(
                Entry(
                    path=file,
                    subject=subject,
                    label=label,
                    condition=condition,
                    options=options.read,
                )
            )
    return tuple(entries)
