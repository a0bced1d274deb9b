"""The kit's front: display, LED, lights and button."""

from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import Pin

    from .display import Display
    from .lights import Lights

    # A title; up to five lines of 16 characters; the LED's pattern, in which each character lasts
    # an eighth of a second and "#" is light; and the arguments of `Lights.show`, less `percent`.
    Screen = tuple[str, str, str, tuple[Any, ...]]

PRESS = const(1)
HOLD = const(2)

_DEBOUNCE_MS = const(20)
_HOLD_MS = const(1250)  # a session looks every 125 ms, so a hold of 1.5 s is always seen
_BEAT_MS = const(125)
_LINES = const(5)
_COUNT_Y = const(29)  # the third line
_BAR_Y = const(40)  # inside one page of the display


class Panel:
    """Shows a screen on the display, the LED and the lights at once, and watches the button."""

    def __init__(
        self, display: "Display", led: "Pin | None", button: "Pin", lights: "Lights | None" = None
    ) -> None:
        self.display = display
        self.demo = False
        self.next_beat = self._changed_at = ticks_ms()
        self._led = led
        self._button = button
        self._lights = lights
        self._title = ""
        self._pattern = "-"
        self._beat = 0
        # As if held: a button that is down at boot must come up before it counts.
        self._down = True
        self._reported = HOLD

    def show(self, screen: "Screen") -> None:
        """Under the same title, only the lines that have changed are drawn and sent again."""
        title, text, pattern, self._state = screen
        if pattern != self._pattern:
            self._pattern, self._beat, self.next_beat = pattern, -1, ticks_ms()
        display = self.display
        frame = display.frame
        if title != self._title:
            self._title, self._lines, self._bar = title, [""] * _LINES, 0
            self._percent = 0
            display.paint(0, 0, 128, 64, 0)
            frame.fill_rect(0, 0, 128, 10, 1)
            frame.text(title, 1, 1, 0)
            frame.text("DEMO model only" if self.demo else "Research only", 0, 56, 1)
        lines = text.split("\n")
        for row in range(_LINES):
            line = lines[row] if row < len(lines) else ""
            if line != self._lines[row]:
                self._lines[row] = line
                display.paint(0, 11 + 9 * row, 128, 8, 0)
                frame.text(line, 0, 11 + 9 * row, 1)
        self._light()

    def show_now(self, screen: "Screen") -> None:
        """For when no loop runs. It takes 26 ms, in which the serial input ring can fill."""
        self.show(screen)
        while self.pump():
            pass

    def count(self, done: int, total: int) -> None:
        """Put `done` in the third line's first four places, and move a bar on under it."""
        display = self.display
        frame = display.frame
        if not self._bar:
            display.paint(0, _BAR_Y, 128, 6, 0)
            frame.rect(0, _BAR_Y, 128, 6, 1)
        width = max(1, 128 * done // total)
        if width > self._bar:
            display.paint(self._bar, _BAR_Y, width - self._bar, 6, 1)
            self._bar = width
        self._percent = 100 * done // total
        self._light()
        display.paint(0, _COUNT_Y, 32, 8, 0)
        for x in range(24, -1, -8):  # digit by digit, since a string would be an allocation
            frame.text("0123456789"[done % 10], x, _COUNT_Y, 1)
            done //= 10
            if not done:
                break

    def _light(self) -> None:
        if self._lights:
            self._lights.show(self._state[0], self._percent, *self._state[1:])

    def pump(self) -> bool:
        """Move the LED on, and send the display some of what has changed. True if more is left."""
        late = ticks_diff(ticks_ms(), self.next_beat)
        if late >= 0:
            beats = 1 + late // _BEAT_MS
            self._beat = (self._beat + beats) % len(self._pattern)
            self.next_beat = ticks_add(self.next_beat, beats * _BEAT_MS)
            if self._led:
                self._led.value(self._pattern[self._beat] == "#")
        if self._lights:
            self._lights.pump()
        return self.display.pump()

    def button_moved(self) -> bool:
        """Whether `button` has something new to see."""
        return self._button.value() == self._down

    def button(self) -> int:
        """PRESS as the button goes down, HOLD once if it stays down, otherwise 0."""
        down = not self._button.value()
        if down != self._down:
            self._down, self._changed_at = down, ticks_ms()
        elif down or self._reported:
            steady_ms = ticks_diff(ticks_ms(), self._changed_at)
            if steady_ms < _DEBOUNCE_MS:
                return 0
            if not down:
                self._reported = 0
            elif not self._reported or (self._reported == PRESS and steady_ms >= _HOLD_MS):
                self._reported += 1
                return self._reported
        return 0

    def ignore_hold(self) -> None:
        """The press that starts a session must not cancel it, however long it lasts."""
        self._reported = HOLD
