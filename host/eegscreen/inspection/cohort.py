"""A cohort: who is in it, and how much of each person's signal passes the quality gate."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from eegscreen.cohorts import Cohort, Entry
from eegscreen.errors import InputError
from eegscreen.frontend import FrontEnd
from eegscreen.inspection.recording import KIT_CHANNEL, describe_qualities, inspect_recording
from eegscreen.inspection.text import facts, listing
from eegscreen.progress import parallel_map
from eegscreen_device.constants import QUALITIES
from eegscreen_device.verdict import shortfall

# With fewer files, starting the workers takes longer than reading.
_FILES_WORTH_WORKERS = 200
_MOST_SKIPPED_SHOWN = 10
_MOST_NOTES = 8


@dataclass(frozen=True)
class _File:
    entry: Entry
    channels: tuple[str, ...]
    sfreq: float
    unit: str
    reference: str | None
    seconds: float
    usable_seconds: int
    qualities: tuple[int, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class CohortReport:
    cohort: Cohort
    channel: str
    _files: tuple[_File, ...]
    skipped: tuple[tuple[Path, str], ...]

    def to_json(self) -> dict[str, Any]:
        cohort, files = self.cohort, self._files
        people = self._people()
        patients = sum(person["label"] for person in people)
        shared = set.intersection(*(set(file.channels) for file in files))
        return {
            "kind": "cohort",
            "path": str(cohort.path),
            "name": cohort.name,
            "layout": cohort.layout,
            "subjects": len(people),
            "patients": patients,
            "controls": len(people) - patients,
            "files": len(files),
            "channels": [name for name in files[0].channels if name in shared],
            "channel": self.channel,
            "rates": _tally(f"{file.sfreq:g}" for file in files),
            "units": _tally(file.unit for file in files),
            "references": _tally(file.reference or cohort.reference for file in files),
            "conditions": _tally(file.entry.condition for file in files),
            "devices": self._by_class("device"),
            "sites": self._by_class("site"),
            "seconds": round(sum(file.seconds for file in files), 3),
            "usable_seconds": sum(file.usable_seconds for file in files),
            "segments": dict(zip(QUALITIES, _total(files), strict=True)),
            "people": people,
            "synthetic": cohort.synthetic,
            "credit": cohort.credit,
            "skipped": [{"file": str(path), "reason": why} for path, why in self.skipped],
            "notes": [*cohort.notes, *self._file_notes()],
        }

    def describe(self) -> str:
        found = self.to_json()
        enough = sum(person["reason"] is None for person in found["people"])
        kind = f"{found['layout']}, synthetic" if found["synthetic"] else found["layout"]
        left_out = f", {len(self.skipped)} skipped" if self.skipped else ""
        rows = {
            "Cohort": f"{found['path']} ({kind})",
            "People": f"{found['subjects']}: {_classes(found)}",
            "Files": f"{found['files']:,}{left_out}",
            "Conditions": _counted(found["conditions"]),
            "Devices": "; ".join(f"{k}: {_classes(v)}" for k, v in found["devices"].items()),
            "Sites": "; ".join(f"{k}: {_classes(v)}" for k, v in found["sites"].items()),
            "Channels": f"{listing(found['channels'])} (in every file)",
            "Examined": self.channel,
            "Rate": _counted(found["rates"], " Hz"),
            "Unit": _counted(found["units"]),
            "Reference": _counted(found["references"]) or "not stated",
            "Length": f"{found['seconds']:,.0f} s",
            "Usable": f"{found['usable_seconds']:,} s; enough for a result in {enough} people",
            "Segments": describe_qualities(_total(self._files)),
            "Credit": found["credit"],
        }
        skipped = [
            why if str(path) in why else f"{path}: {why}"
            for path, why in self.skipped[:_MOST_SKIPPED_SHOWN]
        ]
        if len(self.skipped) > len(skipped):
            skipped.append(f"{len(self.skipped) - len(skipped)} more, which --json lists")
        lines = [facts(rows, found["notes"]), *(facts({"Skipped": why}, ()) for why in skipped)]
        return "\n".join(lines)

    def _people(self) -> list[dict[str, Any]]:
        by_person: dict[str, list[_File]] = {}
        for file in self._files:
            by_person.setdefault(file.entry.subject, []).append(file)
        return [
            {
                "subject": subject,
                "label": files[0].entry.label,
                "files": len(files),
                "usable_seconds": sum(file.usable_seconds for file in files),
                "reason": shortfall(_total(files)),
            }
            for subject, files in by_person.items()
        ]

    def _by_class(self, field: str) -> dict[str, dict[str, int]]:
        """People of each class for each value, which shows an amplifier that follows the label."""
        seen = {(getattr(f.entry, field), f.entry.label, f.entry.subject) for f in self._files}
        counts = Counter((value, label) for value, label, _ in seen if value)
        return {v: {"patients": counts[v, 1], "controls": counts[v, 0]} for v, _ in sorted(counts)}

    def _file_notes(self) -> list[str]:
        paths: dict[str, list[Path]] = {}
        for file in self._files:
            for note in file.notes:
                paths.setdefault(note, []).append(file.entry.path)
        notes = [
            f"{files[0]} and {len(files) - 1} more: {note}" if files[1:] else f"{files[0]}: {note}"
            for note, files in sorted(paths.items(), key=lambda item: -len(item[1]))
        ]
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [
                f"Inspect single files for {len(notes) - _MOST_NOTES} more notes."
            ]
        return notes


def _total(files: Iterable[_File]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*(file.qualities for file in files), strict=True)))


def _tally(values: Iterable[str | None]) -> dict[str, int]:
    return dict(Counter(value for value in values if value).most_common())


def _counted(tally: dict[str, int], unit: str = "") -> str:
    return ", ".join(
        f"{value}{unit} ({n:,} {'files' if n > 1 else 'file'})" for value, n in tally.items()
    )


def _classes(counts: dict[str, Any]) -> str:
    return f"{counts['patients']} patients, {counts['controls']} controls"


def _examine(entry: Entry, channel: str, front_end: FrontEnd | None) -> _File | str:
    try:
        report = inspect_recording(entry.path, channel, entry.options, front_end=front_end)
    except InputError as error:
        return str(error)
    return _File(
        entry,
        report.channels,
        report.sfreq,
        report.unit,
        report.signal.reference,
        report.seconds,
        report.segments.clean_seconds,
        report.qualities,
        report.notes,
    )


def _usual_channel(cohort: Cohort, default: str) -> str:
    found = Counter[str]()
    for entry in cohort.entries[:: 1 + len(cohort.entries) // 5]:
        with suppress(InputError):
            report = inspect_recording(entry.path, None, entry.options, default_channel=default)
            found[report.signal.channel] += 1
    return found.most_common(1)[0][0] if found else default


def inspect_cohort(
    cohort: Cohort,
    channel: str | None = None,
    *,
    front_end: FrontEnd | None = None,
    default_channel: str = KIT_CHANNEL,
) -> CohortReport:
    """Read one channel of every file in `cohort`, and return who is in it and what is usable.

    `channel`, `front_end` and `default_channel` are as for `inspect_recording`. A file that cannot
    be read is listed, with the reason.
    """
    channel = channel or _usual_channel(cohort, default_channel)
    examined = parallel_map(
        partial(_examine, channel=channel, front_end=front_end),
        cohort.entries,
        "Reading recordings",
        jobs=-1 if len(cohort.entries) > _FILES_WORTH_WORKERS else 1,
    )
    files = tuple(file for file in examined if isinstance(file, _File))
    pairs = zip(cohort.entries, examined, strict=True)
    failed = tuple((entry.path, why) for entry, why in pairs if isinstance(why, str))
    if not files:
        raise InputError(f"No recording in {cohort.path} can be read. The first: {failed[0][1]}")
    return CohortReport(cohort, channel, files, cohort.skipped + failed)
