"""Divides the board's memory between Python and the system, once, at the start.

Left alone, Python's heap would one day take the system's largest block whole, and the radio could
no longer pair. So a reserve is set aside, Python is made to take all the rest now, and then the
reserve goes back to the system. Ref: `gc_try_add_heap` in MicroPython's py/gc.c.
"""

import _thread
from time import sleep_ms

from micropython import const

from .memory import python_heap, system_heap

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_SMALLEST_AREA = const(4096)
_ENOUGH = const(110_000)  # free bytes; a larger heap would only make collections longer
_FILLER = const(256)


def divide(reserve: int) -> "list[bytearray]":
    """Grow Python's heap by all but `reserve` bytes of the system's. Use no I2C meanwhile.

    Keep what this returns: MicroPython gives an area back once nothing in it is alive.
    """
    # A thread's stack is the only piece of system heap that a program can hold and give back.
    held = _thread.allocate_lock()
    held.acquire()
    try:
        _thread.stack_size(reserve)
        _thread.start_new_thread(held.acquire, ())
    except (OSError, MemoryError):
        return []  # there is not even that much; `status` says what it means
    try:
        return _grow()
    finally:
        held.release()
        sleep_ms(30)  # the thread ends, and the system's idle task frees its stack


def _grow() -> "list[bytearray]":
    """Fill the heap until it has taken each large block. Returns one object in each new area."""
    anchors = []
    filler: "Any" = None
    filled = 0
    try:
        while python_heap() + filled < _ENOUGH:
            before, largest = system_heap()
            if largest < _SMALLEST_AREA:
                break
            while system_heap()[0] > before - _SMALLEST_AREA // 2:
                filler = [filler, bytearray(_FILLER)]
                filled += _FILLER
            anchors.append(bytearray(_FILLER))  # only the new area has room for it
    except MemoryError:
        pass
    while filler:  # or one stale pointer on the C stack would keep the whole chain alive
        link, filler = filler, filler[0]
        link[0] = None
    return anchors
