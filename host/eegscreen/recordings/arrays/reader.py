"""Finds the samples, the rate and the channels' names among a file's variables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import checks, limits, timeline
from eegscreen.recordings.arrays.variables import Variables, read_variables
from eegscreen.recordings.labels import parse_label
from eegscreen.recordings.source import Source, Stored, Trace
from eegscreen.recordings.text.layout import SAMPLE_ROWS, Column, find_columns, is_lone_column
from eegscreen.recordings.units import parse_unit

_RATE = re.compile(
    r"(?:eeg)?(?:fs|sr|sf|srate|sfreq|fsample|rate|samp(?:le|ling)?(?:rate|freq|frequency))(?:hz)?"
)
_NAMES = re.compile(r"(?:ch|chan|channel|electrode|elec)s?(?:name|label)?s?|c?labs?|labels?|names?")
_UNIT = re.compile(r"units?")
_FEWEST_SAMPLES = 64
_ADVICE = "Save one person's continuous recording as one array of channels and samples."


def open_array(path: Path, rate: float | None) -> Source:
    kind, variables = read_variables(path)
    name, matrix = _samples(path, variables)
    limits.check_channel_count(path, matrix.shape[1])
    limits.check_held_length(path, len(matrix), limits.MAX_ARRAY_SAMPLES)
    columns, arrays = _columns(variables, name, matrix)
    offered = [column for column in columns if column.role in ("signal", "other")]
    if not offered:
        raise InputError(f"{path} holds no array of samples. {_ADVICE}")
    stated, notes = _stated_rate(variables), list[str]()

    def values(column: Column) -> NDArray[np.float64]:
        return arrays[column.position].astype(np.float64)

    def load(positions: Sequence[int]) -> list[Trace]:
        rows = timeline.Rows(
            channels=[values(offered[at]) for at in positions],
            keepers=[
                timeline.Keeper(c.label, values(c), c.role == "counter")
                for c in columns
                if c.role in ("time", "counter")
            ],
            tags=[
                checks.Tag.of_array(c.label, arrays[c.position])
                for c in columns
                if c.role in ("other", "text")
            ],
            is_lone_column=is_lone_column(columns),
        )
        return timeline.lay_out(path, rows, rate, stated, notes)

    channels = tuple(Stored(label=c.label, unit=c.unit, eeg=c.role == "signal") for c in offered)
    return Source(path=path, format=kind, channels=channels, load=load, notes=notes)


def _last_name(name: str) -> str:
    return name.rpartition(".")[2]


def _named(variables: Variables, names: re.Pattern[str]) -> list[NDArray[Any]]:
    keys = (re.sub(r"[\W_]", "", _last_name(name).casefold()) for name in variables)
    return [x for key, x in zip(keys, variables.values(), strict=True) if names.fullmatch(key)]


def _samples(path: Path, variables: Variables) -> tuple[str, NDArray[Any]]:
    """The largest array, with the shape (samples, channels). Time is its longer axis."""
    arrays = {
        name: array
        for name, array in variables.items()
        if array.dtype.kind != "U" and max(array.shape, default=0) >= _FEWEST_SAMPLES
        if _last_name(name) != "icaact"  # EEGLAB's components, which have the data's shape
    }
    if not arrays:
        raise InputError(f"{path} holds no array of samples. {_ADVICE}")
    name = max(arrays, key=lambda name: arrays[name].size)
    largest = arrays[name]
    if largest.ndim > 2:
        shape = " × ".join(map(str, largest.shape))
        raise InputError(f"{path} holds epochs or several recordings ({shape}). {_ADVICE}")
    # Other arrays of as many channels, or other cells, are other people, trials or conditions.
    rivals = [
        other
        for other, array in arrays.items()
        if other == name
        or (array.ndim == 2 and min(array.shape) == min(largest.shape) < max(array.shape) / 2)
        or (array.ndim == largest.ndim == 1 and len(largest) / 4 < len(array) < len(largest))
        or ("{" in other and other.partition("{")[0] == name.partition("{")[0])
    ]
    if len(rivals) > 1:
        raise InputError(
            f"{path} holds {len(rivals):,} arrays of samples ({', '.join(rivals[:4])}), which may "
            f"be epochs or several people. {_ADVICE}"
        )
    if largest.ndim == 1:
        return name, largest[:, None]
    return name, largest if len(largest) > largest.shape[1] else largest.T


def _columns(
    variables: Variables, name: str, matrix: NDArray[Any]
) -> tuple[list[Column], list[NDArray[Any]]]:
    """The columns of the matrix, then the vectors of its length, such as time stamps."""
    texts = {name: array for name, array in variables.items() if array.dtype.kind == "U"}
    units = [[parse_unit(str(x).strip()) for x in array.flat] for array in _named(texts, _UNIT)]
    unit = next((each[0] for each in units if len(set(each)) == 1 and each[0]), None)
    labels = [x for x in _named(texts, _NAMES) if x.size == matrix.shape[1]]
    labels += [x for x in texts.values() if x.size == matrix.shape[1] and _are_electrodes(x)]
    header = [label.strip() for label in labels[0].flat] if labels else []
    vectors = {n: x for n, x in variables.items() if x.shape == (len(matrix),)}
    # With no matrix, each channel is a vector that bears its name.
    if name in vectors and (header or len(vectors) == 1) and not _are_electrodes(np.array(name)):
        del vectors[name]
    elif name in vectors:
        matrix = matrix[:, :0]

    def described(header: list[str], arrays: list[NDArray[Any]]) -> list[Column]:
        starts = (map(str, array[:SAMPLE_ROWS].tolist()) for array in arrays)
        return list(find_columns(header, [], list(map(list, zip(*starts, strict=True))), unit))

    own = list(matrix.T)
    columns = described(header, own) if own else []
    for each in (each for each in units if len(each) == len(own)):
        columns = [replace(c, unit=each[c.position] or c.unit) for c in columns]
    for column in described(list(map(_last_name, vectors)), list(vectors.values())):
        is_beside = own and column.role == "signal" and not parse_label(column.label).is_electrode
        role = "other" if is_beside else column.role
        columns.append(replace(column, position=len(own) + column.position, role=role))
    return columns, [*own, *vectors.values()]


def _are_electrodes(texts: NDArray[Any]) -> bool:
    return 2 * sum(parse_label(_last_name(text)).is_electrode for text in texts.flat) > texts.size


def _stated_rate(variables: Variables) -> float | None:
    scalars = [x for x in _named(variables, _RATE) if x.dtype.kind != "U"]
    rates = {float(x) for each in scalars for x in np.unique(each)[:2] if 0 < x < np.inf}
    return rates.pop() if len(rates) == 1 else None
