"""The virtual kit's front panel in a terminal: its display, its LED, and Enter for its button."""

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


def draw(pixels: NDArray[np.bool_], columns: int) -> str:
    """In half blocks where the terminal is wide enough for a column a pixel, else in braille."""
    height, width = pixels.shape
    if columns >= width:
        rows = np.array(list(" ▀▄█"))[pixels[::2] + 2 * pixels[1::2]]
        return "\n".join("".join(row) for row in rows)
    dots = np.einsum("yixj,ij->yx", pixels.reshape(height // 4, 4, width // 2, 2), _BRAILLE_DOTS)
    return "\n".join("".join(chr(0x2800 + dot) for dot in row) for row in dots)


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
            lit = any(level for _, level in kit.led[-1:])
            panel = Panel.fit(
                Text(draw(kit.oled, console.width - 4)),
                title=f"LED {'●' if lit else '○'}",
                subtitle="Enter: press   h Enter: hold   Ctrl-C: stop",
            )
            live.update(panel, refresh=True)
            return False

        kit.wait_until(refresh, math.inf)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (OSError, ValueError, AttributeError):
        return False
