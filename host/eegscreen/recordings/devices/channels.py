"""Applies a device's description to its binary files, whose channels bear its columns' names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eegscreen.recordings.devices.catalogue import DEVICES
from eegscreen.recordings.devices.description import Device
from eegscreen.recordings.gaps import insert_gaps
from eegscreen.recordings.labels import parse_label
from eegscreen.recordings.source import Source, Trace, join_pieces
from eegscreen.recordings.timing import counter_gaps


def as_described(source: Source) -> Source:
    """`source` with only the device's EEG offered, and the gaps that its other channels show."""
    header = ",".join(channel.label for channel in source.channels)
    for device in DEVICES:
        if device.eeg is not None and re.search(device.signature, header, re.IGNORECASE):
            return _described(source, device)
    return source


def _described(source: Source, device: Device) -> Source:
    def named(pattern: str | None) -> list[int]:
        labels = enumerate(channel.label for channel in source.channels)
        return [at for at, label in labels if pattern and re.fullmatch(pattern, label, re.I)]

    eeg, counters, flags = named(device.eeg), named(device.counter)[:1], named(device.filled_in)[:1]
    channels = tuple(
        replace(
            channel,
            eeg=at in eeg or parse_label(channel.label).is_electrode,
            alias=device.alias(channel.label) if device.alias else None,
        )
        for at, channel in enumerate(source.channels)
    )
    described = replace(source, channels=channels, reference=source.reference or device.reference)
    if not (stored_pieces := source.pieces):
        return described

    def pieces(positions: Sequence[int]) -> Iterator[list[Trace]]:
        last_count = np.full(1, np.nan)
        for piece in stored_pieces([*positions, *flags, *counters]):
            missing = np.zeros(0)
            if counters:
                counts = np.r_[last_count, np.round(piece.pop().data)]
                missing, last_count = counter_gaps(counts)[1:], counts[-1:]
            filled_in = piece.pop().data > 0.5 if flags else np.zeros(0, dtype=bool)
            traces = []
            for data, sfreq in piece:
                if len(filled_in) == len(data):
                    data[filled_in] = np.nan
                before = np.flatnonzero(missing if len(missing) == len(data) else [])
                gapped = insert_gaps(source.path, data, before, missing[before], sfreq)
                traces.append(Trace(gapped, sfreq))
            yield traces

    return replace(described, load=lambda positions: join_pieces(pieces(positions)), pieces=pieces)
