"""What the virtual board is told of the board that it stands for."""

from typing import Any

from eegscreen.boards import DEFAULT_BOARD, Board
from eegscreen.frontend import front_end_on
from eegscreen_codegen.mpy import ARCHITECTURES

_KB = 1024
# `first_area` is MICROPY_GC_INITIAL_HEAP_SIZE of the port. The other figures make the virtual
# board agree with an emulated ESP32 and an emulated C3.
_CLASSIC_HEAP = {"first_area": 56 * _KB, "radio": 52 * _KB, "rest": 103 * _KB, "executable": 10_400}
_C3_HEAP = {"first_area": 64 * _KB, "radio": 52 * _KB, "rest": 100 * _KB, "executable": 0}
# These have 112 kB more RAM than the C3. What the system keeps of that is not known: half is taken.
_LARGER_HEAP = _C3_HEAP | {"rest": _C3_HEAP["rest"] + 56 * _KB}
_HEAPS = {"esp32": _CLASSIC_HEAP, "esp32s3": _LARGER_HEAP, "esp32c6": _LARGER_HEAP}
_AMPLE_HEAP = {"first_area": 600 * _KB, "radio": 52 * _KB, "rest": 48 * _KB, "executable": 64 * _KB}
# Ref: MicroPython issue 19162. Each `init` adds to an 8-bit count of the timer group's users, and
# when that wraps the group is reset. Only on the classic chip is the clock in that group.
_TIMER_STARTS = 254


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
        "usb_register": getattr(board.chip, "usb_register", None),
        "adc_pins": board.adc_pins + battery_pin,
        "output_pins": board.output_pins + board.high_pins + light_pins,
        "gain_pins": board.high_pins,
        "battery": board.battery,
        "lights": board.lights,
        # The classic chip has a curve of the simulator's own.
        "adc_line": None if classic else (board.adc.offset_mv, board.adc.uv_per_count / 1000),
        "idle_mv": amplifier.idle_mv,
        "divider": amplifier.divider,
        "timers": 4 if board.march == DEFAULT_BOARD.march else 2,
        "timer_starts": _TIMER_STARTS if classic and chip_limits else None,
        "heap": _HEAPS.get(board.chip.esptool_name, _C3_HEAP) if chip_limits else _AMPLE_HEAP,
    }
