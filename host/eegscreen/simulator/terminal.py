"""The virtual kit's front panel in a terminal: its display or lights, and Enter for its button."""

import math
import os
import select
import sys

import numpy as np
from numpy.typing import NDArray
from rich.console import Console
from rich.control import Control
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from eegscreen.simulator.virtual_kit import VirtualKit

_BRAILLE_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_HOLD_MS = 2000
_KEYS = "Enter: press   h Enter: hold   Ctrl-C: stop"


def draw(pixels: NDArray[np.bool_], columns: int) -> str:
    """In half blocks where the terminal is wide enough for a column a pixel, else in braille."""
    height, width = pixels.shape
    if columns >= width:
        rows = np.array(list(" ▀▄█"))[pixels[::2] + 2 * pixels[1::2]]
        return "\n".join("".join(row) for row in rows)
    dots = np.einsum("yixj,ij->yx", pixels.reshape(height // 4, 4, width // 2, 2), _BRAILLE_DOTS)
    return "\n".join("".join(chr(0x2800 + dot) for dot in row) for row in dots)


def front_panel(kit: VirtualKit, columns: int) -> Panel:
    """What the kit shows now, for a terminal of that width."""
    title = kit.board.title
    if kit.board.lights:
        shown = _lights(kit)
        shown.align("left", len(_KEYS) + 2)
    else:
        shown = Text(draw(kit.oled, columns - 4))
    if kit.board.pins.led_pin is not None:
        title += f", LED {'●' if any(level for _, level in kit.led[-1:]) else '○'}"
    return Panel.fit(shown, title=title, subtitle=_KEYS)


def _lights(kit: VirtualKit) -> Text:
    row = Text()
    for _, colours in kit.pixels[-1:]:
        for colour in colours:
            # A NeoPixel is bright at levels that would be black on a screen.
            red, green, blue = (255 * level // max(1, *colour) for level in colour)
            row.append(*(("● ", f"rgb({red},{green},{blue})") if any(colour) else ("○ ", "dim")))
    for _, hz in kit.tones[-1:]:
        row.append(f"  buzzer: {hz} Hz" if hz else "")
    return row


def attend(kit: VirtualKit) -> None:
    """Keep the kit running until Ctrl-C, with its panel shown if a person is there to see it."""
    console = Console(stderr=True)
    if not (console.is_terminal and _in_foreground()):
        kit.wait_until(lambda: False, math.inf)
    with Live(console=console, auto_refresh=False) as live:

        def refresh() -> bool:
            # A job in the background would be stopped for reading the terminal.
            if _in_foreground() and select.select([sys.stdin], [], [], 0)[0]:
                typed = sys.stdin.readline()
                if not typed:
                    return True
                console.control(Control.move(y=-1))  # undo the line that Enter has echoed
                kit.press_button(_HOLD_MS if typed.strip() == "h" else 100)
            live.update(front_panel(kit, console.width), refresh=True)
            return False

        kit.wait_until(refresh, math.inf)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False
