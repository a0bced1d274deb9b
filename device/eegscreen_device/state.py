"""Whether a person is in the state that a model learnt. Plain Python: the twin runs it too.

Open eyes take the alpha rhythm away, and a forest trained on closed eyes reads that as illness.
Levels are logs of power, in 1/256 of an octave: 85 is 1 dB.
"""

if False:  # for the type checker; MicroPython compiles none of it
    from collections.abc import Callable, Sequence
    from typing import Any

ANY_ALPHA = (-0x10000, 0x10000)
CLEAR_ALPHA = 213  # 2.5 dB: open eyes seldom leave that much

# Windows of 2 Hz start at these bins, so their middles lie from 7.25 to 12.25 Hz. Each is so many
# 256ths of the way, in log frequency, from the middle of 4-6.5 Hz to that of 14-20 Hz. The lower
# flank lies close, or the shoulder that eye movements give a spectrum would pass for a peak.
_FIRST_WINDOW = 13
_BETWEEN_FLANKS = (72, 87, 100, 113, 125, 137, 147, 158, 168, 177, 186)


def alpha_peak(log_sum: "Callable[[Any, int, int], int]", spectrum: "Any") -> int:
    """How far the strongest 2 Hz of alpha stands over a line through its flanks. No allocation."""
    low = log_sum(spectrum, 8, 14) - 662  # less the log of the count of bins
    high = log_sum(spectrum, 28, 41) - 947
    peak = ANY_ALPHA[0]
    for i in range(len(_BETWEEN_FLANKS)):
        level = log_sum(spectrum, _FIRST_WINDOW + i, _FIRST_WINDOW + i + 4) - 512
        peak = max(peak, level - low - ((high - low) * _BETWEEN_FLANKS[i] >> 8))
    return peak


def allowance(segments: int) -> int:
    """What comes off the peak of a short signal, in which noise reaches 13.5 dB / sqrt(n)."""
    return max(0, isqrt(1150 * 1150 // max(1, segments)) - CLEAR_ALPHA)


def doubt(limits: "Sequence[int]", alpha: int) -> "str | None":
    """Why a signal with this much alpha can only be `uncertain`, or None."""
    if alpha < limits[0]:
        return "weak_alpha"
    return "strong_alpha" if alpha > limits[1] else None


def isqrt(value: int) -> int:
    root = 0
    while (root + 1) * (root + 1) <= value:
        root += 1
    return root
