"""Samples the ADC from a timer, and marks the samples that came too late or not at all."""

from array import array
from time import ticks_diff, ticks_us

from micropython import const

from . import timeline
from .constants import SFREQ
from .timeline import DUE, RING, TAKEN, fill_block

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import ADC, Timer

BLOCK = timeline.BLOCK

_LAST = RING - 1
_SAFE = RING - 16  # older readings may be overwritten while a block is filled from them
_SILENT_US = const(6_000_000)  # with no tick for this long, the timer has stopped
_UNUSED_US = const(2_000_000)  # then the timer is switched off, since even idle ticks cost power
# Ref: MicroPython issue 19162. On 1.27 and 1.28, starting a timer about 255 times stops the board's
# clock, and a soft reset does not clear that count. So after this many starts the timer stays on.
_MAX_STARTS = const(40)


class Sampler:
    """Gives one value for each period of real time, whatever the timer delivers.

    A tick only notes the time and reads the ADC; `timeline` does the rest, a block at a time.
    """

    def __init__(self, adc: "ADC", timer: "Timer") -> None:
        self.running = False
        self.adc = adc
        self.frame = 0  # of the last block; a skipped number tells a client of a break
        self._read = adc.read_u16
        self._timer = timer
        self._stamps: "Any" = array("i", bytes(4 * RING))
        self._sums: "Any" = array("H", bytes(2 * RING))
        self._state: "Any" = array("i", bytes(4 * timeline.WORDS))
        self._callback = self._on_tick  # a bound method is an allocation: make it once
        self._interrupted = self._failed = self._ticking = False
        self._written = self._seen = self._starts = 0
        self._seen_at = ticks_us()

    def start(self) -> None:
        """Begin a new signal; whatever was not taken is dropped."""
        self.stop()
        for word in range(timeline.WORDS):
            self._state[word] = 0
        self._written = self._seen = 0
        self.frame += 1
        self._read()  # an ADC that cannot be read says why here, and not in a tick
        if not self._ticking:
            timer = self._timer
            timer.init(mode=timer.PERIODIC, freq=SFREQ, callback=self._callback)
            self._ticking = True
            self._starts += 1
        self.running = True

    def stop(self) -> None:
        """Take no more samples. The timer runs on for a while."""
        self.running = False
        self._seen_at = ticks_us()

    def switch_off(self) -> None:
        self.running = self._ticking = False
        self._timer.deinit()

    def lateness(self) -> "tuple[int, int, int]":
        """Since `start`: the samples from late ticks, the lost ones, and the worst delay in µs."""
        state = self._state
        return state[timeline.LATE], state[timeline.MISSED], state[timeline.WORST_US]

    def take(self, block: "Any") -> bool:
        """Fill an `array("H")` of BLOCK samples, if they are there. Raises what a tick caught."""
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt
        if self._failed:
            self._failed = False
            raise OSError("the ADC cannot be read")
        state, written = self._state, self._written
        if not self.running:
            if self._ticking and self._starts < _MAX_STARTS and self._waited(_UNUSED_US):
                self.switch_off()
            return False
        if written != self._seen:
            if not self._seen:
                # The first tick sets the beat.
                state[DUE] = self._stamps[max(0, written - _SAFE) & _LAST]
            self._seen, self._seen_at = written, ticks_us()
        if written - state[TAKEN] > _SAFE:
            state[TAKEN] = written - _SAFE
        if fill_block(self._stamps, self._sums, written, state, block):
            self.frame += 1
            return True
        if self._waited(_SILENT_US):
            self.switch_off()
            raise OSError("the timer stopped")
        return False

    def _waited(self, us: int) -> bool:
        return ticks_diff(ticks_us(), self._seen_at) > us

    def _on_tick(self, _timer: "Timer") -> None:
        # Timer context. With a local, or `except ... as`, MicroPython would put each call's
        # frame on the heap. Without the `return`, a Ctrl-C would be raised just past the `try`.
        try:
            if self.running:
                self._stamps[self._written & _LAST] = ticks_us()
                self._sums[self._written & _LAST] = (
                    (self._read() >> 4)
                    + (self._read() >> 4)
                    + (self._read() >> 4)
                    + (self._read() >> 4)
                )
                self._written += 1
            return
        except KeyboardInterrupt:
            self._interrupted = True  # MicroPython would swallow it, and mpremote sends just one
        except Exception:
            self._failed = True
