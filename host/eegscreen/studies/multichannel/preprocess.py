"""The paper's preprocessing and quality control."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import fisher_exact

from eegscreen.cohorts import Entry
from eegscreen.recordings import Recording, channel_names, read_recording
from eegscreen.studies.multichannel.features import CHANNELS, FRONTAL, SEGMENT, SFREQ, extract
from eegscreen.studies.protocol import Floats
from eegscreen.studies.signals import (
    Measured,
    UnusableError,
    average_reference,
    filter_and_resample,
)

FEWEST_CHANNELS = 10
PIECE_SECONDS = 5
_MOST_PIECES = 12  # the paper has 12.6 recordings a person


@dataclass(frozen=True, kw_only=True)
class RecordingFeatures:
    lacking: tuple[str, ...]
    whole: Floats
    frontal: Floats
    pieces: list[Floats]  # of the first few stretches of PIECE_SECONDS


def read_paper_channels(entry: Entry) -> Recording:
    """Those of the 16 channels that the recording has. One that never moves counts as missing."""
    available = channel_names(entry.path, entry.options)
    present = [channel for channel in CHANNELS if channel in available]
    _check_channels(present)
    recording = read_recording(entry.path, present, entry.options)
    alive = np.nansum(np.abs(np.diff(recording.data)), axis=1) > 0
    present = [channel for channel, moves in zip(present, alive, strict=True) if moves]
    _check_channels(present)
    return replace(recording, data=recording.data[alive], ch_names=tuple(present))


def _check_channels(present: list[str]) -> None:
    if len(present) < FEWEST_CHANNELS:
        raise UnusableError(
            f"It has {len(present)} of the paper's 16 channels, and lacks "
            f"{', '.join(c for c in CHANNELS if c not in present)}. "
            f"Use recordings with at least {FEWEST_CHANNELS} of them."
        )


def _prepared(recording: Recording) -> Floats:
    data = filter_and_resample(recording, SFREQ)
    if data.shape[1] < SEGMENT:
        raise UnusableError(f"It has under {SEGMENT} samples at {SFREQ} Hz. Use longer recordings.")
    return data


def _montage(data: Floats, names: Sequence[str], wanted: Sequence[str]) -> Floats:
    """The wanted channels against their own average, with zeros for those that are missing."""
    present = [channel for channel in wanted if channel in names]
    padded = np.zeros((len(wanted), data.shape[1]))
    padded[[wanted.index(channel) for channel in present]] = average_reference(
        data[[names.index(channel) for channel in present]]
    )
    return padded


def recording_features(recording: Recording) -> RecordingFeatures:
    data, names = _prepared(recording), recording.ch_names
    whole, size = _montage(data, names, CHANNELS), PIECE_SECONDS * SFREQ
    count = min(whole.shape[1] // size, _MOST_PIECES)
    return RecordingFeatures(
        lacking=tuple(channel for channel in CHANNELS if channel not in names),
        whole=extract(whole),
        frontal=extract(_montage(data, names, FRONTAL), FRONTAL),
        pieces=[extract(whole[:, i * size : (i + 1) * size]) for i in range(count)],
    )


def single_channel_features(recording: Recording) -> Floats:
    return extract(_prepared(recording), recording.ch_names)


def quality_control(measured: Measured[RecordingFeatures]) -> dict[str, Any]:
    """Rejections in each class, whether their rates differ, and the channels that are lacking."""
    kept = Counter(entry.label for entry in measured.entries)
    rejected = Counter(entry.label for entry, _ in measured.rejected)
    table = [[kept[label], rejected[label]] for label in (1, 0)]
    return {
        "patients": {"kept": kept[1], "rejected": rejected[1]},
        "controls": {"kept": kept[0], "rejected": rejected[0]},
        "fisher_p": float(fisher_exact(table).pvalue),
        "lacking_channels": dict(Counter(c for value in measured.values for c in value.lacking)),
    }
