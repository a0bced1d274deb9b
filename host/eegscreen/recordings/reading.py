"""Reads derivations from a recording of any format."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from eegscreen.errors import InputError
from eegscreen.recordings.formats import open_source
from eegscreen.recordings.gaps import describe_gaps
from eegscreen.recordings.limits import check_length
from eegscreen.recordings.montage import Derivation, Montage
from eegscreen.recordings.scale import find_scale
from eegscreen.recordings.source import Samples, Source
from eegscreen.recordings.types import ReadOptions, Recording, Signal

# No amplifier gives more; beyond it, sums of squares overflow.
_LARGEST_VALUE = 1e15


def read_signal(
    path: Path,
    channel: str | None,
    options: ReadOptions | None = None,
    *,
    default_channel: str | None = None,
) -> Signal:
    """One channel (`Fp1`) or difference (`Fp1-Fp2`), with only the channels needed loaded.

    With `channel` None it is `default_channel` if the file has that, or else the file's only
    channel. Raises MissingChannelError, MissingRateError or another InputError.
    """
    options = options or ReadOptions()
    source = open_source(Path(path), options)
    return derive(source, [Montage(source).choose(channel, default_channel)], options)[0]


def read_recording(
    path: Path, channels: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Recording:
    """The named channels, or all that are EEG, at the lowest of their rates."""
    options = options or ReadOptions()
    source = open_source(Path(path), options)
    montage = Montage(source)
    if channels is None:
        derivations = [montage.single(position) for position in montage.scalp_positions()]
    else:
        derivations = [montage.choose(channel) for channel in channels]
    if not derivations:
        raise InputError(f"There is no EEG channel to read in {path}. Name the channels to use.")
    signals = derive(source, derivations, options)
    return Recording(
        data=np.stack([signal.data for signal in signals]),
        sfreq=signals[0].sfreq,
        ch_names=tuple(signal.channel for signal in signals),
        scale_known=all(signal.scale_known for signal in signals),
        notes=tuple(dict.fromkeys(note for signal in signals for note in signal.notes)),
    )


def channel_names(path: Path, options: ReadOptions | None = None) -> tuple[str, ...]:
    """The canonical names of the channels that `read_recording` gives by default."""
    montage = Montage(open_source(Path(path), options or ReadOptions()))
    return tuple(montage.names[position] for position in montage.scalp_positions())


def derive(source: Source, derivations: Sequence[Derivation], options: ReadOptions) -> list[Signal]:
    """Load what the derivations need and add it up, all at one rate and length."""
    positions = sorted({position for d in derivations for position, _ in d.terms})
    stored = {position: source.channels[position] for position in positions}
    for channel in stored.values():
        check_length(source.path, channel.samples, channel.sfreq)
    sfreq = min(channel.sfreq for channel in stored.values())
    loaded, scales = dict(zip(positions, source.load(positions), strict=True)), {}
    notes = list(source.notes)
    for position, data in loaded.items():
        data[~((data < _LARGEST_VALUE) & (data > -_LARGEST_VALUE))] = np.nan
        given = None if source.from_kit else options.unit
        scales[position] = find_scale(source.path, stored[position], data, given)
        data *= scales[position].microvolts
        if stored[position].sfreq != sfreq:
            loaded[position] = _downsample(data, stored[position].sfreq, sfreq)
            notes.append(f"Its channels differ in rate, and are brought to {sfreq:g} Hz.")
    length = min(len(data) for data in loaded.values())
    signals = []
    for derivation in derivations:
        used = [scales[position] for position, _ in derivation.terms]
        if len({scale.unit is None for scale in used}) > 1:
            raise InputError(
                f"{source.path} gives a unit for only some of the channels in {derivation.name}, "
                "so they cannot be subtracted. Give the unit of all with --unit."
            )
        (first, sign), *others = derivation.terms
        data = loaded[first][:length] if sign > 0 else -loaded[first][:length]
        for position, sign in others:
            data = data + sign * loaded[position][:length]
        told = [*notes, *derivation.notes, *(s.note for s in used), describe_gaps(data, sfreq)]
        signals.append(
            Signal(
                data=data,
                sfreq=sfreq,
                channel=derivation.name,
                scale_known=source.from_kit or used[0].unit is not None,
                adc_counts=source.from_kit,
                reference=derivation.reference,
                notes=tuple(dict.fromkeys(note for note in told if note)),
            )
        )
    return signals


def _downsample(data: Samples, sfreq: float, target: float) -> Samples:
    """NaN spreads through the filter, so a gap stays a gap."""
    from scipy.signal import resample_poly

    ratio = Fraction(target / sfreq).limit_denominator(10_000) or Fraction(1, 10_000)
    return resample_poly(data, ratio.numerator, ratio.denominator, padtype="edge")
