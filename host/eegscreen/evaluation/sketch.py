"""Fingerprints that recognise a signal again after it is rescaled, inverted or saved anew."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import windows

from eegscreen_device.constants import SFREQ

_SAMPLES = 4 * SFREQ
_BINS = slice(4, 132)  # 1 to 33 Hz
BITS = 256
# Unrelated signals agree in half of the bits, give or take about 4%.
_AGREEMENT = 0.8
_TAPER = windows.hann(_SAMPLES - 4)
_SMOOTHING = windows.hann(33)


def sketches(samples: NDArray[np.float64]) -> list[str]:
    """The signs of the Fourier terms of two 4 s stretches of a signal at 256 Hz, in hex.

    One stretch is the first that is not flat. The other lies around the largest excursion, so
    that a copy which was cut elsewhere is found if it holds that moment. Signs ignore the
    spectrum's shape, so people with like spectra do not match.
    """
    if len(samples) < _SAMPLES:
        return []
    seconds = samples[: len(samples) // SFREQ * SFREQ].reshape(-1, SFREQ)
    moving = np.flatnonzero(np.abs(np.diff(seconds, 2)).max(axis=1) > 1e-9 * np.ptp(samples))
    if not len(moving) or not np.ptp(samples):
        return []
    half = _SAMPLES // 2
    swing = np.abs(samples[16:] - samples[:-16])[half : len(samples) - half]
    starts = {min(moving[0] * SFREQ, len(samples) - _SAMPLES)}
    if len(swing):
        starts.add(swing.argmax())
    found = []
    for start in sorted(starts):
        change = samples[start + 4 : start + _SAMPLES] - samples[start : start + _SAMPLES - 4]
        energy = np.convolve((change - np.median(change)) ** 2, _SMOOTHING, "same")
        if (usual := 3 * np.median(energy)) > 1e-12 * energy.max():
            # A pop or a blink has much the same terms in everyone, so what stands out is muted.
            muted = (change - np.median(change)) * (usual / np.maximum(energy, usual)) ** 2
            terms = np.fft.rfft(muted * _TAPER, _SAMPLES)[_BINS]
            found.append(np.packbits(np.concatenate([terms.real, terms.imag]) > 0).tobytes().hex())
    return found


def _signs(hexes: Sequence[str]) -> NDArray[np.float32]:
    bits = np.unpackbits(np.frombuffer(bytes.fromhex("".join(hexes)), dtype=np.uint8))
    return (2 * bits.astype(np.float32) - 1).reshape(-1, BITS)


def matches(these: Sequence[str], those: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Index pairs of the sketches that come from one signal."""
    left, right = _signs(these), _signs(those)
    for start in range(0, len(left), 512):
        similarity = np.abs(left[start : start + 512] @ right.T)
        for i, j in np.argwhere(similarity > (2 * _AGREEMENT - 1) * BITS).tolist():
            yield start + i, j
