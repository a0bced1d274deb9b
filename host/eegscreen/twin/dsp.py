"""The twin of `eegscreen_device.dsp`, which documents the number formats."""

import numpy as np
from numpy.typing import NDArray

from eegscreen_device import constants as c
from eegscreen_device.constants import cosines

Words = NDArray[np.int32]
Longs = NDArray[np.int64]

_SUM_LIMIT = 250_000
COS = np.array(cosines(), dtype=np.int32) - 8192
SIN = np.roll(COS, 128)
_HANN = 8192 - COS
_ORDER = np.arange(256).reshape(4, 4, 4, 4).transpose().ravel()  # base-4 digits reversed


def _rotate(re: Words, im: Words, angle: NDArray[np.integer], shift: int) -> tuple[Words, Words]:
    cos, sin = COS[angle, None], SIN[angle, None]
    half = 1 << (shift - 1)
    return (re * cos + im * sin + half) >> shift, (im * cos - re * sin + half) >> shift


def _fft(re: Words, im: Words) -> tuple[Words, Words]:
    """Radix 4 over (256, segments), with the input in digit-reversed order."""
    count = re.shape[1]
    for quarter in (1, 4, 16, 64):
        re, im = re.reshape(-1, 4, quarter, count), im.reshape(-1, 4, quarter, count)
        legs = [(re[:, leg], im[:, leg]) for leg in range(4)]
        if quarter > 1:
            angle = np.arange(quarter) * (128 // quarter)
            legs[1:] = [_rotate(*legs[leg], leg * angle, 13) for leg in (1, 2, 3)]
        (ar, ai), (br, bi), (cr, ci), (dr, di) = legs
        sr, si, tr, ti = ar + cr, ai + ci, br + dr, bi + di
        ur, ui, vr, vi = ar - cr, ai - ci, br - dr, bi - di
        re[:, 0], re[:, 1], re[:, 2], re[:, 3] = sr + tr, ur + vi, sr - tr, ur - vi
        im[:, 0], im[:, 1], im[:, 2], im[:, 3] = si + ti, ui - vr, si - ti, ui + vr
    return re.reshape(256, count), im.reshape(256, count)


def taper(segments: Words, totals: Words) -> Words:
    """Segments (segments, 512) less their mean, under the Hann window, in Q18 counts."""
    return ((segments << 4) - ((totals + 16) >> 5)[:, None]) * _HANN


def power(segments: Words, totals: Words) -> Longs:
    """Power (segments, BINS), in quarter counts squared, of 12-bit segments (segments, 512)."""
    return tapered_power(taper(segments, totals))


def tapered_power(tapered: Words) -> Longs:
    magnitude = (np.abs(tapered) >> 10).sum(axis=1)
    shift = (10 + (magnitude[:, None] >> np.arange(12) > _SUM_LIMIT).sum(axis=1)).astype(np.int32)
    scaled = ((tapered + (1 << (shift - 1))[:, None]) >> shift[:, None]).T
    zr, zi = _fft(scaled[2 * _ORDER], scaled[2 * _ORDER + 1])

    ar, ai = zr[1 : c.BINS], zi[1 : c.BINS]
    br, bi = zr[255 : 256 - c.BINS : -1], zi[255 : 256 - c.BINS : -1]
    odd_re, odd_im = _rotate((ai + bi) >> 1, (br - ar) >> 1, np.arange(1, c.BINS), 12)
    down = 21 - shift
    result = np.zeros((len(tapered), c.BINS), dtype=np.int64)
    for part in (ar + br + odd_re, ai - bi + odd_im):
        halves = (((np.abs(part) << 3) + ((1 << down) >> 1)) >> down).astype(np.int64)
        result[:, 1:] += (halves * halves).T
    return result


def _mantissa_logs() -> Longs:
    mantissa = np.arange(1 << 14, 1 << 15, dtype=np.int64)
    log = np.zeros_like(mantissa)
    for _ in range(8):
        mantissa = (mantissa * mantissa) >> 14
        bit = mantissa >> 15
        mantissa >>= bit
        log = 2 * log + bit
    return log


_MANTISSA_LOGS = _mantissa_logs()


def log2(values: NDArray[np.integer]) -> Longs:
    """256 log2 of each value as `log_sum` gives it; 0 for 0."""
    value = np.maximum(values, 1).astype(np.int64)
    coarse = np.where(value >> 40, 20, 0)  # a float holds 53 bits exactly, and a sum can have 59
    fraction, exponent = np.frexp(value >> coarse)
    mantissa = (fraction * (1 << 15)).astype(np.int64)
    return 256 * (exponent + coarse - 1) + _MANTISSA_LOGS[mantissa - (1 << 14)]
