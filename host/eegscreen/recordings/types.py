"""What the readers take and give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings.limits import MAX_RATE_HZ
from eegscreen.recordings.units import parse_unit


class MissingRateError(InputError):
    """The file does not say how fast it was sampled, and no rate was given."""


class UnclearRateError(MissingRateError):
    """The file has time stamps, but they fit more than one rate, or none."""


class MissingChannelError(InputError):
    """The file lacks the channel asked for, or has several and none was chosen."""

    def __init__(self, message: str, available: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.available = tuple(available)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file may leave unsaid."""

    rate: float | None = None
    """Sampling rate in Hz of a text file or an array. A binary file's header always has its own."""
    unit: str | None = None
    """`uV`, `mV`, `V`, `nV`, or `counts` for an unknown scale. It overrides the file's."""

    def __post_init__(self) -> None:
        if self.rate is not None and not (
            math.isfinite(self.rate) and 1 <= self.rate <= MAX_RATE_HZ
        ):
            raise InputError(
                f"A sampling rate of {self.rate:g} Hz is out of range. "
                f"Give --rate between 1 and {MAX_RATE_HZ}."
            )
        if self.unit is not None and parse_unit(self.unit) is None:
            raise InputError(f'"{self.unit}" is not a unit. Give --unit uV, mV, V, nV or counts.')


@dataclass(frozen=True, kw_only=True)
class Signal:
    """One derivation of a recording."""

    data: NDArray[np.float64]
    """Shape (samples,), in µV where the scale is known. NaN is a gap."""
    sfreq: float
    channel: str
    stored_sfreq: float | None = None
    """The file's rate in Hz, where a long recording was brought down to `sfreq` as it was read."""
    scale_known: bool = True
    adc_counts: bool = False
    """Recorded by the kit: `data` is its 12-bit counts at 256 Hz, already past the amplifier."""
    adc: str | None = None
    """The name of the kit's ADC that made those counts. None where the file does not say."""
    reference: str | None = None
    notes: tuple[str, ...] = ()
    """What the user should be told. "It" is the file."""
    stored_unit: str | None = None
    """The unit that the file's numbers were read in, where the scale is known."""
    clipped: NDArray[np.bool_] | None = None
    """True where the recorder itself was at the end of its range; None if it never was."""


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Several channels at one rate."""

    data: NDArray[np.float64]
    """Shape (channels, samples), in µV where the scale is known. NaN is a gap."""
    sfreq: float
    ch_names: tuple[str, ...]
    scale_known: bool = True
    notes: tuple[str, ...] = ()
