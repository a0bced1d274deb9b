"""A row of NeoPixels and a buzzer, for a board with no display.

The lights are for the operator, and the sounds for a person whose eyes are closed. Flicker and
sound both change the EEG, so the lights are dim and steady, and after its opening notes a
measurement is silent. No sound depends on the verdict.
"""

from time import ticks_diff, ticks_ms

from machine import PWM, Pin, bitstream
from micropython import const

# Green, red and blue, in the order that the pixels take them.
_WHITE = const(0x060606)
_BLUE = const(0x000014)
_AMBER = const(0x081400)
_GREEN = const(0x100000)
_VIOLET = const(0x000A10)
_RED = const(0x001400)
_TIMING_NS = (400, 850, 800, 450)  # Ref: MicroPython's neopixel module, for 800 kHz
_VERDICTS = ("not_elevated", "uncertain", "elevated")  # one, two and three lights

# Each byte is a note, in tens of hertz; 0 is a rest.
_NOTE_MS = const(100)  # at least; a note lasts until the first `pump` after that
_BEGUN = b"\x64"
_POOR_CONTACT = b"\x28\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
_MEASURING = b"\x64\x00\x64"
_FINISHED = b"\x4e\x63\x75\x9d\x9d\x9d"
_NOT_FINISHED = b"\x4e\x4e\x3b\x3b\x28\x28\x28\x28"


class Lights:
    """Writes to the pixels only when they change. Neither method waits or allocates."""

    def __init__(self, pixels_pin: int, count: int, buzzer_pin: int) -> None:
        self._pin = Pin(pixels_pin, Pin.OUT)
        self._count = count
        self._bytes = bytearray(3 * count)
        self._changed = True  # the pixels keep their colours through a reset
        self._buzzer = PWM(Pin(buzzer_pin), freq=1000, duty_u16=0)
        self._state = "off"
        self._poor_contact = self._playing = False
        self._tune = b""
        self._note = 0
        self._note_at = ticks_ms()

    def show(
        self,
        state: str,
        percent: int = 0,
        fine: "bool | None" = True,
        verdict: "str | None" = None,
        demo: bool = False,
    ) -> None:
        """`state` is "ready", "contact", "measure", "done", "error" or "off".

        `fine` says whether the signal is good (None: not known yet), or with "done" whether the
        recording was. A blind study gives no `verdict`. Only "off" takes effect without `pump`.
        """
        last = self._count - 1
        every = (2 << last) - 1
        colour = _WHITE if fine is None else _BLUE if fine else _AMBER
        lit = last_colour = 0  # a bit for each pixel; the last can have a colour of its own
        if state == "ready":
            lit, colour = 1, _WHITE
        elif state == "contact":
            lit = 3 | 3 << last - 1
        elif state == "measure":
            lit = (2 << min(last, percent * self._count // 100)) - 1
        elif state == "error":
            lit, colour = 3 << last // 2, _RED
        elif state == "done":
            if not fine:
                lit, colour = every // 3, _AMBER  # every other one
            elif verdict in _VERDICTS:
                lit, colour = (2 << _VERDICTS.index(verdict)) - 1, _VIOLET
                last_colour = _WHITE if demo else _GREEN
            else:
                lit, colour = every, _GREEN
        for pixel in range(last):
            self._paint(pixel, colour if lit >> pixel & 1 else 0)
        self._paint(last, colour if lit >> last else last_colour)

        self._poor_contact = state == "contact" and colour == _AMBER
        if state != self._state:
            self._tune, self._note = self._tune_for(state, fine), 0
            self._state = state
        if state == "off":
            self._sound(0)
            self.pump()

    def pump(self) -> None:
        """Call this eight times a second or more: it sends the pixels, and moves the tune on."""
        if self._changed:
            self._changed = False
            bitstream(self._pin, 0, _TIMING_NS, self._bytes)
        if self._playing and abs(ticks_diff(ticks_ms(), self._note_at)) < _NOTE_MS:
            return
        if self._note == len(self._tune) and self._poor_contact:
            self._tune, self._note = _POOR_CONTACT, 0
        if self._note < len(self._tune):
            self._sound(10 * self._tune[self._note])
            self._note += 1
            self._playing, self._note_at = True, ticks_ms()
        elif self._playing:
            self._sound(0)
            self._playing = False

    def _tune_for(self, state: str, fine: "bool | None") -> bytes:
        if state == "contact":
            return _BEGUN
        if state == "measure":
            return _MEASURING
        if state == "done":
            return _FINISHED if fine else _NOT_FINISHED
        cancelled = state == "ready" and self._state in ("contact", "measure")
        return _NOT_FINISHED if cancelled or state == "error" else b""

    def _paint(self, pixel: int, colour: int) -> None:
        for part in range(3):
            level = colour >> 16 - 8 * part & 0xFF
            if self._bytes[3 * pixel + part] != level:
                self._bytes[3 * pixel + part] = level
                self._changed = True

    def _sound(self, hz: int) -> None:
        if hz:
            self._buzzer.freq(hz)
        self._buzzer.duty_u16(32768 if hz else 0)
