"""Scoring recordings with the twin."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.boards import get_adc
from eegscreen.errors import InputError
from eegscreen.frontend import Digitised, FrontEnd, digitise
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions, Signal, canonical_channel, read_signal
from eegscreen.recordings.formats import has_fixed_rate
from eegscreen.recordings.kit import read_front_end
from eegscreen.results import Result
from eegscreen.twin.pool import left_out_of_pool, why_left_out

# An amplifier's own anti-alias filter bends the last tenth below half its rate.
USABLE_SHARE_OF_RATE = 0.45
_SLOWEST_EEG_HZ = 20


def check_rate(path: Path, sfreq: float, band: tuple[float, float]) -> None:
    """Refuse the recording at `path` if its rate, `sfreq` Hz, cannot hold `band` (in Hz)."""
    if sfreq * USABLE_SHARE_OF_RATE < band[1]:
        remedies = [
            "Name a file or a channel with raw EEG" if has_fixed_rate(path) else "Check --rate"
        ]
        if sfreq >= _SLOWEST_EEG_HZ:
            remedies.append("train a model with a lower --band")
        slow = "" if sfreq >= _SLOWEST_EEG_HZ else "too slow for EEG, and "
        raise InputError(
            f"{path} has a sampling rate of {sfreq:g} Hz, {slow}too low for a band up to "
            f"{band[1]:g} Hz, which needs {band[1] / USABLE_SHARE_OF_RATE:.0f} Hz. "
            f"{', or '.join(remedies)}."
        )


def stated_front_end(path: str | Path, signal: Signal) -> FrontEnd | None:
    """The amplifier and ADC that the file at `path`, read as `signal`, says it was made with.

    Returns None unless it is a kit's recording from 0.3.0 on, or an export of one.
    """
    fields = read_front_end(Path(path)) if signal.adc_counts else None
    try:
        return FrontEnd(**fields, adc=get_adc(signal.adc).name) if fields else None
    except ValueError:
        return None  # the figures only describe the samples, which are sound


def filters_differ(front_end: FrontEnd, model: Model) -> bool:
    """Returns whether `front_end` tilts the band of `model` by over 1 dB against the model's own.

    Gain and ADC do not matter, because a model sees only relative power.
    """
    hz = np.linspace(*model.band, 40)

    def decibels(amplifier: FrontEnd) -> NDArray[np.float64]:
        below, above = (amplifier.highpass_hz or 0) / hz, hz / (amplifier.lowpass_hz or np.inf)
        return -10 * np.log10((1 + below**2) * (1 + above**2))

    return bool(np.ptp(decibels(front_end) - decibels(model.front_end)) > 1)


def read_for_model(
    path: str | Path,
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
) -> Signal:
    """Returns one channel of the recording at `path`, in µV or as a kit's counts.

    That is the channel of `model`, unless `channel` names another. `options` give what the file
    leaves unsaid. Raises `InputError` if it cannot be read, or is too slow for the model.
    """
    signal = read_signal(Path(path), channel, options, default_channel=model.channel, shrink=True)
    check_rate(Path(path), signal.sfreq, model.band)
    return signal


def read_counts(
    path: str | Path,
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
    front_end: FrontEnd | None = None,
) -> Digitised:
    """Returns the recording at `path` as a kit's ADC would read it: 12-bit counts at 256 Hz.

    `front_end` is the amplifier to simulate, by default that of `model`. A kit's own recording is
    used as it is. `channel` and `options` are as in `predict`.
    """
    signal = read_for_model(path, model, channel=channel, options=options)
    digitised = digitise(signal, front_end or model.front_end)
    notes = digitised.notes
    if channel and canonical_channel(signal.channel) != canonical_channel(model.channel):
        notes += (f"The model was trained on {model.channel}, and this is {signal.channel}.",)
    if (own := stated_front_end(path, signal)) and filters_differ(own, model):
        notes += (
            f"It was recorded behind the front end {own.name}, whose filters are not those that "
            f"the model was trained behind ({model.front_end.name}). That moves the score.",
        )
    if signal.sfreq * USABLE_SHARE_OF_RATE < 45:
        notes += (f"At {signal.sfreq:g} Hz the upper bands are not fully recorded.",)
    return replace(digitised, notes=notes)


def result_of(outcome: Mapping[str, Any], model: Model, **more: Any) -> Result:
    """Returns the result for an `outcome` that the twin or the firmware gave with `model`.

    `more` are further fields of the result.
    """
    demo = model.demo_reason is not None
    return Result.from_outcome(outcome, model=model.id, evidence=model.evidence, demo=demo, **more)


def score_segments(
    parts: Sequence[twin.Segments],
    model: Model,
    *,
    file: str | None = None,
    notes: tuple[str, ...] = (),
) -> Result:
    """Returns one result of `model` for `parts`, the analysed recordings of one person.

    `file` and `notes` are passed on to the result.
    """
    return result_of(
        twin.outcome(model, parts), model, file=file, notes=notes, recordings=len(parts)
    )


def score_counts(counts: NDArray[np.integer], model: Model, *, adc: str | None = None) -> Result:
    """Returns the result that a kit with `model` gives for 12-bit `counts` at 256 Hz.

    `adc` is the name in the kit's status, which decides what counts as clipped.
    """
    return score_segments([twin.analyse(counts, get_adc(adc).clip)], model)


def analyse_recordings(
    paths: Sequence[str | Path],
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
) -> tuple[list[twin.Segments], tuple[str, ...]]:
    """Returns the segments of one person's recordings at `paths`, and notes for the user.

    A repeated signal counts once, and one that `model` refuses by itself is left out. `channel` and
    `options` are as in `predict`.
    """
    if not paths:
        raise InputError("There is no recording to score. Name at least one file.")
    parts: dict[int, twin.Segments] = {}
    names: list[str] = []
    notes: list[str] = []
    for path in paths:
        digitised = read_counts(path, model, channel=channel, options=options)
        notes += digitised.notes
        key = hash(digitised.counts.tobytes())
        if key in parts:
            notes.append(f"{Path(path).name} repeats an earlier recording, and was left out.")
        else:
            parts[key] = twin.analyse(digitised.counts, digitised.clip)
            names.append(Path(path).name)
    kept = list(parts.values())
    for i in reversed(left_out_of_pool(model.classifier, kept)):
        notes.append(f"{names[i]} {why_left_out(model.classifier, kept.pop(i))}")
    return kept, tuple(dict.fromkeys(notes))


def predict(
    path: str | Path,
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
) -> Result:
    """Returns the result of `model` for the recording at `path`.

    `channel` is by default the model's, and `options` give a rate or unit that the file leaves
    unsaid. A poor signal gives `no_result`; a file that cannot be read raises `InputError`.
    """
    return predict_pooled([path], model, channel=channel, options=options)


def predict_pooled(
    paths: Sequence[str | Path],
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
) -> Result:
    """Returns one result of `model` for `paths`, the recordings of one person.

    Each may be too short by itself. One that is unlike the training data is left out, with a note.
    `channel` and `options` are as in `predict`.
    """
    parts, notes = analyse_recordings(paths, model, channel=channel, options=options)
    return score_segments(parts, model, file=", ".join(map(str, paths)), notes=notes)
