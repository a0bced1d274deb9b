"""A cohort as spectrograms."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from mne.filter import resample

from eegscreen.cohorts import Cohort
from eegscreen.errors import InputError
from eegscreen.recordings import Recording
from eegscreen.studies.protocol import Rows
from eegscreen.studies.signals import measure, reader_of, usual_channels
from eegscreen.studies.spectrogram_cnn.spectrograms import (
    Images,
    low_band_spectrograms,
    resize,
    segment_spectrograms,
)

# Above this, muscle and the amplifier's filters can tell groups apart as well as the brain does.
LOW_BAND_HZ = 20.0


@dataclass(frozen=True, kw_only=True)
class Dataset:
    images: Images  # dB, from 0 Hz to half of `sfreq`
    low_images: Images  # the same segments, from 0 Hz to LOW_BAND_HZ
    rows: Rows
    sfreq: float
    channels: tuple[str, ...]
    notes: tuple[str, ...] = ()


def read_dataset(cohort: Cohort, shape: tuple[int, int]) -> Dataset:
    channels = usual_channels(cohort.entries)
    if not channels:
        raise InputError(
            f"The recordings of {cohort.path} have no channel in common. "
            "List recordings with the same montage."
        )
    read = partial(measure, cohort.entries, reader_of(channels))
    measured = read(partial(_images, shape=shape))
    rates = {rate for rate, _, _ in measured.values}
    notes = []
    if len(rates) > 1:
        # A row of the image must be the same frequency for everyone.
        measured = read(partial(_images, shape=shape, sfreq=min(rates)))
        notes.append(f"The recordings differ in rate, so all are resampled to {min(rates):g} Hz.")
    _, images, low_images = zip(*measured.values, strict=True)
    owners = [entry for entry, own in zip(measured.entries, images, strict=True) for _ in own]
    return Dataset(
        images=np.concatenate(images),
        low_images=np.concatenate(low_images),
        rows=Rows.of(owners),
        sfreq=min(rates),
        channels=channels,
        notes=(*measured.notes, *notes),
    )


def _images(
    recording: Recording, shape: tuple[int, int], sfreq: float | None = None
) -> tuple[float, Images, Images]:
    data, sfreq = recording.data, sfreq or recording.sfreq
    if sfreq != recording.sfreq:
        data = resample(data, up=sfreq, down=recording.sfreq, npad="auto", verbose="error")
    full = segment_spectrograms(data, sfreq)
    low = low_band_spectrograms(data, sfreq, LOW_BAND_HZ)
    return sfreq, resize(full, shape), resize(low, shape)
