"""The paper's ways of dealing with stressed people."""

from dataclasses import replace
from typing import Literal

import numpy as np

from eegscreen.studies.protocol import Floats
from eegscreen.studies.stress.people import People
from eegscreen.training.stress import THRESHOLD, stress_shift

Treatment = Literal["none", "exclude", "adjust", "balance"]


def adjusted(people: People, shift: Floats) -> People:
    """`shift` taken from whoever is stressed. It needs no label, so it suits a new person."""
    return replace(people, features=people.features - np.outer(people.stress > THRESHOLD, shift))


def treat(people: People, treatment: Treatment, seed: int) -> tuple[People, Floats]:
    """The people to train on, and the shift to take from those who are tested."""
    if treatment == "adjust":
        shift = stress_shift(people.features, people.classes, people.stress)
        return adjusted(people, shift), shift
    if treatment != "none":
        people = people[people.stress <= THRESHOLD]
    if treatment == "balance":
        rng = np.random.default_rng(seed)
        groups = np.flatnonzero(people.classes == 0), np.flatnonzero(people.classes > 0)
        drawn = [rng.choice(group, min(map(len, groups)), replace=False) for group in groups]
        people = people[np.sort(np.concatenate(drawn))]
    return people, np.zeros(people.features.shape[1])
