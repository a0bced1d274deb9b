"""One session's signal in µV, with the stretches that the quality gate rejected."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import spectrogram

from eegscreen import twin
from eegscreen.errors import InputError
from eegscreen.frontend import to_kit_rate
from eegscreen.overview.quality import segments_of
from eegscreen.recordings.exported import resting_count
from eegscreen.study_view.people import day_of, front_end_of, read_study_signal, view_study
from eegscreen_device import constants as c

_LONGEST_S = 1800  # of what is sent to be drawn


def session_trace(folder: Path, file: str) -> dict[str, Any]:
    """Returns the session whose `file` the overview of `folder` lists, as a JSON object.

    `samples` are µV at 256 Hz, with None for a lost one, and end after half an hour. `rejected`
    gives the seconds that lie in no clean segment, with the cause. `spectrum` is in dB of
    µV²/Hz; it is None in a blind study, because it would hint at the score. Raises `InputError`
    for a file that is not the study's, or whose person has withdrawn.
    """
    study = view_study(folder)
    session = next((s for s in study.books.sessions if s.file == file and not s.withdrawn), None)
    if session is None:
        raise InputError(
            f'The study in {folder} has no session "{file}". Choose one that it lists.'
        )
    signal = read_study_signal(session.path, study.channel)
    segments, front_end = segments_of(signal), front_end_of(session, signal)
    if signal.adc_counts:
        microvolts = (signal.data - resting_count(signal.data)) / front_end.counts_per_uv
    else:
        microvolts = to_kit_rate(signal)
    measured = front_end.assumed is None if signal.adc_counts else signal.scale_known
    shown = microvolts[: _LONGEST_S * c.SFREQ].round(1).tolist()
    return {
        "file": session.file,
        "subject": session.subject,
        "kit": session.device or None,
        "seq": session.seq,
        "day": day_of(session),
        "channel": signal.channel,
        "sfreq": c.SFREQ,
        "seconds": round(len(microvolts) / c.SFREQ, 1),
        "usable_seconds": segments.clean_seconds,
        "reason": twin.gather([segments]).shortfall,
        "unit": "µV",
        "gain": "measured" if measured else "assumed",
        "samples": [None if math.isnan(value) else value for value in shown],
        "rejected": _rejected(segments),
        "blind": study.blind,
        "spectrum": None if study.blind else _spectrum(microvolts, segments),
    }


def _rejected(segments: twin.Segments) -> list[dict[str, Any]]:
    """Second `i` lies in segments `i - 1` and `i`, and is used if either of them is clean."""
    quality = segments.quality.tolist()
    pairs = zip(quality[:1] + quality, quality + quality[-1:], strict=True)
    causes = [c.CLEAN if c.CLEAN in pair else pair[1] for pair in pairs]
    stretches, start = [], 0
    for cause, seconds in groupby(causes):
        end = start + len(list(seconds))
        if cause != c.CLEAN:
            stretches.append({"start": start, "end": end, "cause": c.QUALITIES[cause]})
        start = end
    return stretches


def _spectrum(microvolts: np.ndarray, segments: twin.Segments) -> dict[str, list[float]] | None:
    """Welch's estimate over the clean segments, from 0.5 to 45 Hz."""
    clean = np.flatnonzero(segments.clean)
    if not len(clean):
        return None
    hz, _, power = spectrogram(np.nan_to_num(microvolts), c.SFREQ, "hann", c.SEGMENT, c.HOP)
    shown = slice(1, c.TOP_BIN + 1)
    decibels = 10 * np.log10(power[shown][:, clean].mean(axis=1) + 1e-12)
    return {"hz": hz[shown].tolist(), "db": decibels.round(2).tolist()}
