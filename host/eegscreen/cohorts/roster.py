"""The people in a cohort's own table, whose recordings are found by folder."""

from collections.abc import Callable
from pathlib import Path

from eegscreen.cohorts.labels import NO_LEVELS, Levels, read_labels, reading_notes
from eegscreen.cohorts.people import two_labels
from eegscreen.cohorts.sheet import Record
from eegscreen.cohorts.types import CohortOptions, Entry


class Roster:
    """Gathers the entries of the listed people, and the reasons for leaving other files out."""

    def __init__(
        self,
        table: Path,
        records: list[Record],
        options: CohortOptions,
        key: Callable[[str], str],
        levels: Levels = NO_LEVELS,
    ) -> None:
        self.entries: list[Entry] = []
        self.skipped: list[tuple[Path, str]] = []
        self._table, self._options, self._key = table, options, key
        self._people: dict[str, tuple[Record, int | None]] = {}
        self._recorded: dict[str, str] = {}
        self._listed = {key(subject): subject for r in records if (subject := r.get("subject"))}
        labelled = [(r, text) for r in records if r.get("subject") and (text := r.get("label"))]
        cells = [(record.line, text) for record, text in labelled]
        labels = read_labels(table, cells, options, levels)
        self._label_notes = reading_notes(table, labels, levels)
        for record, text in labelled:
            subject = record.get("subject") or ""
            first, label = self._people.setdefault(key(subject), (record, labels[text]))
            if label != labels[text]:
                earlier = f"{first.get('label')} on line {first.line}"
                raise two_labels(table, subject, earlier, f"{text} on line {record.line}")

    def add(
        self, file: Path, subject: str, *, condition: str | None, device: str | None, site: str = ""
    ) -> None:
        record, label = self._people.get(self._key(subject), (None, None))
        subject = self._recorded.setdefault(self._key(subject), subject)
        if record is None:
            self.skipped.append((file, f"{self._table.name} has no label for {subject}"))
        elif label is None:
            self.skipped.append((file, f'its label, "{record.get("label")}", is neither class'))
        else:
            entry = Entry(
                path=file,
                subject=subject,
                label=label,
                family=record.get("family") or "",
                site=record.get("site") or site or None,
                device=record.get("device") or device,
                sex=record.sex,
                age=record.age,
                condition=condition,
                options=self._options.read,
            )
            self.entries.append(entry)

    @property
    def absent(self) -> tuple[tuple[str, int | None, str], ...]:
        """As `Cohort.absent`."""
        found: list[tuple[str, int | None, str]] = []
        for key, subject in (self._listed | self._recorded).items():
            record, label = self._people.get(key, (None, None))
            if label is None:
                found.append((subject, None, "other_label" if record else "no_label"))
            elif key not in self._recorded:
                found.append((subject, label, "no_file"))
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        absent = len(self._people.keys() - self._recorded.keys())
        note = f"{absent} of the people in {self._table.name} have no recording."
        return (*self._label_notes, note) if absent else self._label_notes
