"""One session as a BIDS recording: the EDF file, and the three files that describe it."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from eegscreen import __version__
from eegscreen.bids_export.names import legal_label
from eegscreen.bids_export.tables import tsv
from eegscreen.books import Session
from eegscreen.errors import InputError
from eegscreen.frontend import FrontEnd, to_kit_rate
from eegscreen.recordings import Signal
from eegscreen.recordings.exported import SKIP, ExportedEdf, exported_edf, microvolt_edf
from eegscreen.recordings.kit import front_end_words
from eegscreen.recordings.labels import electrode
from eegscreen.study_view.people import front_end_of
from eegscreen_device.constants import SFREQ

EVENTS_DICTIONARY = {
    "trial_type": {
        "Description": "What is marked. The recordings have no stimuli.",
        "Levels": {
            SKIP: "Nothing was measured here: samples were lost, or the last second of the file "
            "was filled up. The values are a straight line. Leave the span out of any analysis."
        },
    },
    "sample": {"Description": "The span's first sample, counted from 0."},
}
# Ref: hardware/README.md, "Electrodes".
_BEHIND_LEFT_EAR, _BEHIND_RIGHT_EAR = "left mastoid", "right mastoid"


@dataclass(frozen=True, kw_only=True)
class ExportedRecording:
    task: str
    files: dict[str, bytes | str]  # by the end of their names
    gain: str | None  # `measured` or `assumed`; None if no kit made it
    skipped_seconds: float


def export_recording(
    session: Session,
    signal: Signal,
    *,
    dates: bool,
    front_end: FrontEnd | None,
    mains_hz: int | None,
) -> ExportedRecording:
    """`front_end` replaces the session's own, and `mains_hz` serves if the session has none."""
    start = session.time if dates else None
    condition = session.values.get("condition") or "rest"
    task = legal_label(condition) or "other"
    amplifier = front_end_of(session, signal, front_end) if signal.adc_counts else None
    edf = _kit_edf(signal, amplifier, start) if amplifier else _other_edf(session, signal, start)
    about = {
        "TaskName": task,
        "TaskDescription": condition,
        "SamplingFrequency": edf.sfreq,
        "RecordingDuration": (edf.samples - 1) / edf.sfreq,
        "RecordingType": "continuous",
        "EEGChannelCount": 1,
        "EEGReference": _reference(signal),
        "PowerLineFrequency": session.mains_hz or mains_hz or "n/a",
        "SoftwareFilters": "n/a",
        **(_about_the_kit(amplifier) if amplifier else {}),
    }
    channel = {
        "name": edf.channel,
        "type": "EEG",
        "units": "µV",
        "low_cutoff": amplifier and amplifier.highpass_hz,
        "high_cutoff": amplifier and amplifier.lowpass_hz,
        "sampling_frequency": edf.sfreq,
        "reference": about["EEGReference"],
    }
    events = [
        {"onset": at / edf.sfreq, "duration": n / edf.sfreq, "trial_type": SKIP, "sample": at}
        for at, n in edf.skipped
    ]
    return ExportedRecording(
        task=task,
        files={
            "eeg.edf": edf.content,
            "eeg.json": as_json(about),
            "channels.tsv": tsv(list(channel), [channel]),
            "events.tsv": tsv(["onset", "duration", "trial_type", "sample"], events),
        },
        gain=_gain_source(amplifier) if amplifier else None,
        skipped_seconds=sum(n for _, n in edf.skipped) / edf.sfreq,
    )


def as_json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


def _kit_edf(signal: Signal, front_end: FrontEnd, start: datetime | None) -> ExportedEdf:
    return exported_edf(
        signal.data,
        channel=signal.channel,
        counts_per_uv=front_end.counts_per_uv,
        adc=front_end.adc,
        filters=front_end_words(front_end.as_json()),
        start=start,
    )


def _other_edf(session: Session, signal: Signal, start: datetime | None) -> ExportedEdf:
    """A recording that the team added from another device."""
    if not signal.scale_known:
        raise InputError(f"{session.path} has no known scale, so it cannot be written in µV.")
    if signal.sfreq == round(signal.sfreq):
        data, sfreq = signal.data, round(signal.sfreq)
    else:  # an EDF record of one second holds a whole number of samples
        data, sfreq = to_kit_rate(signal), SFREQ
        starts = np.arange(len(data)) * len(signal.data) // len(data)
        data[np.logical_or.reduceat(np.isnan(signal.data), starts)] = np.nan
    return microvolt_edf(data, sfreq, channel=signal.channel, start=start)


def _reference(signal: Signal) -> str:
    first, minus, second = signal.channel.partition("-")
    if minus and electrode(first):
        return second
    return _BEHIND_LEFT_EAR if signal.adc_counts else signal.reference or "n/a"


def _gain_source(front_end: FrontEnd) -> str:
    return "assumed" if front_end.assumed else "measured"


def _about_the_kit(front_end: FrontEnd) -> dict[str, Any]:
    source = _gain_source(front_end)
    corners = {"high-pass": front_end.highpass_hz, "low-pass": front_end.lowpass_hz}
    filters = {
        name: {"cutoff (Hz)": hz, "order": 1, "source": source}
        for name, hz in corners.items()
        if hz
    }
    how = "The gain and the filters were measured with `eegscreen calibrate`."
    if front_end.assumed:
        how = (
            f"The gain and the filters are assumed, from the profile {front_end.name}. "
            f"{front_end.assumed} Amplitudes may be off by a factor of 3; ratios of powers are not "
            "affected by the gain."
        )
    return {
        "Manufacturer": "eegscreen",
        "ManufacturersModelName": f"kit with front end {front_end.name}, ADC {front_end.adc}",
        "SoftwareVersions": f"exported by eegscreen {__version__}",
        "EEGGround": _BEHIND_RIGHT_EAR,
        "EEGPlacementScheme": "10-20",
        "HardwareFilters": filters or "n/a",
        "AmplifierGain": round(front_end.gain, 1),
        "MicrovoltsPerCount": round(1 / front_end.counts_per_uv, 6),
        "GainSource": source,
        "GainDescription": how,
    }
