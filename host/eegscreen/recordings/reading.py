"""Reads derivations from a recording of any format."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import checks
from eegscreen.recordings.clipping import find_clipping
from eegscreen.recordings.formats import file_errors, open_source
from eegscreen.recordings.gaps import describe_gaps
from eegscreen.recordings.long_channels import LONG_SAMPLES, LongChannel
from eegscreen.recordings.montage import Derivation, Montage
from eegscreen.recordings.resampling import join
from eegscreen.recordings.scale import Scale, find_scale
from eegscreen.recordings.source import Samples, Source, Trace, without_wild_values
from eegscreen.recordings.types import ReadOptions, Recording, Signal
from eegscreen.recordings.units import COUNTS
from eegscreen.recordings.wrapping import undo_wrapping
from eegscreen_device.constants import SFREQ


def read_signal(
    path: Path,
    channel: str | None,
    options: ReadOptions | None = None,
    *,
    default_channel: str | None = None,
    shrink: bool = False,
) -> Signal:
    """Return one channel of the recording at `path`, in µV where its scale is known.

    `channel` is a name ("Fp1") or a difference ("Fp1-Fp2"). With None it is `default_channel` if
    the file has that, or else the file's only channel. `options` has the rate and the unit, where
    the file lacks them. With `shrink`, a very long recording that is faster than the kit's 256 Hz
    is brought to that rate as it is read, which bounds the memory.

    Raises MissingChannelError, MissingRateError or another InputError.
    """
    options = options or ReadOptions()
    source = open_source(Path(path), options)
    derivation = Montage(source).choose(channel, default_channel)
    if shrink:
        return derive_shrunk(source, derivation, options)
    return derive(source, [derivation], options)[0]


def read_recording(
    path: Path, channels: Sequence[str] | None = None, options: ReadOptions | None = None
) -> Recording:
    """Return the `channels` of the recording at `path`, at the lowest of their rates.

    With None they are all that are EEG. `options` is as for `read_signal`.
    """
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
    """Return the names of the channels that `read_recording` gives for `path` and `options`."""
    montage = Montage(open_source(Path(path), options or ReadOptions()))
    return tuple(montage.names[position] for position in montage.scalp_positions())


def derive(source: Source, derivations: Sequence[Derivation], options: ReadOptions) -> list[Signal]:
    """Load what the derivations need and add it up, all at one rate and length."""
    positions = sorted({position for d in derivations for position, _ in d.terms})
    return _derive(source, derivations, _load(source, positions), options)


def derive_shrunk(source: Source, derivation: Derivation, options: ReadOptions) -> Signal:
    """As `derive`, but a long recording is held at 256 Hz at most, and only as the sum."""
    positions = sorted({position for position, _ in derivation.terms})
    stored, stream = [source.channels[position] for position in positions], source.pieces
    channels: dict[int, tuple[Iterable[Samples], float]]
    if stream and not source.from_kit and any((c.samples or 0) > LONG_SAMPLES for c in stored):
        channels = {
            at: ((piece[0].data for piece in stream([at])), channel.sfreq or SFREQ)
            for at, channel in zip(positions, stored, strict=True)
        }
    else:
        traces = _load(source, positions)
        if source.from_kit or all(len(trace.data) <= LONG_SAMPLES for trace in traces.values()):
            return _derive(source, [derivation], traces, options)[0]
        channels = {at: ([trace.data], trace.sfreq) for at, trace in traces.items()}
    with file_errors(source.path), np.errstate(all="ignore"):
        return _derive_long(source, derivation, channels, options)


class _Facts(NamedTuple):
    """What reading a stored channel showed."""

    scale: Scale
    clipped: NDArray[np.bool_] | None
    notes: tuple[str | None, ...]


def _load(source: Source, positions: list[int]) -> dict[int, Trace]:
    with file_errors(source.path), np.errstate(all="ignore"):
        return dict(zip(positions, source.load(positions), strict=True))


def _derive(
    source: Source,
    derivations: Sequence[Derivation],
    traces: dict[int, Trace],
    options: ReadOptions,
) -> list[Signal]:
    rates = [trace.sfreq for trace in traces.values()]
    sfreq, data, facts = float(min(rates)), {}, {}
    for position, trace in traces.items():
        data[position], facts[position] = _prepare(source, position, trace, sfreq, options)
    length = min(map(len, data.values()))
    signals = []
    for derivation in derivations:
        terms = (
            data[at][:length] if sign > 0 else -data[at][:length] for at, sign in derivation.terms
        )
        used = [facts[position] for position, _ in derivation.terms]
        total = Trace(reduce(np.add, terms), sfreq)
        signals.append(_signal(source, derivation, total, used, rates, options))
    return signals


def _prepare(
    source: Source, position: int, trace: Trace, sfreq: float, options: ReadOptions
) -> tuple[Samples, _Facts]:
    """One stored channel in µV at `sfreq`."""
    stored, data = source.channels[position], trace.data
    if source.from_kit:
        return data, _Facts(Scale(None), None, ())
    wrap_note = undo_wrapping(source.path, data) if stored.eeg else None
    if wrap_note and stored.unit is None:
        stored = replace(stored, unit=COUNTS)
    scale = find_scale(source.path, stored, without_wild_values(data), options.unit)
    ratio = _ratio(sfreq, trace.sfreq)
    clipped = find_clipping(data, ratio, math.ceil(len(data) * ratio))
    size_note = checks.size_note(data, trace.sfreq, scale.unit, stated=bool(stored.unit))
    data *= scale.microvolts
    if trace.sfreq != sfreq:
        data = _downsample(data, ratio)
    return data, _Facts(scale, clipped, (stored.note, wrap_note, scale.note, size_note))


def _derive_long(
    source: Source,
    derivation: Derivation,
    channels: dict[int, tuple[Iterable[Samples], float]],
    options: ReadOptions,
) -> Signal:
    rates = [rate for _, rate in channels.values()]
    sfreq, total, used = float(min(*rates, SFREQ)), None, []
    for position, sign in derivation.terms:
        stored, (pieces, rate) = source.channels[position], channels[position]
        channel = LongChannel(pieces, rate, sfreq)
        data = join(channel)
        for piece in channel.widest if stored.eeg else ():
            undo_wrapping(source.path, piece, mend=False)
        scale = find_scale(source.path, stored, channel.excerpt, options.unit)
        size_note = checks.size_note(channel.excerpt, rate, scale.unit, stated=bool(stored.unit))
        used.append(_Facts(scale, channel.clipped(len(data)), (stored.note, scale.note, size_note)))
        data += channel.offset
        data *= sign * scale.microvolts
        channel.gaps.set(data, np.nan)
        if total is None:
            total = data
        else:
            total = total[: len(data)]
            total += data[: len(total)]
        del data  # before the next channel is read
    assert total is not None
    return _signal(source, derivation, Trace(total, sfreq), used, rates, options)


def _signal(
    source: Source,
    derivation: Derivation,
    total: Trace,
    used: list[_Facts],
    rates: list[float],
    options: ReadOptions,
) -> Signal:
    """`total` is the sum of the channels that `used` tells of. `rates` are those in the file."""
    if len({channel.scale.unit is None for channel in used}) > 1:
        raise InputError(
            f"{source.path} gives a unit for only some of the channels in {derivation.name}, "
            "so they cannot be subtracted. Give the unit of all with --unit."
        )
    lowest, unit = float(min(rates)), used[0].scale.unit
    notes: list[str | None] = list(source.notes)
    if max(rates) != lowest:
        notes.append(f"Its channels differ in rate, and are brought to {lowest:g} Hz.")
    if options.rate is not None and not np.isclose(options.rate, lowest):
        notes.append(f"Its header gives {lowest:g} Hz, so --rate {options.rate:g} is not used.")
    notes += [*derivation.notes, *(note for channel in used for note in channel.notes)]
    notes.append(describe_gaps(*total))
    masks = [c.clipped[: len(total.data)] for c in used if c.clipped is not None]
    return Signal(
        data=total.data,
        sfreq=total.sfreq,
        stored_sfreq=lowest if lowest != total.sfreq else None,
        channel=derivation.name,
        scale_known=source.from_kit or unit is not None,
        adc_counts=source.from_kit,
        adc=source.adc,
        reference=derivation.reference,
        notes=tuple(dict.fromkeys(filter(None, notes))),
        stored_unit=unit,
        clipped=reduce(np.logical_or, masks) if masks else None,
    )


def _ratio(target: float, sfreq: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(10_000) or Fraction(1, 10_000)


def _downsample(data: Samples, ratio: Fraction) -> Samples:
    """NaN spreads through the filter, so a gap stays a gap."""
    from scipy.signal import resample_poly

    return resample_poly(data, ratio.numerator, ratio.denominator, padtype="edge")
