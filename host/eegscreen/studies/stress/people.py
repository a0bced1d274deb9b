"""The table that the experiments work on: a row for each person in each class."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.cohorts import Cohort, Entry
from eegscreen.studies.protocol import Floats, Ints, Rows


@dataclass(frozen=True, kw_only=True)
class People:
    """Subjects and families carry their cohort's path, since two cohorts may use one name."""

    features: Floats  # (rows, features), log power
    classes: Ints  # 0 is the controls
    subjects: NDArray[np.str_]
    families: NDArray[np.str_]
    stress: Floats  # the stress model's probability; NaN until it is known

    @classmethod
    def of(
        cls,
        cohort: Cohort,
        entries: Sequence[Entry],
        features: Sequence[Floats],
        classes: Sequence[int],
    ) -> "People":
        """From one item a recording. A person's recordings of one class are averaged."""
        rows, place = defaultdict(list), cohort.path.resolve()
        for entry, row, label in zip(entries, features, classes, strict=True):
            rows[f"{place}:{entry.subject}", f"{place}:{entry.family}", label].append(row)
        subjects, families, labels = (np.array(column) for column in zip(*rows, strict=True))
        return cls(
            features=np.array([np.mean(its, axis=0) for its in rows.values()]),
            classes=labels,
            subjects=subjects,
            families=families,
            stress=np.full(len(rows), np.nan),
        )

    def __len__(self) -> int:
        return len(self.classes)

    def __getitem__(self, rows: Any) -> "People":
        return People(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def __add__(self, other: "People") -> "People":
        names = [field.name for field in fields(self)]
        return People(**{n: np.concatenate([getattr(self, n), getattr(other, n)]) for n in names})

    def of_class(self, label: int) -> "People":
        return self[self.classes == label]

    def as_class(self, label: int) -> "People":
        return replace(self, classes=np.full(len(self), label))

    def rows(self) -> Rows:
        return Rows(
            person=np.arange(len(self)),
            subjects=tuple(self.subjects.tolist()),
            labels=self.classes,
            families=tuple(self.families.tolist()),
        )
