"""A front-end profile from a recording of a square wave.

A square wave has known power at each odd harmonic, so one recording gives the amplifier's response
across the EEG band. Only magnitudes are used, so the wave's timing does not matter.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, signal

from eegscreen.boards import get_adc
from eegscreen.errors import InputError
from eegscreen.frontend import FrontEnd
from eegscreen.kit.messages import Status
from eegscreen.recordings import Signal, channel_names, read_signal
from eegscreen.recordings.kit import read_front_end
from eegscreen_device.constants import LOST, SFREQ

__all__ = ["Calibration", "fit_front_end"]

Floats = NDArray[np.float64]

_TOP_HZ = 64.0
_MAINS_HZ = (50.0, 60.0)
_TOLERANCE = 0.03  # of the generator's frequency
_MIN_CYCLES = 10
_PADDED = 1 << 21  # 0.0001 Hz between points, so that the 90th harmonic is still found
_MIN_EXPLAINED = 0.8
_MAX_MISFIT = 0.1
_LOWPASS_HZ = (10.0, 1000.0)  # under this it was no square wave; over it, no filter to speak of
_MIN_HIGHPASS_HZ = 0.1


@dataclass(frozen=True, kw_only=True)
class Calibration:
    front_end: FrontEnd
    frequency_hz: float  # of the square wave, as measured
    misfit: float  # what the profile leaves of the harmonics' amplitudes, as a share (RMS)
    notes: tuple[str, ...]


def check_test_signal(amplitude_uv: float, frequency_hz: float, seconds: float) -> None:
    """Refuse a test signal from which no profile can be fitted."""
    if not 0 < amplitude_uv < math.inf:
        raise InputError(f"--amplitude is {amplitude_uv:g}. Give the wave's µV from peak to peak.")
    if not 0.2 <= frequency_hz <= 2:
        raise InputError(f"--frequency is {frequency_hz:g}. Use a square wave of 0.2 to 2 Hz.")
    if seconds * frequency_hz < _MIN_CYCLES:
        raise InputError(
            f"{seconds:g} s is too short for a wave of {frequency_hz:g} Hz. Record at least "
            f"{math.ceil(_MIN_CYCLES / frequency_hz)} s."
        )


def read_kit_counts(path: Path) -> NDArray[np.uint16]:
    """The counts in a file that `record` wrote."""
    return np.nan_to_num(_read_kit_signal(path).data, nan=LOST).astype(np.uint16)


def read_kit_front_end(path: Path) -> FrontEnd:
    """The divider and the ADC behind a file that `record` wrote, for `fit_front_end`."""
    adc = get_adc(_read_kit_signal(path).adc).name
    divider = (read_front_end(path) or {}).get("divider", FrontEnd.divider)
    return FrontEnd(name="", adc=adc, divider=divider)


def live_front_end(status: Status) -> FrontEnd:
    """The divider and the ADC of a kit that is connected, for `fit_front_end`."""
    divider = (status.front_end or {}).get("divider", FrontEnd.divider)
    return FrontEnd(name="", adc=get_adc(status.adc).name, divider=divider)


def _read_kit_signal(path: Path) -> Signal:
    recorded = read_signal(path, channel_names(path)[0])
    if not recorded.adc_counts:
        raise InputError(f"{path} was not recorded by a kit. Make one with `eegscreen record`.")
    return recorded


def fit_front_end(
    counts: NDArray[np.uint16],
    *,
    amplitude_uv: float,
    frequency_hz: float,
    name: str,
    source: str = "The recording",
    like: FrontEnd | None = None,
) -> Calibration:
    """Fit gain and first-order corners. `amplitude_uv` is from peak to peak, at the electrodes.

    `like` gives the kit's ADC and divider, by default those of a Pill on the default board. If the
    real divider is another, its product with the gain is still right.
    """
    check_test_signal(amplitude_uv, frequency_hz, len(counts) / SFREQ)
    unit = replace(like or FrontEnd(name=name), name=name, gain=1.0)
    data = _usable(counts, get_adc(unit.adc).clip, source)
    window = signal.get_window("hann", len(data))
    size = max(_PADDED, len(data))
    freqs = np.arange(size * _TOP_HZ * (1 + _TOLERANCE) // SFREQ + 2) * SFREQ / size
    spectrum = fft.rfft((data - data.mean()) * window, size)[: len(freqs)]
    amplitudes = np.abs(spectrum) * 2 / window.sum()

    orders = np.arange(1, _TOP_HZ / frequency_hz, 2)
    trials = frequency_hz * np.linspace(1 - _TOLERANCE, 1 + _TOLERANCE, 6001)
    heard = np.interp(np.outer(trials, orders), freqs, amplitudes * _off_mains(freqs))
    found_hz = float(trials[np.argmax((heard**2).sum(axis=1))])
    orders = orders[_off_mains(orders * found_hz)]
    measured = np.interp(orders * found_hz, freqs, amplitudes)

    # A sine of amplitude a leaves a**2 * 1.5 * size / len(data) in a padded Hann spectrum.
    in_band = (amplitudes[(freqs < _TOP_HZ) & _off_mains(freqs)] ** 2).sum()
    explained = (measured**2).sum() * 1.5 * size / len(data) / in_band if in_band else 0
    no_wave = InputError(
        f"{source} does not hold a clear square wave of {frequency_hz:g} Hz. Check the generator's "
        "shape and leads, and --frequency."
    )
    if explained < _MIN_EXPLAINED:
        raise no_wave
    sent = 2 * amplitude_uv / (np.pi * orders) * unit.counts_per_uv
    gain, highpass_hz, lowpass_hz, misfit = _fit(orders * found_hz, sent, measured)
    if misfit > _MAX_MISFIT or lowpass_hz < _LOWPASS_HZ[0]:
        raise no_wave
    profile = replace(
        unit,
        gain=float(f"{gain:.4g}"),
        highpass_hz=round(highpass_hz, 2) if highpass_hz >= _MIN_HIGHPASS_HZ else None,
        lowpass_hz=round(lowpass_hz, 1) if lowpass_hz <= _LOWPASS_HZ[1] else None,
        idle_mv=round(unit.idling_at(float(np.average(data, weights=window))).idle_mv),
    )
    notes = _alias_note(found_hz, len(data) / SFREQ)
    return Calibration(front_end=profile, frequency_hz=found_hz, misfit=misfit, notes=notes)


def _usable(counts: NDArray[np.uint16], clip: tuple[int, int], source: str) -> Floats:
    good = (counts & LOST) == 0
    if good.mean() < 0.99:
        raise InputError(f"{source} lacks {1 - good.mean():.0%} of its samples. Record it again.")
    data = np.interp(np.arange(len(counts)), np.flatnonzero(good), counts[good])
    if np.mean((data < clip[0]) | (data > clip[1])) > 0.001:
        raise InputError(f"{source} is clipped. Turn the generator down, and --amplitude with it.")
    return data


def _off_mains(freqs: NDArray[np.floating]) -> NDArray[np.bool_]:
    return np.logical_and.reduce([np.abs(freqs - hz) > 1 for hz in _MAINS_HZ])


def _fit(freqs: Floats, sent: Floats, measured: Floats) -> tuple[float, float, float, float]:
    """Gain, high-pass corner, low-pass corner and misfit."""
    scale = float(np.median(measured[:8] / sent[:8]))

    def residuals(x: Floats) -> Floats:
        # The corners enter as squares, so that "no filter" is an ordinary value: 0.
        gain, high, low = x
        response = scale * gain / np.sqrt((1 + high / freqs**2) * (1 + low * (freqs / 50) ** 2))
        return (sent * response - measured) / np.linalg.norm(measured)

    fit = optimize.least_squares(residuals, [1.0, 1.0, 1.0], bounds=(0, np.inf), gtol=1e-12)
    gain, high, low = map(float, fit.x)
    lowpass_hz = 50 / math.sqrt(low) if low else math.inf
    return scale * gain, math.sqrt(high), lowpass_hz, float(np.linalg.norm(fit.fun))


def _alias_note(frequency_hz: float, seconds: float) -> tuple[str, ...]:
    """Harmonics above 128 Hz fold back, and onto the others if a period is an even 2n samples."""
    apart_hz = abs(math.remainder(SFREQ / frequency_hz, 2)) * frequency_hz
    if apart_hz * seconds >= 2:
        return ()
    return (
        f"At {frequency_hz:.3f} Hz the aliases of high harmonics fall on the low ones, so the "
        "low-pass corner is rough. A wave of 0.7 Hz avoids that.",
    )
