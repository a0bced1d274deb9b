"""The power spectrum of 512 real samples, by a 256-point radix-4 FFT in viper.

`dsp` gives the rules that the kernels keep, and the format of power. On Xtensa, viper keeps only
a function's first two locals in registers. So each kernel's first two parameters are its busiest
variables, and the values passed for them mean nothing.
"""

# Viper refuses `-> None`, so a kernel that returns nothing says `-> object`.
# mypy: disable-error-code="return"

import micropython
from micropython import const

from .constants import BINS, words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    from viper_types import ptr16, ptr32

_BIAS = const(0x100000)  # above any value inside the FFT
_ONE = const(8192)  # Q13; also the bias of the cosine table
_LOW = const(0xFFFFFFF)


class Fft:
    """Holds the transform's working buffers."""

    def __init__(self, cosines: "array[int]") -> None:
        self._cosines = cosines
        self._re, self._im = words(256), words(256)
        # Each stage sees the buffers from the start of each of its four legs, so that one index
        # serves a whole butterfly.
        self._legs = [
            [memoryview(part)[leg * quarter :] for leg in range(4) for part in (self._re, self._im)]
            for quarter in (4, 16, 64)
        ]

    def power(self, tapered: "array[int]", shift: int, out: "array[int]") -> None:
        """Fill bins 1 to `BINS - 1` of `out`, from what `dsp.taper` gave. Allocates nothing."""
        re, im, cosines = self._re, self._im, self._cosines
        # Waiting timer callbacks run at a branch in bytecode, so one stands before each kernel.
        for step in range(5):
            if step == 0:
                first_stage(0, 0, tapered, shift, re, im)
            elif step < 4:
                ar, ai, br, bi, cr, ci, dr, di = self._legs[step - 1]
                stage(0, 0, ar, ai, br, bi, cr, ci, dr, di, cosines, 1 << (2 * step))
            else:
                untangle(0, 0, re, im, cosines, shift, out, BINS)


@micropython.viper
def first_stage(i: int, x: int, tapered: ptr32, shift: int, re: ptr32, im: ptr32) -> object:
    """Scale, pack the 512 real samples as 256 complex ones, and do the stage with no twiddles."""
    half = 1 << (shift - 1)
    # The input's bias cancels in each difference, and stands four times in the sum.
    sum_bias = _BIAS - (4 << (30 - shift))
    at = 0
    while at < 256:
        # The butterfly's base-4 digits reversed, times two words.
        i = ((at & 12) << 3) | ((at >> 1) & 24) | ((at >> 5) & 6)
        x = (tapered[i] + half) >> shift
        y = (tapered[i + 256] + half) >> shift
        sr = x + y
        ur = x - y + _BIAS
        x = (tapered[i + 1] + half) >> shift
        y = (tapered[i + 257] + half) >> shift
        si = x + y
        ui = x - y + _BIAS
        x = (tapered[i + 128] + half) >> shift
        y = (tapered[i + 384] + half) >> shift
        tr = x + y
        vr = x - y
        x = (tapered[i + 129] + half) >> shift
        y = (tapered[i + 385] + half) >> shift
        ti = x + y
        x -= y
        i = at
        re[i] = sr + tr + sum_bias
        im[i] = si + ti + sum_bias
        i += 1
        re[i] = x + ur
        im[i] = ui - vr
        i += 1
        re[i] = _BIAS + sr - tr
        im[i] = _BIAS + si - ti
        i += 1
        re[i] = ur - x
        im[i] = ui + vr
        at = i + 1


@micropython.viper
def stage(
    i: int,
    x: int,
    a_re: ptr32,
    a_im: ptr32,
    b_re: ptr32,
    b_im: ptr32,
    c_re: ptr32,
    c_im: ptr32,
    d_re: ptr32,
    d_im: ptr32,
    cosines: ptr16,
    quarter: int,
) -> object:
    """One radix-4 stage, in place. Its legs `a` to `d` lie `quarter` words apart."""
    step = 128 // quarter
    stride = quarter << 2
    first = 0
    while first < quarter:
        x = i = first * step
        c1 = cosines[i] - _ONE
        s1 = _ONE - cosines[i + 128]
        i += x
        c2 = cosines[i] - _ONE
        s2 = _ONE - cosines[i + 128]
        i += x
        c3 = cosines[i] - _ONE
        s3 = _ONE - cosines[i + 128]
        i = first
        while i < 256:
            x = b_re[i] - _BIAS
            y = b_im[i] - _BIAS
            br = (x * c1 + y * s1 + 4096) >> 13
            bi = (y * c1 - x * s1 + 4096) >> 13
            x = c_re[i] - _BIAS
            y = c_im[i] - _BIAS
            cr = (x * c2 + y * s2 + 4096) >> 13
            ci = (y * c2 - x * s2 + 4096) >> 13
            x = d_re[i] - _BIAS
            y = d_im[i] - _BIAS
            dr = (x * c3 + y * s3 + 4096) >> 13
            di = (y * c3 - x * s3 + 4096) >> 13
            # The first leg keeps its bias, and so passes it on to all four.
            x = a_re[i]
            a_re[i] = x + cr + br + dr
            c_re[i] = x + cr - br - dr
            b_re[i] = x - cr + bi - di
            d_re[i] = x - cr - bi + di
            x = a_im[i]
            a_im[i] = x + ci + bi + di
            c_im[i] = x + ci - bi - di
            b_im[i] = x - ci - br + dr
            d_im[i] = x - ci + br - dr
            i += stride
        first += 1


@micropython.viper
def untangle(
    k: int, x: int, z_re: ptr32, z_im: ptr32, cosines: ptr16, shift: int, out: ptr32, bins: int
) -> object:
    """Untangle the real signal's bins from the packed FFT, and square them."""
    down = 21 - shift  # `shift` is 10 to 21
    half = (1 << down) >> 1
    k = 1
    while k < bins:
        ar = z_re[k] - _BIAS
        ai = z_im[k] - _BIAS
        x = 256 - k
        br = z_re[x] - _BIAS
        bi = z_im[x] - _BIAS
        x = (ai + bi) >> 1  # the FFT of the odd samples
        y = (br - ar) >> 1
        c = cosines[k] - _ONE
        s = cosines[k + 384] - _ONE
        re = ar + br + ((x * c + y * s + 2048) >> 12)
        im = ai - bi + ((y * c - x * s + 2048) >> 12)
        # Magnitudes in half counts: under 2**21, so they are squared in parts of 7 and 14 bits.
        x = re >> 31
        y = im >> 31
        re = ((((re ^ x) - x) << 3) + half) >> down
        im = ((((im ^ y) - y) << 3) + half) >> down
        x = re & 0x3FFF
        y = im & 0x3FFF
        re >>= 14
        im >>= 14
        cross = re * x + im * y
        low = x * x + y * y + ((cross & 0x1FFF) << 15)  # three terms under 2**28
        out[k + k] = low & _LOW
        out[k + k + 1] = re * re + im * im + (cross >> 13) + (low >> 28)
        k += 1
