"""What a BIDS data set says of a recording in the files beside and above it.

MNE-BIDS is not used: it looks for channels.tsv only beside the recording, and opens the recording
itself, without the checks and the gaps of the readers here.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.gaps import Mark
from eegscreen.recordings.labels import canonical_channel, electrode
from eegscreen.recordings.source import Source, Stored
from eegscreen.recordings.tables import clean, open_tables, open_text
from eegscreen.recordings.text.numbers import parse_number
from eegscreen.recordings.units import MICROVOLTS, parse_unit

_RECORDING = re.compile(r"(sub-.+)_eeg\.\w+", re.IGNORECASE)
_EVENT_TEXTS = ("trial_type", "value", "type", "event_type", "description")


def sidecar_files(path: Path, ending: str) -> list[Path]:
    """Those that apply to `path`, by BIDS' inheritance principle, with the nearest last."""
    if not (name := _RECORDING.fullmatch(path.name)):
        return []
    entities = set(name[1].lower().split("_"))
    folders = list(path.absolute().parents[:4])
    person = [i for i, folder in enumerate(folders[:3]) if folder.name.lower() in entities]
    found = []
    for folder in reversed(folders[: max(person, default=-1) + 2]):
        here = [(set(f.name.lower().split("_")), f) for f in folder.glob(f"*{ending}")]
        fitting = [(len(parts), f) for parts, f in here if parts - entities == {ending}]
        found += [file for _, file in sorted(fitting)]
    return found


def read_json(path: Path) -> dict[str, Any]:
    """Sidecars only describe, so one that is missing or broken is no reason to stop."""
    try:
        with open_text(path) as file:
            content = json.loads(file.read(2**20))
    except (OSError, ValueError, RecursionError, InputError):
        return {}
    return content if isinstance(content, dict) else {}


def sidecar_fields(path: Path) -> dict[str, Any]:
    """The keys of every `eeg.json` that applies, the nearest winning."""
    return {k: v for file in sidecar_files(path, "eeg.json") for k, v in read_json(file).items()}


def field_text(fields: dict[str, Any], key: str) -> str | None:
    value = fields.get(key) or ""
    text = clean(", ".join(map(str, value)) if isinstance(value, list) else str(value))
    return text[:300] if text.lower() not in ("", "n/a") else None


def with_sidecars(source: Source) -> Source:
    fields = sidecar_fields(source.path)
    if reference := field_text(fields, "EEGReference"):
        source = replace(source, reference=electrode(reference) or reference)
    stated, rates = fields.get("SamplingFrequency"), [c.sfreq for c in source.channels if c.sfreq]
    if (
        isinstance(stated, int | float)
        and rates
        and all(not 0.99 * r < stated < 1.01 * r for r in rates)
    ):
        source.notes.append("Its sidecar gives another rate than its header, whose rate is used.")
    # Of tables, only the nearest applies.
    for table in sidecar_files(source.path, "channels.tsv")[-1:]:
        source = replace(source, channels=_with_rows(source, table, _channel_rows(table)))
    return source


def read_events(path: Path) -> list[Mark]:
    """What the nearest `events.tsv` says of the recording. Any of its words may mark a bad span."""
    marks = []
    for table in sidecar_files(path, "events.tsv")[-1:]:
        for row in _read_rows(table, ("onset", "duration", "trial_type")) or ():
            onset, duration = (_seconds(row.get(key, "")) for key in ("onset", "duration"))
            words = {row[key] for key in _EVENT_TEXTS if key in row}
            if onset is not None:
                marks += [Mark(onset, duration or 0.0, word) for word in words]
    return marks


def _seconds(cell: str) -> float | None:
    return parse_number(cell, "," if "," in cell else ".")


def _channel_rows(table: Path) -> list[dict[str, str]]:
    rows = _read_rows(table, ("name", "type", "units", "status"))
    if rows is None:
        raise InputError(f'{table} has no column "name". Give it the columns name, type and units.')
    return list(islice(rows, 4 * limits.MAX_CHANNELS))


def _read_rows(table: Path, columns: tuple[str, ...]) -> Iterator[dict[str, str]] | None:
    """The filled cells of each row by column. None if no line names the first of `columns`."""
    if not table.is_file():
        raise InputError(
            f"{table} is not there. In a DataLad dataset, fetch it with `datalad get`."
        )
    if not table.stat().st_size:
        return None

    def named(cells: list[str]) -> set[str]:
        return {clean(cell).lower() for cell in cells} & set(columns)

    def delimiter(lines: list[str]) -> str:
        return max("\t,;| ", key=lambda mark: sum(len(named(x.split(mark))) for x in lines[:9]))

    lines = (
        [clean(cell) for cell in cells] for _, cells in open_tables(table, delimiter)[0].rows()
    )
    header = next((cells for cells in lines if columns[0] in named(cells)), None)
    if header is None:
        return None
    keys = [re.sub("[ -]", "_", name.lower()) for name in header]
    found = ({k: c for k, c in zip(keys, r, strict=False) if c.lower() != "n/a"} for r in lines)
    return (row for row in found if any(row.values()))


def _with_rows(source: Source, table: Path, rows: list[dict[str, str]]) -> tuple[Stored, ...]:
    """By name, and by position where the recording's own labels are others, such as EEG001."""
    labels = [canonical_channel(channel.label).casefold() for channel in source.channels]
    names = [canonical_channel(row.get("name", "")).casefold() for row in rows]
    moved = any(a != b and a in names for a, b in zip(labels, names, strict=False))
    if len(names) == len(labels) and not (
        moved and 2 * sum(x in names for x in labels) > len(rows)
    ):
        pairs = zip(source.channels, rows, labels, names, strict=True)
        return tuple(_with_row(c, row, table, rename=old != new) for c, row, old, new in pairs)
    by_name = dict(zip(names, rows, strict=True))
    if not by_name.keys() & labels:
        raise InputError(
            f"{table} lists {len(rows)} channels, and {source.path.name} has {len(labels)} with "
            "other names. List each of the recording's channels, in its order."
        )
    return tuple(
        _with_row(channel, by_name.get(label, {}), table, rename=False)
        for channel, label in zip(source.channels, labels, strict=True)
    )


def _with_row(channel: Stored, row: dict[str, str], table: Path, *, rename: bool) -> Stored:
    if rename and row.get("name"):
        channel = replace(channel, label=row["name"], alias=channel.label)
    if row.get("type"):
        channel = replace(channel, eeg=row["type"].upper() == "EEG")
    if row.get("status", "").lower() == "bad":
        channel = replace(channel, bad=f"{table.name} marks it as bad")
    own, listed = parse_unit(channel.unit or ""), parse_unit(row.get("units", ""))
    if listed in MICROVOLTS and listed != own:
        field = "other_unit" if own in MICROVOLTS else "unit"
        channel = replace(channel, **{field: listed})  # type: ignore[arg-type]
    return channel
