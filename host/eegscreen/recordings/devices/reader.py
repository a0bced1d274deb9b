"""Opens a table by the description of its layout or, with none, by the general reader."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.devices.catalogue import DEVICES
from eegscreen.recordings.devices.description import Device
from eegscreen.recordings.labels import parse_label
from eegscreen.recordings.source import Source, Trace
from eegscreen.recordings.tables import Table, open_tables
from eegscreen.recordings.text import numbers
from eegscreen.recordings.text.delimiter import find_delimiter
from eegscreen.recordings.text.layout import Column, Layout, Role, find_layout, first_rows
from eegscreen.recordings.text.reader import as_source, open_table
from eegscreen.recordings.timing import LARGEST
from eegscreen.recordings.types import MissingRateError, UnclearRateError
from eegscreen.recordings.units import split_unit

_HEAD_ROWS = 60
_HEAD_CHARACTERS_A_ROW = 4000
_LONGEST_RAW_STEP_SECONDS = 0.09


def open_text_recording(path: Path, rate: float | None) -> Source:
    tables = open_tables(path, find_delimiter)
    for table in tables[:1]:
        head = first_rows(table, _HEAD_ROWS)
        lines = (",".join(cell.replace(",", ".") for cell in cells) for _, cells in head)
        text = "\n".join(line[:_HEAD_CHARACTERS_A_ROW] for line in lines)
        for device in DEVICES:
            if re.search(device.signature, text, re.IGNORECASE | re.MULTILINE):
                plain = device.rewrite(table, head) if device.rewrite else table
                layout = find_layout(plain) if plain else None
                if plain and layout and (source := _open(device, plain, layout, rate)).channels:
                    return source
    return open_table(path, rate, tables)


def _open(device: Device, table: Table, found: Layout, rate: float | None) -> Source:
    columns = [replace(c, role=_role(device, c), unit=c.unit or device.unit) for c in found.columns]
    layout = replace(found, columns=tuple(columns), format=device.name, from_device=True)
    if device.raw_advice:
        _require_raw_eeg(device, table, layout)
    source = as_source(table, layout, rate)

    def load(positions: Sequence[int]) -> list[Trace]:
        try:
            traces = source.load(positions)
        except MissingRateError as error:
            if not (device.rate and isinstance(error, UnclearRateError)):
                raise MissingRateError(f"{error} {device.rate_advice}".strip()) from error
            usual = as_source(table, replace(layout, rate=device.rate), None)
            traces = usual.load(positions)
            source.notes.extend(usual.notes)
        return [Trace(trace.data * device.microvolts, trace.sfreq) for trace in traces]

    channels = tuple(
        replace(
            stored, alias=device.alias(stored.label) if device.alias else None, note=device.note
        )
        for stored in source.channels
    )
    return replace(source, channels=channels, load=load, reference=device.reference)


def _role(device: Device, column: Column) -> Role:
    def is_named(pattern: str | None, name: str = split_unit(column.label)[0]) -> bool:
        return bool(pattern and re.fullmatch(pattern, name, re.IGNORECASE))

    if device.eeg is None:
        return column.role
    if is_named(device.counter):
        return "counter"
    if column.role in ("time", "clock"):
        return column.role if is_named(device.time, column.label.split(" ")[0]) else "text"
    if column.role == "text" and re.fullmatch(r"Ch\d+|", column.label):
        return "text"  # unnamed
    if is_named(device.eeg) or parse_label(column.label).is_electrode:
        return "signal"
    return "text" if column.role == "text" else "other"


def _require_raw_eeg(device: Device, table: Table, layout: Layout) -> None:
    """Some apps write band powers alone, or one raw sample of each second."""
    eeg = [column.position for column in layout.columns if column.role == "signal"]
    clocks = [column for column in layout.columns if column.role in ("time", "clock")]
    problem = f"{table.path} ({device.name}) holds no raw EEG"
    if not eeg:
        raise InputError(f"{problem}. {device.raw_advice}")
    rows = [r for n, r in first_rows(table, 600) if n >= layout.first_line and any(r[eeg[0] :][:1])]
    for column in clocks[:1]:
        cells = ["".join(row[column.position :][:1]) for row in rows]
        if column.role == "clock":
            seconds = numbers.parse_clocks(cells)
        else:
            seconds = numbers.parse_column(cells, ".")[0] / (
                1000 if column.label.lower().endswith("ms") else 1
            )
        steps = np.diff(seconds[np.abs(seconds) < LARGEST])
        if len(steps) and (step := np.median(steps)) > _LONGEST_RAW_STEP_SECONDS:
            raise InputError(f"{problem}, but one row every {step:.2g} s. {device.raw_advice}")
