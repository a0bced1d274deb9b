"""One recording: its channels, and what the quality gate makes of one of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen import twin
from eegscreen.frontend import DEFAULT_FRONT_END, FrontEnd, digitise, get_front_end
from eegscreen.inspection.text import facts, listing
from eegscreen.recordings import MissingChannelError, ReadOptions, Signal
from eegscreen.recordings.formats import open_source
from eegscreen.recordings.montage import Derivation, Montage
from eegscreen.recordings.reading import derive_shrunk
from eegscreen.recordings.source import Source
from eegscreen_device.constants import QUALITIES
from eegscreen_device.verdict import shortfall

KIT_CHANNEL = "Fp1"


@dataclass(frozen=True, kw_only=True)
class RecordingReport:
    path: Path
    format: str
    channels: tuple[str, ...]
    """The EEG channels, under the names that --channel takes."""
    stored: tuple[dict[str, Any], ...]
    """Every channel as the file describes it."""
    signal: Signal
    segments: twin.Segments
    notes: tuple[str, ...]

    @property
    def sfreq(self) -> float:
        """The file's rate in Hz. `signal` has a lower one if the recording is very long."""
        return self.signal.stored_sfreq or self.signal.sfreq

    @property
    def seconds(self) -> float:
        return len(self.signal.data) / self.signal.sfreq

    @property
    def unit(self) -> str:
        return "kit counts" if self.signal.adc_counts else self.signal.stored_unit or "unknown"

    @property
    def qualities(self) -> tuple[int, ...]:
        return tuple(np.bincount(self.segments.quality, minlength=len(QUALITIES)).tolist())

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": "recording",
            "file": str(self.path),
            "format": self.format,
            "channels": list(self.channels),
            "stored_channels": list(self.stored),
            "channel": self.signal.channel,
            "sfreq": self.sfreq,
            "unit": self.unit,
            "reference": self.signal.reference,
            "seconds": round(self.seconds, 3),
            "usable_seconds": self.segments.clean_seconds,
            "segments": dict(zip(QUALITIES, self.qualities, strict=True)),
            "reason": shortfall(self.qualities),
            "notes": list(self.notes),
        }

    def describe(self) -> str:
        others = [channel["name"] for channel in self.stored if not channel["eeg"]]
        reason = shortfall(self.qualities)
        usable = f"{self.segments.clean_seconds} s"
        rows = {
            "File": str(self.path),
            "Format": self.format,
            "Channels": listing(self.channels),
            "Not EEG": listing(others) if others else None,
            "Examined": self.signal.channel,
            "Rate": f"{self.sfreq:g} Hz",
            "Unit": self.unit,
            "Reference": self.signal.reference or "not stated",
            "Length": f"{self.seconds:,.1f} s",
            "Usable": f"{usable}, too little for a result ({reason})" if reason else usable,
            "Segments": describe_qualities(self.qualities),
        }
        return facts(rows, self.notes)

    def plot(self, path: Path) -> None:
        """Draw the trace and the spectrum to `path` (.png, .svg or .pdf)."""
        from eegscreen.inspection.picture import save_picture

        save_picture(self.signal, self.segments, self.path.name, Path(path))


def describe_qualities(counts: tuple[int, ...]) -> str:
    named = zip(counts, QUALITIES, strict=True)
    return ", ".join(f"{n:,} {name.replace('_', ' ')}" for n, name in named if n) or "none"


def inspect_recording(
    path: Path,
    channel: str | None = None,
    options: ReadOptions | None = None,
    *,
    front_end: FrontEnd | None = None,
    default_channel: str = KIT_CHANNEL,
) -> RecordingReport:
    """Return what was understood of the recording at `path`, and how much of it is usable.

    It examines `channel`; with None, `default_channel` or else the file's first EEG channel.
    `options` has the rate and the unit, where the file lacks them. The signal is judged as a kit
    would see it behind `front_end`, by default the EXG Pill.
    """
    path, options = Path(path), options or ReadOptions()
    source = open_source(path, options)
    montage = Montage(source)
    derivation = montage.choose(channel) if channel else _usual(montage, default_channel)
    signal = derive_shrunk(source, derivation, options)
    digitised = digitise(signal, front_end or get_front_end(DEFAULT_FRONT_END))
    return RecordingReport(
        path=path,
        format=source.format,
        channels=montage.eeg_names,
        stored=_stored(source, montage, signal.stored_sfreq or signal.sfreq),
        signal=signal,
        segments=twin.analyse(digitised.counts, digitised.clip),
        notes=digitised.notes,
    )


def _usual(montage: Montage, default: str) -> Derivation:
    try:
        return montage.choose(None if len(montage.eeg) == 1 else default)
    except MissingChannelError:
        if not (positions := montage.scalp_positions()):
            raise
        return montage.single(positions[0])


def _stored(source: Source, montage: Montage, sfreq: float) -> tuple[dict[str, Any], ...]:
    eeg = set(montage.eeg)
    return tuple(
        {
            "name": name,
            "label": stored.label,
            "sfreq": stored.sfreq or sfreq,
            "unit": stored.unit or None,
            "eeg": position in eeg,
        }
        for position, (name, stored) in enumerate(zip(montage.names, source.channels, strict=True))
    )
