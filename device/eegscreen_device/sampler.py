"""Samples the ADC from a timer, and marks the samples that came late or not at all."""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from .constants import LOST, SFREQ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import ADC, Timer

BLOCK = const(32)  # samples handed over at a time; it divides a second

_RING = const(1024)  # a power of two: 4 s
_READS = const(4)
_PERIOD_US = const(3906)
_HALF_PERIOD_US = const(1953)
_FRESH_US = const(1200)
_PATIENCE = const(400)  # calls of `take` that find no block: 2 s of the main loop


class Sampler:
    """Fills a ring with one value for each period of real time, whatever the timer delivers.

    Soft timer callbacks wait in a queue of 8 while the program is busy, and then come in a bunch
    or never. So a tick's place in the signal is decided by its timestamp, not by counting.
    """

    def __init__(self, adc: "ADC", timer: "Timer") -> None:
        self.running = False
        self._adc = adc
        self._timer = timer
        self._ring = array("H", bytes(2 * _RING))
        self._callback = self._on_tick  # a bound method is an allocation: make it once
        self._raised: "BaseException | None" = None
        self._due: "Any" = 0
        self._written = self._taken = self._waited = 0

    def start(self) -> None:
        """Begin a new signal; whatever was not taken is dropped."""
        self.stop()
        self._written = self._taken = self._waited = 0
        timer = self._timer
        timer.init(mode=timer.PERIODIC, freq=SFREQ, callback=self._callback)
        self._due = ticks_add(ticks_us(), _PERIOD_US)
        self.running = True

    def stop(self) -> None:
        self.running = False
        self._timer.deinit()

    def just_ticked(self) -> bool:
        """Whether the next tick is far enough away for a garbage collection."""
        return ticks_diff(self._due, ticks_us()) > _PERIOD_US - _FRESH_US

    def take(self, block: "array[int]") -> bool:
        """Copy the next BLOCK samples, if they are there. Raises what the timer callback caught."""
        raised, self._raised = self._raised, None
        if raised:
            raise raised
        if not self.running:
            return False
        first = self._taken
        if self._written - first < BLOCK:
            self._waited += 1
            if self._waited > _PATIENCE:
                raise OSError("the timer stopped")
            return False
        ring = self._ring
        for i in range(BLOCK):
            block[i] = ring[(first + i) & (_RING - 1)]
        # Checked after the copy, because ticks go on during it.
        if self._written - first > _RING:
            for i in range(BLOCK):
                block[i] = LOST
        self._taken = first + BLOCK
        self._waited = 0
        return True

    def _on_tick(self, _timer: "Timer") -> None:
        # Timer context: allocate nothing, and return well within one 3.9 ms period.
        try:
            late = ticks_diff(ticks_us(), self._due)
            if not self.running or late < -_HALF_PERIOD_US:
                return  # the rest of a bunch: its period is already marked
            if late > _HALF_PERIOD_US:
                periods = (late + _HALF_PERIOD_US) // _PERIOD_US + 1
                for i in range(min(periods, _RING)):
                    self._ring[(self._written + i) & (_RING - 1)] = LOST
                self._written += periods
                self._due = ticks_add(self._due, periods * _PERIOD_US)
                return
            total = _READS // 2
            for _ in range(_READS):
                total += self._adc.read_u16() >> 4
            self._ring[self._written & (_RING - 1)] = total // _READS
            self._written += 1
            # The timer's period is not a whole number of microseconds: follow it, slowly.
            self._due = ticks_add(self._due, _PERIOD_US + (late >> 6))
        except KeyboardInterrupt as interrupt:
            self._raised = interrupt  # MicroPython would swallow it, and mpremote sends just one
        except Exception as error:
            self._raised = self._raised or error
