"""A model of the kit's analogue side: microvolts at the electrodes to 12-bit counts at 256 Hz."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal as sp

from eegscreen.atomic import write_file
from eegscreen.boards import ADCS, BOARDS, DEFAULT_BOARD, NPG_LITE, Adc, Board, get_adc
from eegscreen.errors import InputError
from eegscreen.recordings import Signal
from eegscreen.recordings.resampling import (
    PIECE_SAMPLES,
    bridge_gaps,
    in_pieces,
    join,
    ratio_of_rates,
    resample,
)
from eegscreen_device import constants as c

Floats = NDArray[np.float64]

FORMAT = 2
_FORMAT_1_FULL_SCALE_MV = 3100  # what it took the highest count to mean, with no offset
TYPICAL_UV = 20.0  # the standard deviation that a recording of unknown scale is brought to


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """An amplifier with first-order filters (None: no filter), a divider and the ADC."""

    name: str
    # Batches of the EXG Pill are reported from 1,000 to 10,800. This is their geometric mean.
    gain: float = 3300.0
    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    divider: float = 2.2 / 3.2
    idle_mv: float = 2500.0
    adc: str = DEFAULT_BOARD.adc.name  # a name in `boards.ADCS`

    def __post_init__(self) -> None:
        for field in ("gain", "highpass_hz", "lowpass_hz", "divider", "idle_mv"):
            value = getattr(self, field)
            if value is None and field.endswith("_hz"):
                continue
            if not isinstance(value, int | float) or not 0 < value < math.inf:
                raise ValueError(f"{field} is {value!r}, not a positive number")
        if (self.highpass_hz or 0) >= min(self.lowpass_hz or math.inf, c.SFREQ / 2):
            raise ValueError("highpass_hz is not below lowpass_hz and 128 Hz")
        if self.adc not in ADCS:
            raise ValueError(f"adc is {self.adc!r}, not one of {', '.join(ADCS)}")

    def as_json(self) -> dict[str, Any]:
        """The fields as models, profiles and kits store them. `FrontEnd(**fields)` reads them."""
        fields = asdict(self)
        if self.adc == DEFAULT_BOARD.adc.name:
            del fields["adc"]  # a model's id is a hash of these, and is older than this field
        return fields

    @property
    def assumed(self) -> str | None:
        """What a built-in profile takes on trust, on any ADC. None for one that was measured."""
        built_in = PROFILES.get(self.name)
        if built_in is None or replace(self, adc=built_in.adc) != built_in:
            return None
        return _ASSUMED.get(self.name, "Its gain and pass band vary by batch.")

    @property
    def counts_per_mv(self) -> float:
        """Counts for a millivolt at the amplifier's output."""
        return self.divider * 1000 / ADCS[self.adc].uv_per_count

    @property
    def idle_count(self) -> float:
        """What the ADC reads with no signal."""
        return ADCS[self.adc].count(self.idle_mv * self.divider)

    def idling_at(self, count: float) -> "FrontEnd":
        """The same front end, with the idle voltage at which the ADC reads `count`."""
        return replace(self, idle_mv=ADCS[self.adc].millivolts(count) / self.divider)

    @property
    def counts_per_uv(self) -> float:
        """Counts for a microvolt at the electrodes, in the pass band."""
        return self.gain * self.counts_per_mv / 1000


DEFAULT_FRONT_END = "exg-pill"
PROFILES = {
    profile.name: profile
    for profile in (
        FrontEnd(name="exg-pill", highpass_hz=1.0, lowpass_hz=48.0),
        FrontEnd(name="exg-pill-wide", highpass_hz=1.0, lowpass_hz=150.0),
        FrontEnd(name="exg-pill-1000", gain=1000.0, highpass_hz=1.0, lowpass_hz=48.0),
        FrontEnd(name="exg-pill-2023", gain=10_800.0, highpass_hz=3.3, lowpass_hz=166.0),
        FrontEnd(name="flat"),
        FrontEnd(
            name="npg-lite",
            gain=1650.0,
            highpass_hz=1.0,
            lowpass_hz=48.0,
            divider=1.0,
            idle_mv=1650.0,
            adc=NPG_LITE.adc.name,
        ),
    )
}
_ASSUMED = {
    "flat": "It has no filters, unlike any real amplifier.",
    "npg-lite": (
        "Its gain is assumed to be 1,650, its pass band the EXG Pill's 1 to 48 Hz (the maker gives "
        "none), and its idle level half of 3.3 V."
    ),
}


@dataclass(frozen=True)
class Digitised:
    """What the kit's ADC would read, and what the user should know about it."""

    counts: NDArray[np.uint16]  # a gap has the LOST bit
    notes: tuple[str, ...] = ()
    adc: Adc = DEFAULT_BOARD.adc

    @property
    def clip(self) -> tuple[int, int]:
        """What `twin.analyse` needs to judge these counts."""
        return self.adc.clip


def front_end_on(board: Board, trained_behind: FrontEnd | None = None) -> FrontEnd:
    """Return the front end that a kit on `board` is taken to have.

    That is its model's, `trained_behind`, if the board can have that amplifier: nothing else says
    which batch of Pill is wired on, or what `calibrate` measured. Otherwise it is the usual one.
    """
    if trained_behind is None or _built_into(trained_behind) != board.amplifier:
        trained_behind = PROFILES[board.amplifier or DEFAULT_FRONT_END]
    return replace(trained_behind, adc=board.adc.name)


def _built_into(front_end: FrontEnd) -> str | None:
    """The built-in amplifier that this is a profile of, or None for one that is wired on."""
    for board in BOARDS.values():
        usual = PROFILES.get(board.amplifier or "")
        if usual and (front_end.adc, front_end.divider) == (usual.adc, usual.divider):
            return usual.name
    return None


def stored_front_end(fields: dict[str, Any], version: int) -> FrontEnd:
    """Return the front end whose `fields` a profile or a model of format `version` stores.

    Format 1 turned counts into volts by a wrong line. What it measured was counts, so those are
    kept: the step for a microvolt, and the idle level. The built-in profiles were never measured.
    """
    profile = FrontEnd(**fields)
    if version > 1 or profile in PROFILES.values():
        return profile
    counts_per_mv = profile.divider * c.ADC_MAX / _FORMAT_1_FULL_SCALE_MV
    gain = profile.gain * counts_per_mv / profile.counts_per_mv
    return replace(profile, gain=gain).idling_at(profile.idle_mv * counts_per_mv)


def get_front_end(name: str | Path) -> FrontEnd:
    """Return the built-in profile `name`, or the one that `calibrate` saved at that path."""
    if str(name) in PROFILES:
        return PROFILES[str(name)]
    if not Path(name).is_file():
        raise InputError(
            f'There is no front end "{name}". Give --front-end one of {", ".join(PROFILES)}, '
            "or a file that `eegscreen calibrate` wrote."
        )
    try:
        fields = json.loads(Path(name).read_text(encoding="utf-8-sig"))
        if fields["format"] > FORMAT:
            raise InputError(f"{name} has the newer format {fields['format']}. Upgrade eegscreen.")
        return stored_front_end(fields["front_end"], fields["format"])
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{name} is not a front-end profile ({error}). Make one with `eegscreen calibrate`."
        ) from error


def save_front_end(profile: FrontEnd, path: Path) -> None:
    """Write `profile` to the JSON file `path`, which `get_front_end` and `--front-end` read."""
    write_file(
        path, json.dumps({"format": FORMAT, "front_end": profile.as_json()}, indent=2) + "\n"
    )


def digitise(signal: Signal, front_end: FrontEnd) -> Digitised:
    """Return the counts at 256 Hz that a kit's ADC would read for `signal` behind `front_end`.

    A signal that a kit recorded has been through its front end already.
    """
    if signal.adc_counts:
        counts = _quantised(map(np.nan_to_num, in_pieces(signal.data)), len(signal.data))
        counts[~np.isfinite(signal.data)] = c.LOST
        return Digitised(counts, signal.notes, get_adc(signal.adc))
    microvolts, notes = to_kit_rate(signal), signal.notes
    lost = _carry_over(~np.isfinite(signal.data), len(microvolts))
    if not signal.scale_known:
        microvolts *= _typical_scale(microvolts, lost)
        notes += (f"The scale is unknown, so the signal was brought to {TYPICAL_UV:g} µV.",)
    filtered = _filter(microvolts, front_end)
    counts = _quantised(
        (front_end.idle_count + piece * front_end.counts_per_uv for piece in filtered), len(lost)
    )
    if signal.clipped is not None:
        # Filters would hide that the recording itself was clipped; on a rail the gate sees it.
        counts[_carry_over(signal.clipped, len(counts))] = c.ADC_MAX
    counts[lost] = c.LOST
    return Digitised(counts, notes, get_adc(front_end.adc))


def amplify(microvolts: Floats, front_end: FrontEnd) -> Floats:
    """Return the unrounded counts that `microvolts` at 256 Hz add behind `front_end`."""
    return join(_filter(microvolts, front_end)) * front_end.counts_per_uv


def quantise(counts: Floats) -> NDArray[np.uint16]:
    """Return `counts` rounded, and held inside the ADC's 12 bits."""
    return np.clip(np.rint(counts), 0, c.ADC_MAX).astype(np.uint16)


def _quantised(pieces: Iterable[Floats], length: int) -> NDArray[np.uint16]:
    counts = np.empty(length, dtype=np.uint16)
    for part, piece in zip(in_pieces(counts), pieces, strict=True):
        part[:] = quantise(piece)
    return counts


def to_kit_rate(signal: Signal) -> Floats:
    """Return the samples of `signal` at 256 Hz, with no offset and with lines across its gaps."""
    known = signal.data[np.isfinite(signal.data)]
    if len(known) < 2:
        return np.zeros(round(len(signal.data) * c.SFREQ / signal.sfreq))
    offset = np.median(known, overwrite_input=True)
    del known
    centred = bridge_gaps(piece - offset for piece in in_pieces(signal.data))
    return join(resample(centred, ratio_of_rates(c.SFREQ, signal.sfreq)))


def _carry_over(marked: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    """Which of `length` resampled samples lie on a marked one."""
    carried = np.zeros(length, dtype=bool)
    for first in range(0, length if marked.any() else 0, PIECE_SAMPLES):
        edges = np.arange(first, min(length, first + PIECE_SAMPLES) + 1) * len(marked) // length
        part = marked[edges[0] : max(edges[-1], edges[-2] + 1)]
        carried[first : first + PIECE_SAMPLES] = np.logical_or.reduceat(part, edges[:-1] - edges[0])
    return carried


def _typical_scale(microvolts: Floats, lost: NDArray[np.bool_]) -> float:
    """From the median second, so that neither drift, blinks nor flat stretches set it."""
    whole = len(lost) // c.SFREQ * c.SFREQ
    parts = [piece.reshape(-1, c.SFREQ).std(axis=1) for piece in in_pieces(microvolts[:whole])]
    spreads = join(parts)[~lost[:whole].reshape(-1, c.SFREQ).any(1)]
    spreads = spreads[spreads > 1e-4 * spreads.max(initial=0)]
    return TYPICAL_UV / float(np.median(spreads)) if len(spreads) else 1.0


def _filter(microvolts: Floats, front_end: FrontEnd) -> Iterator[Floats]:
    """In the pieces of `in_pieces`."""
    b, a = np.ones(1), np.ones(1)
    if front_end.highpass_hz:
        b, a = sp.butter(1, front_end.highpass_hz, "highpass", fs=c.SFREQ)
    if front_end.lowpass_hz:
        # The corner can lie above 128 Hz, where the bilinear transform fails. This keeps the
        # analogue pole and places a zero to match the analogue gain at 0 and 64 Hz.
        pole = math.exp(-2 * math.pi * front_end.lowpass_hz / c.SFREQ)
        wanted = (1 + pole**2) / (1 + (c.SFREQ / 4 / front_end.lowpass_hz) ** 2)
        b0 = (1 - pole + math.sqrt(max(0, 2 * wanted - (1 - pole) ** 2))) / 2
        b, a = np.convolve(b, [b0, 1 - pole - b0]), np.convolve(a, [1, -pole])
    if len(a) == 1 or not len(microvolts):
        yield from in_pieces(microvolts)
        return
    # Starts settled, as an amplifier that has been on for a while is.
    state = sp.lfilter_zi(b, a) * microvolts[: c.SFREQ // 2].mean()
    for piece in in_pieces(microvolts):
        filtered, state = sp.lfilter(b, a, piece, zi=state)
        yield filtered
