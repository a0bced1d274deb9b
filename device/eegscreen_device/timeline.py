"""Turns the timer's stamped readings into one sample for each period of real time, in blocks.

Soft callbacks wait in a queue of 8 while the program is busy, and then come in a bunch or never.
So a reading's period is decided by its timestamp. One or two late ticks in a row, which is what a
garbage collection makes, still give samples; more, or a tick that never came, give LOST.
"""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper_types import ptr8, ptr16, ptr32

BLOCK = const(32)  # samples handed over at a time; it divides a second
RING = const(256)  # readings, a power of two: 1 s
PERIOD_US = const(3906)

# The words of `state`. None is ever negative, which a PC would load as unsigned.
TAKEN = const(0)  # readings used up
DUE = const(1)  # the time of the next sample
_PREVIOUS = const(2)  # the last sample, or 0
_SPENT = const(3)  # late samples, less one for each block since
LATE = const(4)  # samples from late ticks
MISSED = const(5)  # LOST samples
WORST_US = const(6)  # the greatest lateness
WORDS = const(7)

_LOST = const(0x8000)  # constants.LOST, which viper could reach only through a look-up
_HALF_US = const(1953)
_ALLOWANCE = const(8)  # so 8 late samples a second pass, and no more than 8 at once
_TICKS = const(0x3FFFFFFF)  # `ticks_us` wraps here
_MIDDLE = const(0x20000000)


@micropython.viper
def fill_block(stamps: ptr32, sums: ptr16, written: int, state: ptr32, block: ptr16) -> bool:
    """Fill `block` from the readings before number `written`, each a sum of four reads.

    With too few of them it returns False and leaves `state` alone. Times have 30 bits, so no sum
    here leaves 31.
    """
    taken = state[TAKEN]
    due = state[DUE]
    previous = state[_PREVIOUS]
    spent = state[_SPENT]
    worst = state[WORST_US]
    missed = 0
    filled = 0
    while filled < BLOCK:
        if taken >= written:
            return False
        late = ((stamps[taken & (RING - 1)] - due + _MIDDLE) & _TICKS) - _MIDDLE
        sample = (sums[taken & (RING - 1)] + 2) >> 2
        if late < 0 - _HALF_US:
            taken += 1  # the rest of a bunch: its period is already marked
            continue
        if late < 0 and previous == _LOST:
            # The bunch's last reading gives way if this period's own tick still comes.
            if taken + 1 >= written:
                return False
            if ((stamps[(taken + 1) & (RING - 1)] - due + _MIDDLE) & _TICKS) - _MIDDLE <= _HALF_US:
                taken += 1
                continue
        if late <= _HALF_US:
            due += late >> 6  # the timer's period is no whole number of microseconds: follow it
        elif previous == _LOST or spent >= _ALLOWANCE or late > 3 * PERIOD_US:
            sample = _LOST
        elif taken + 2 >= written:
            return False
        else:
            # If the tick after next is on time, at most two were late and none was dropped.
            after = ((stamps[(taken + 2) & (RING - 1)] - due + _MIDDLE) & _TICKS) - _MIDDLE
            if after > 2 * PERIOD_US + _HALF_US:
                sample = _LOST
            else:
                spent += 1
                if late > PERIOD_US and previous:
                    sample = (previous + sample + 1) >> 1  # read a period on: meet it halfway
        if sample == _LOST:
            missed += 1
        else:
            taken += 1
        if late > worst:
            worst = late
        block[filled] = sample
        filled += 1
        previous = sample
        due = (due + PERIOD_US) & _TICKS
    state[TAKEN] = taken
    state[DUE] = due
    state[_PREVIOUS] = previous
    state[LATE] += spent - state[_SPENT]
    state[_SPENT] = spent - 1 if spent else 0
    state[MISSED] += missed
    state[WORST_US] = worst
    return True


@micropython.viper
def pack(block: ptr16, into: ptr8, at: int) -> int:
    """Write a block at `into[at]`, as `packing` lays it out. Returns where the next one goes."""
    link = 0
    to = at + 1
    i = 0
    while i < BLOCK:
        first = block[i]
        second = block[i + 1]
        if first & _LOST:
            first = link
            link = i + 1
        if second & _LOST:
            second = link
            link = i + 2
        into[to] = first & 255
        into[to + 1] = first >> 8 | (second & 15) << 4
        into[to + 2] = second >> 4
        to += 3
        i += 2
    into[at] = link
    return to
