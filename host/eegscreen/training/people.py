"""A cohort's recordings, read in parallel and gathered by person."""

import hashlib
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from eegscreen import cache as feature_cache
from eegscreen import twin
from eegscreen.cohorts import Cohort, Entry
from eegscreen.errors import InputError
from eegscreen.evaluation.sketch import matches
from eegscreen.frontend import FrontEnd
from eegscreen.model import Classifier
from eegscreen.progress import parallel_map
from eegscreen.scoring import check_rate
from eegscreen.training.measure import MAX_SEGMENTS, Measured, measure
from eegscreen.twin.pool import left_out_of_pool, why_left_out

_NO_SEGMENTS = twin.analyse(np.zeros(0, dtype=np.uint16))


@dataclass(frozen=True, kw_only=True)
class Person:
    subject: str
    label: int
    family: str
    clean: twin.Clean
    spectrum: NDArray[np.float64]  # before the front end, in 0.5 Hz bins to 128 Hz
    recordings: tuple[Measured, ...]  # their facts; the arrays have gone into the two above
    refused: tuple[Measured, ...] = ()  # recordings that the model keeps out of the pool


@dataclass(frozen=True, kw_only=True)
class People:
    """Everyone with a readable recording, whether or not it has enough clean signal."""

    cohort: Cohort
    everyone: tuple[Person, ...]
    skipped: tuple[str, ...]  # why, for each file that was left out
    duplicates: tuple[tuple[str, str], ...]  # pairs of people who share a signal
    notes: tuple[str, ...]

    @property
    def usable(self) -> list[Person]:
        return [person for person in self.everyone if person.clean.shortfall is None]

    @property
    def recordings(self) -> list[Measured]:
        return [recording for person in self.everyone for recording in person.recordings]

    @property
    def subjects(self) -> int:
        return len({entry.subject for entry in self.cohort.entries})


def labels_of(people: list[Person]) -> NDArray[np.int64]:
    return np.array([person.label for person in people], dtype=np.int64)


def read_people(
    cohort: Cohort,
    channel: str,
    front_end: FrontEnd,
    band: tuple[float, float],
    *,
    cache: bool = True,
    jobs: int = -1,
    classifier: Classifier | None = None,
) -> People:
    """Read a cohort. An unreadable file is listed and skipped, unless they all are.

    With a `classifier`, each person's recordings are pooled as `predict --pool` does.
    """
    entries = defaultdict(list)
    for entry in cohort.entries:
        entries[entry.subject].append(entry)
    work = partial(
        _read_person,
        channel=channel,
        front_end=front_end,
        band=band,
        cache=cache,
        classifier=classifier,
    )
    read = parallel_map(work, list(entries.values()), "Reading recordings", jobs=jobs)
    everyone = [person for person, _ in read if person]
    errors = [error for _, errors in read for error in errors]
    if not everyone:
        raise InputError(errors[0] if errors else f"{cohort.path} lists no recordings.")
    if any(recording.from_kit for person in everyone for recording in person.recordings):
        # The folds follow this order. A study's rows and ids change with a merge or an export,
        # and its figures must not.
        everyone.sort(key=lambda person: hashlib.sha256(person.clean.power.tobytes()).digest())
    if cache:
        feature_cache.prune()
    pairs = _shared_signals(everyone)
    told = Counter(note for p in everyone for r in p.recordings for note in r.notes)
    return People(
        cohort=cohort,
        everyone=_join_families(everyone, pairs),
        skipped=(*(f"{path.name}: {why}" for path, why in cohort.skipped), *errors),
        duplicates=tuple((everyone[i].subject, everyone[j].subject) for i, j in pairs),
        notes=(*cohort.notes, *(f"{note} ({n} of the files)" for note, n in told.most_common(8))),
    )


def _read_person(
    entries: list[Entry],
    channel: str,
    front_end: FrontEnd,
    band: tuple[float, float],
    cache: bool,
    classifier: Classifier | None,
) -> tuple[Person | None, list[str]]:
    recordings: list[Measured] = []
    errors = []
    for entry in entries:
        try:
            recording = measure(entry, channel, front_end, cache=cache)
            check_rate(entry.path, recording.sfreq, band)
            segments = recording.segments
            if len(segments.power) and any(
                np.array_equal(segments.power, other.segments.power) for other in recordings
            ):
                errors.append(f"{entry.path} repeats another recording of the same person.")
            else:
                recordings.append(recording)
        except InputError as error:
            errors.append(str(error))
    if not recordings:
        return None, errors
    refused = []
    if classifier:
        for i in reversed(left_out_of_pool(classifier, [r.segments for r in recordings])):
            refused.append(odd := recordings.pop(i))
            errors.append(f"{odd.entry.path} {why_left_out(classifier, odd.segments)}")
    clean = twin.gather([recording.segments for recording in recordings])
    kept = slice(MAX_SEGMENTS)
    person = Person(
        subject=entries[0].subject,
        label=entries[0].label,
        family=entries[0].family,
        clean=replace(clean, power=clean.power[kept].copy(), waveform=clean.waveform[kept]),
        spectrum=np.sum([recording.spectrum for recording in recordings], axis=0),
        recordings=tuple(map(_facts_only, recordings)),
        refused=tuple(map(_facts_only, refused)),
    )
    return person, errors


def _facts_only(recording: Measured) -> Measured:
    return replace(recording, segments=_NO_SEGMENTS, spectrum=np.zeros(0))


def _shared_signals(everyone: list[Person]) -> list[tuple[int, int]]:
    """Index pairs of people with one signal between them. Two flat files are not that."""
    owned = [
        (index, sketch)
        for index, person in enumerate(everyone)
        if len(person.clean.power)
        for recording in person.recordings
        for sketch in recording.sketches
    ]
    sketches = [sketch for _, sketch in owned]
    pairs = {(owned[i][0], owned[j][0]) for i, j in matches(sketches, sketches)}
    return sorted((i, j) for i, j in pairs if i < j)


def _join_families(everyone: list[Person], pairs: list[tuple[int, int]]) -> tuple[Person, ...]:
    """People who share a signal become one family, so that it never lies across a split."""
    first: dict[str, int] = {}
    links = [(first.setdefault(p.family, i), i) for i, p in enumerate(everyone)] + pairs
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(len(everyone),) * 2)
    groups = connected_components(graph, directed=False)[1]
    return tuple(replace(p, family=str(g)) for p, g in zip(everyone, groups, strict=True))
