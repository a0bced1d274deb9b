"""Reads a cohort as multichannel recordings, and keeps count of what had to be left out."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from eegscreen.cohorts import Entry
from eegscreen.errors import InputError
from eegscreen.progress import track
from eegscreen.recordings import MissingRateError, Recording, channel_names, read_recording

T = TypeVar("T")

_FLAT_SECONDS = 0.5
_SHORTEST_SECONDS = 2.0
_MAINS_HZ, _NOTCH_WIDTH_HZ = 50.0, 3.0
_PASS_BAND_HZ = (0.5, 45.0)
_LOWEST_RATE_HZ = 100.0


class UnusableError(InputError):
    """A recording fails a study's quality control. The message is the reason alone."""


@dataclass(frozen=True, kw_only=True)
class Measured(Generic[T]):
    """One value for each usable recording."""

    entries: list[Entry]
    values: list[T]
    rejected: list[tuple[Entry, str]]
    notes: list[str]


def measure(
    entries: Sequence[Entry], read: Callable[[Entry], Recording], compute: Callable[[Recording], T]
) -> Measured[T]:
    """`compute` of the longest unbroken stretch of each recording, holding one at a time."""
    kept, values, rejected, trimmed = [], [], [], 0
    for entry in track(entries, "Reading recordings"):
        try:
            whole = read(entry)
            recording = longest_stretch(whole)
            values.append(compute(recording))
        except MissingRateError:
            raise
        except InputError as error:
            rejected.append((entry, str(error)))
            continue
        kept.append(entry)
        trimmed += recording.data.shape != whole.data.shape
    if not kept:
        entry, reason = rejected[0]
        first = "" if str(entry.path) in reason else f"The first is {entry.path}: "
        raise InputError(f"No recording is usable. {first}{reason}")
    notes = [f"Left out {entry.path.name}: {reason}" for entry, reason in rejected]
    if trimmed:
        notes.append(
            f"{trimmed} of {len(kept)} recordings have a gap or a flat stretch; "
            "only the longest unbroken part of each is used."
        )
    return Measured(entries=kept, values=values, rejected=rejected, notes=notes)


def usual_channels(entries: Sequence[Entry]) -> tuple[str, ...]:
    """The channels that at least nine in ten readable recordings have."""
    counts: Counter[str] = Counter()
    errors = []
    for entry in entries:
        try:
            counts.update(channel_names(entry.path, entry.options))
        except InputError as error:
            errors.append(error)
    if len(errors) == len(entries):
        raise errors[0]
    enough = 0.9 * (len(entries) - len(errors))
    return tuple(name for name, count in counts.items() if count >= enough)


def reader_of(channels: Sequence[str]) -> Callable[[Entry], Recording]:
    return lambda entry: read_recording(entry.path, channels, entry.options)


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """(start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def longest_stretch(recording: Recording) -> Recording:
    """The longest part with no gap in any channel, and no stretch where all stand still."""
    data = recording.data
    good = np.isfinite(data.sum(axis=0))
    still = _runs((np.diff(data, axis=1) == 0).all(axis=0))
    for start, stop in still[still[:, 1] - still[:, 0] >= _FLAT_SECONDS * recording.sfreq]:
        good[start : stop + 1] = False
    start, stop = max(_runs(good), key=lambda run: run[1] - run[0], default=(0, 0))
    if stop - start < _SHORTEST_SECONDS * recording.sfreq:
        raise UnusableError(
            f"It has under {_SHORTEST_SECONDS:g} s of signal without a gap or a flat stretch. "
            "Use longer recordings."
        )
    return replace(recording, data=data[:, start:stop])


def filter_and_resample(recording: Recording, sfreq: float) -> NDArray[np.float64]:
    """A zero-phase Butterworth of order 4 over 0.5 to 45 Hz, a 50 Hz notch, then the new rate."""
    rate = recording.sfreq
    if rate < _LOWEST_RATE_HZ:
        raise UnusableError(
            f"At {rate:g} Hz it does not hold the gamma band. "
            f"Use recordings at {_LOWEST_RATE_HZ:g} Hz or more."
        )
    sections = signal.butter(4, _PASS_BAND_HZ, "bandpass", fs=rate, output="sos")
    if rate > 2 * _MAINS_HZ + _NOTCH_WIDTH_HZ:
        notch = signal.iirnotch(_MAINS_HZ, _MAINS_HZ / _NOTCH_WIDTH_HZ, fs=rate)
        sections = np.vstack([sections, signal.tf2sos(*notch)])
    # The high-pass rings for seconds, and SciPy's default padding is a few dozen samples.
    padding = min(recording.data.shape[1] - 1, round(4 * rate))
    data = signal.sosfiltfilt(sections, recording.data, padtype="even", padlen=padding)
    if rate == sfreq:
        return data
    from mne.filter import resample

    return resample(data, up=sfreq, down=rate, npad="auto", verbose="error")


def average_reference(data: NDArray[np.float64]) -> NDArray[np.float64]:
    """Channels less their mean. A lone channel stays as it is, since it would cancel."""
    return data - data.mean(axis=0) if len(data) > 1 else data
