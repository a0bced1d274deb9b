"""Viper kernels on a segment's waveform, for the gate. `dsp` gives the rules that they keep.

Hum would swamp a waveform's shape, so most of them read a smoothed copy: 248 samples at 128 Hz, in
eight blocks of about a quarter second.
"""

# Viper refuses `-> None`, so a kernel that returns nothing says `-> object`.
# mypy: disable-error-code="return"

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper_types import ptr16, ptr32

_ONE = const(8192)  # the bias of the cosine table


@micropython.viper
def smooth(ring: ptr16, origin: int, out: ptr16) -> int:
    """Low-pass the segment into counts plus 1024, and return their mean.

    The filter is flat to 20 Hz and 3 dB down at 28 Hz. It takes 53 dB off hum within 0.5 Hz of 50
    or 60 Hz, and 30 dB off their harmonics above that. It overshoots by under 600 counts.
    """
    total = 0
    n = 0
    while n < 496:
        y = 260 * ring[(n + 7) ^ origin] + 0x100200
        y += 230 * (ring[(n + 6) ^ origin] + ring[(n + 8) ^ origin])
        y += 158 * (ring[(n + 5) ^ origin] + ring[(n + 9) ^ origin])
        y += 68 * (ring[(n + 4) ^ origin] + ring[(n + 10) ^ origin])
        y -= 27 * (ring[(n + 2) ^ origin] + ring[(n + 12) ^ origin])
        y -= 28 * (ring[(n + 1) ^ origin] + ring[(n + 13) ^ origin])
        y = (y - 19 * (ring[n ^ origin] + ring[(n + 14) ^ origin])) >> 10
        out[n >> 1] = y
        total += y
        n += 2
    return (total + 124) // 248


@micropython.viper
def blocks(smoothed: ptr16, mean: int, stats: ptr32, energy: ptr32, spread: ptr32) -> object:
    """Each block's squares about `mean` (`energy`) and about its own mean (`spread`).

    The lowest and the highest sample go into `stats`, where `dsp.waveform` reads them.
    """
    lowest = 8192
    highest = 0
    for block in range(8):
        total = 0
        squares = 0
        n = 31 * block
        end = n + 31
        while n < end:
            y = smoothed[n]
            n += 1
            if y < lowest:
                lowest = y
            if y > highest:
                highest = y
            total += y
            y -= mean
            squares += y * y  # 31 squares under 5300**2: under 2**30
        energy[block] = squares
        own = (total + 15) // 31
        spread[block] = squares - (own - mean) * (2 * total - 31 * (own + mean))
    stats[2] = lowest
    stats[3] = highest


@micropython.viper
def slow_peak(smoothed: ptr16, mean: int) -> int:
    """How far the signal under 8 Hz gets from `mean`, in counts.

    The first and last third of a second fade out, since the Hann window keeps what happens there
    out of the spectrum. So a blink costs two segments, and not three.
    """
    run = 0 - 8 * mean
    for n in range(7):
        run += smoothed[n]
    peak = 0
    for n in range(241):
        run += smoothed[n + 7]
        weight = n if n < 120 else 240 - n
        if weight > 40:
            weight = 40
        swing = (run if run > 0 else 0 - run) * weight
        if swing > peak:
            peak = swing
        run -= smoothed[n]
    return (peak + 160) // 320


@micropython.viper
def ranked(values: ptr32, first: int, end: int, rank: int) -> int:
    """`sorted(values[first:end])[rank]`, for up to 32 values."""
    best = 0
    for i in range(first, end):
        value = values[i]
        if value > best:
            under = 0
            for j in range(first, end):
                if values[j] < value:
                    under += 1
            if under <= rank:
                best = value
    return best


@micropython.viper
def phase(tapered: ptr32, cosines: ptr16, k: int) -> int:
    """The phase of bin `k` at the middle of what `dsp.taper` gave, in 512ths of a turn.

    The window is symmetric about the middle, so there a tone's phase is the same in every bin near
    it, wherever between them it lies.
    """
    re = 0
    im = 0
    angle = k << 8
    n = 0
    while n < 512:
        x = (tapered[n] >> 14) - 0x10000  # Q4, and the window's sum is 256: each sum under 2**29
        re += (x * (cosines[angle & 511] - _ONE)) >> 9
        im += (x * (cosines[(angle + 384) & 511] - _ONE)) >> 9
        angle += k
        n += 1
    while re > 0xFFFF or re < -0x10000 or im > 0xFFFF or im < -0x10000:
        re >>= 1
        im >>= 1
    best = -1
    for n in range(128):
        x = re * (cosines[n << 2] - _ONE) + im * (cosines[((n << 2) + 384) & 511] - _ONE)
        if x > best:
            best = x
            angle = n << 2
    return angle
