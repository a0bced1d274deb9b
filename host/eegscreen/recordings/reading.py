"""Reads derivations from a recording of any format."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings.formats import file_errors, open_source
from eegscreen.recordings.gaps import describe_gaps
from eegscreen.recordings.montage import Derivation, Montage
from eegscreen.recordings.scale import find_clipping, find_scale
from eegscreen.recordings.source import Samples, Source, Trace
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
    with file_errors(source.path), np.errstate(all="ignore"):
        traces = source.load(positions)
    sfreq = float(min(trace.sfreq for trace in traces))
    notes = list(source.notes)
    if any(trace.sfreq != sfreq for trace in traces):
        notes.append(f"Its channels differ in rate, and are brought to {sfreq:g} Hz.")
    if options.rate is not None and not np.isclose(options.rate, sfreq):
        notes.append(f"Its header gives {sfreq:g} Hz, so --rate {options.rate:g} is not used.")
    loaded = {
        position: _prepare(source, position, trace, sfreq, options)
        for position, trace in zip(positions, traces, strict=True)
    }
    length = min(len(channel.data) for channel in loaded.values())
    signals = []
    for derivation in derivations:
        used = [loaded[position] for position, _ in derivation.terms]
        if len({channel.unit is None for channel in used}) > 1:
            raise InputError(
                f"{source.path} gives a unit for only some of the channels in {derivation.name}, "
                "so they cannot be subtracted. Give the unit of all with --unit."
            )
        terms = (
            channel.data[:length] if sign > 0 else -channel.data[:length]
            for channel, (_, sign) in zip(used, derivation.terms, strict=True)
        )
        data = reduce(np.add, terms)
        masks = [channel.clipped[:length] for channel in used if channel.clipped is not None]
        told: list[str | None] = [
            *notes,
            *derivation.notes,
            *(note for channel in used for note in channel.notes),
        ]
        told.append(describe_gaps(data, sfreq))
        signals.append(
            Signal(
                data=data,
                sfreq=sfreq,
                channel=derivation.name,
                scale_known=source.from_kit or used[0].unit is not None,
                adc_counts=source.from_kit,
                adc=source.adc,
                reference=derivation.reference,
                notes=tuple(dict.fromkeys(note for note in told if note)),
                stored_unit=used[0].unit,
                clipped=reduce(np.logical_or, masks) if masks else None,
            )
        )
    return signals


class _Channel(NamedTuple):
    data: Samples
    unit: str | None
    clipped: NDArray[np.bool_] | None
    notes: tuple[str | None, ...]


def _prepare(
    source: Source, position: int, trace: Trace, sfreq: float, options: ReadOptions
) -> _Channel:
    """One stored channel in µV at `sfreq`."""
    stored, data = source.channels[position], trace.data
    if source.from_kit:
        return _Channel(data, None, None, ())
    data[~((data < _LARGEST_VALUE) & (data > -_LARGEST_VALUE))] = np.nan
    scale = find_scale(source.path, stored, data, options.unit)
    clipped = find_clipping(data)
    data *= scale.microvolts
    if trace.sfreq != sfreq:
        data = _downsample(data, trace.sfreq, sfreq)
        if clipped is not None:
            places = (np.flatnonzero(clipped) * sfreq / trace.sfreq).astype(int)
            clipped = np.isin(np.arange(len(data)), places)
    return _Channel(data, scale.unit, clipped, (stored.note, scale.note))


def _downsample(data: Samples, sfreq: float, target: float) -> Samples:
    """NaN spreads through the filter, so a gap stays a gap."""
    from scipy.signal import resample_poly

    ratio = Fraction(target / sfreq).limit_denominator(10_000) or Fraction(1, 10_000)
    return resample_poly(data, ratio.numerator, ratio.denominator, padtype="edge")
