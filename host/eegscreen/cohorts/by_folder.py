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

_SPLIT = re.compile(
    r"(?i)(?:train(?:ing)?|test(?:ing)?|val(?:id|idation)?|dev|eval)(?:.?(?:set|data))?"
)
_OCCASION = r"(?:run|ses|session|visit|day|part|seg|segment|epoch|trial|block)[ _-]?\d+"
# Folders that hold the same people again, or several of them.
_NO_PERSON = re.compile(
    rf"(?i){_OCCASION}|(?:raw|clean(?:ed)?|filtered|(?:pre)?processed|eeg|edf)(?:.?data)?"
    r"|pre|post|baseline|follow.?up"
)
_NO_RECORDING = re.compile(
    r"(?i)(?:readme|licen[cs]e|notes?)\b.*|.*_(?:channels|events|scans)|chanlocs"
)
_DEEPEST = 3
# What follows a person's id in the name of one of their files.
_PART = re.compile(
    r"(?i)(?:[ _.-]+|(?<=\d))(?:\(\d+\)|(?:copy|run|ses|session|visit|part|seg|segment|epoch|trial"
    r"|task|rest|resting|restingstate|eyes|eyesopen|eyesclosed|(?:rest)?e[oc]|(?<=\d)r\d+)(?![a-z])).*"
)
_BEFORE_ID = re.compile(
    rf"(?i)^(?:(?:{_OCCASION}|rest|task|e[oc]|eyes.?(?:open|closed))[ _.-]+)+(?=.*\d)"
)
# A date at the start of a name is no id.
_ID_AND_MORE = re.compile(r"(\D+\d+|\d{1,3}|(?!19|20)\d+)[ _.-].*")


class _Found(NamedTuple):
    file: Path
    group: str
    """The name of its class folder."""
    person: str
    condition: str | None


def load_class_folders(folder: Path, options: CohortOptions) -> Cohort | None:
    below = _folders(folder)
    splits = [path for path in below if _SPLIT.fullmatch(path.name)]
    by_eyes = [path for path in below if eye_state(path.name) and is_rest(path.name)]
    groups = [group for outer in splits or by_eyes for group in _folders(outer)] or below
    levels = {word_key(g.name): g.name for g in groups if described_class(g.name) is not None}
    words = vocabulary(options, levels)
    # The folders may be anything, so no deep search is made before a name fits.
    if len(groups) < 2 or not any(word_key(group.name) in words for group in groups):
        return None
    files = {group: list(_recordings(group, _DEEPEST)) for group in groups}
    tables = _set_tables_aside(files, [g for g in groups if word_key(g.name) in words])
    found = list(_with_people(folder, files))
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
        )
        + tuple(
            (file, "a table beside recordings of another format is not read") for file in tables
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


def _set_tables_aside(files: dict[Path, list[Path]], classes: list[Path]) -> list[Path]:
    """Beside binary recordings, a table is seldom one. Gives those that a class folder loses."""
    binary = {g: [f for f in files[g] if f.suffix.lower() not in TABLE_SUFFIXES] for g in files}
    aside = []
    for group in files if any(binary.values()) else ():
        if binary[group] or group not in classes:
            aside += [f for f in files[group] if group in classes and f not in binary[group]]
            files[group] = binary[group]
    return aside


def _with_people(folder: Path, files: dict[Path, list[Path]]) -> Iterator[_Found]:
    """A class is taken as a whole, since a person's files may lie in both train/ and test/."""
    classes: dict[str, dict[Path, Path]] = {}
    for group, own in files.items():
        classes.setdefault(word_key(group.name), {}).update(dict.fromkeys(own, group))
    inner = {file: file.relative_to(group).parts[:-1] for group in files for file in files[group]}
    everywhere = set.intersection(*map(set, inner.values())) if inner else set()
    for group_of in filter(None, classes.values()):
        shared = set.intersection(*(set(inner[file]) for file in group_of))
        no_people = everywhere | {name for name in shared if not re.search(r"\d", name)}
        yield from _people_of_class(folder, group_of, no_people)


def _people_of_class(
    folder: Path, group_of: dict[Path, Path], no_people: set[str]
) -> Iterator[_Found]:
    """A person is a folder inside the class's or, with none, the start of a file's name."""
    ids = {file: _PART.sub("", _BEFORE_ID.sub("", file.stem)) or file.stem for file in group_of}
    starts = {file: _ID_AND_MORE.fullmatch(name) for file, name in ids.items()}
    start_counts = Counter(start[1] for start in starts.values() if start)
    bare = set(ids.values())
    for file, group in group_of.items():
        own = [
            name
            for name in file.relative_to(group).parts[:-1]
            if not (_condition(name) or _SPLIT.fullmatch(name) or _NO_PERSON.fullmatch(name))
            if name not in no_people
        ]
        person, start = ids[file], starts[file]
        # P01, P01_1 and P01_2 are one person, unless every file starts with P01.
        if start and (start[1] in bare or (start_counts[start[1]] > 1 and len(start_counts) > 1)):
            person = start[1]
        rest_of_name = file.stem if own else file.stem.replace(person, " ", 1)
        told = [*map(_condition, (rest_of_name, *file.relative_to(folder).parts[:-1]))]
        condition = min(filter(None, told), key=lambda name: name == "rest", default=None)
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
