"""What the virtual board is told of the board that it stands for."""

from dataclasses import asdict
from typing import Any

from eegscreen.boards import DEFAULT_BOARD, Board
from eegscreen.frontend import front_end_on
from eegscreen_codegen.mpy import ARCHITECTURES

_KB = 1024
_AMPLE_HEAP = {"first_area": 600 * _KB, "radio": 52 * _KB, "rest": 48 * _KB, "executable": 64 * _KB}


def describe(board: Board, *, chip_limits: bool) -> dict[str, Any]:
    """The facts that `board/` reads from `chip.facts`."""
    classic = board.chip == DEFAULT_BOARD.chip
    amplifier = front_end_on(board)
    battery_pin = board.battery[:1] if board.battery else ()
    light_pins = (board.lights[0], board.lights[2]) if board.lights else ()
    return {
        "machine": f"Virtual {board.chip.title} module (eegscreen) with {board.chip.mcu_name}",
        "architecture": ARCHITECTURES.index(board.march),
        "usb": board.usb,
        "usb_register": board.chip.usb_register,
        "adc_pins": board.adc_pins + battery_pin,
        "output_pins": board.output_pins + board.high_pins + light_pins,
        "gain_pins": board.high_pins,
        "battery": board.battery,
        "lights": board.lights,
        # The classic chip has a curve of the simulator's own.
        "adc_line": None if classic else (board.adc.offset_mv, board.adc.uv_per_count / 1000),
        "idle_mv": amplifier.idle_mv,
        "divider": amplifier.divider,
        "limits": chip_limits,
        "timers": board.chip.timers,
        "timer_starts": board.chip.timer_starts if chip_limits else None,
        "heap": asdict(board.chip.memory) if chip_limits else _AMPLE_HEAP,
    }
