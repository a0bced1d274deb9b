"""The chip's two heaps: Python's, which grows by taking areas, and the system's, which gives them.

Ref: `gc_try_add_heap` in MicroPython's py/gc.c, and gccollect.c and main.c of its ESP32 port.

This keeps books and refuses no allocation of Python's. It looks at what is alive whenever the
program imports, collects or asks, and converts that from a 64-bit PC's bytes to the chip's.
"""

import errno
import gc
import sys

import micropython
import sim_bridge as bridge
from sim_chip import chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HEAP_DATA, HEAP_EXEC = 4, 1

# Buffers have the same size on a PC and on the chip. Code is larger on a PC, by this much for each
# byte of its .mpy files: while it is loaded, and for its names, which stay when it is dropped.
# These are a fit to three releases of the firmware on an emulated ESP32.
_EXCESS_LOADED, _EXCESS_NAMES = 0.4, 0.38
_NAMES_ON_CHIP = 0.15  # what is then left of the names, for each byte
# The heap grows before it is full: it is in pieces, and more is alive between two looks.
# A module's first import needs more: the table of names grows by one large block.
_HEADROOM, _HEADROOM_FOR_NAMES = 2048, 20 * 1024
_USABLE = 0.977  # of an area; the rest is the collector's tables
_SMALLEST_AREA = 2048
_PAIRING = 4100  # for the key exchange
_SCRAPS = 1000  # system heap in pieces too small for anything


class _System:
    """The free blocks of the system's heap, each as its address and its size."""

    def __init__(self, *sizes: int) -> None:
        self.total = sum(sizes)
        self._free = [(index << 24, size) for index, size in enumerate(sizes)]
        self.least = self.total

    def free(self) -> int:
        return sum(size for _, size in self._free)

    def largest(self) -> int:
        return max(size for _, size in self._free)

    def take(self, size: int) -> tuple[int, int] | None:
        """From the smallest block that is large enough."""
        fitting = [block for block in self._free if block[1] >= size]
        if not fitting:
            return None
        address, room = block = min(fitting, key=lambda block: block[1])
        self._free[self._free.index(block)] = (address + size, room - size)
        self.least = min(self.least, self.free())
        return address, size

    def give(self, block: tuple[int, int]) -> None:
        joined: list[tuple[int, int]] = []
        for address, size in sorted(self._free + [block]):
            if joined and sum(joined[-1]) == address:
                joined[-1] = (joined[-1][0], joined[-1][1] + size)
            else:
                joined.append((address, size))
        self._free = joined


class Heap:
    def power_on(self, first_area: int, radio: int, rest: int, executable: int) -> None:
        """The system has one block of just what the `radio` needs, and one with the `rest`."""
        self.system = _System(_SCRAPS, radio, rest)
        self._first_area, self._radio_bytes, self._executable = first_area, radio, executable
        self._radio: tuple[int, int] | None = None
        self._taken: list[tuple[int, int]] = []  # from the system, until a soft reset
        self._baseline = self._used = self._requested = 0
        self._ever_loaded: set[str] = set()

    def soft_reset(self) -> None:
        while self._taken:
            self.system.give(self._taken.pop())
        self._size, self._executable_left = self._first_area, self._executable
        self._threshold = -1
        self._code: dict[str, int] = {}
        self._names_excess = 0.0
        self._baseline = _alive()

    def load(self, path: str, bytecode: int, machine_code: int) -> None:
        """A module is being imported. Its machine code stays even if the module is dropped."""
        path, name = path.lstrip("/"), path.rsplit("/", 1)[-1]
        first = path not in self._code
        self.glance(_HEADROOM_FOR_NAMES if first else _HEADROOM)
        self._code[path] = bytecode
        if first:
            # A soft reset drops the names on the chip. Here they stay, as part of the baseline.
            known = name in self._ever_loaded
            self._names_excess += bytecode * (-_NAMES_ON_CHIP if known else _EXCESS_NAMES)
            self._ever_loaded.add(name)
        if machine_code > self._executable_left:
            block = self.system.take(machine_code)
            if not block:
                raise MemoryError("memory allocation failed, allocating %d bytes" % machine_code)
            self._taken.append(block)
        else:
            self._executable_left -= machine_code

    def resident_code(self) -> int:
        """The bytes of .mpy files, less their machine code, of the modules that are loaded."""
        files = [getattr(module, "__file__", "") for module in sys.modules.values()]
        return sum(self._code.get(file.lstrip("/").rsplit(".", 1)[0], 0) for file in files)

    def glance(self, headroom: int = _HEADROOM) -> None:
        """`look`, unless too little has been allocated since to make the heap grow."""
        at_most = self._used + 2 * (micropython.mem_current() - self._requested)  # type: ignore[attr-defined]
        if at_most + headroom > _USABLE * self._size:
            self.look(headroom)

    def look(self, headroom: int = _HEADROOM) -> int:
        """What the program holds, once Python's heap has grown to take it."""
        excess = int(_EXCESS_LOADED * self.resident_code() + self._names_excess)
        used = max(0, _alive() - self._baseline - excess)
        self._used, self._requested = used, micropython.mem_current()  # type: ignore[attr-defined]
        while used + headroom > _USABLE * self._size:
            # Each new area doubles the heap, or else takes the system's largest block whole.
            size = min(self._size, self.system.largest())
            block = size >= _SMALLEST_AREA and self.system.take(size)
            if not block:
                break
            self._taken.append(block)
            self._size += size
        return used

    def mem_alloc(self) -> int:
        return self.look()

    def mem_free(self) -> int:
        """As on the chip, this counts the system's largest block as Python's."""
        used = self.look()
        return max(0, int(_USABLE * self._size) - used) + self.system.largest()

    def threshold(self, amount: int | None = None) -> int | None:
        """Only remembered: on the PC the simulator's own garbage would set it off."""
        if amount is None:
            return self._threshold
        self._threshold = max(-1, amount // 16 * 16)
        return None

    def idf_heap_info(self, capabilities: int) -> list[Any]:
        """For each region: its size, what is free, the largest free block, and the least ever."""
        self.glance()
        system, left = self.system, self._executable_left
        regions = [(system.total, system.free(), system.largest(), system.least)]
        if capabilities & HEAP_EXEC:
            regions.append((self._executable, left, left, left))
        return regions

    def start_radio(self) -> None:
        self.look()
        self._radio = self._radio or self.system.take(self._radio_bytes)
        if not self._radio:
            raise OSError(errno.ENOMEM)

    def stop_radio(self) -> None:
        if self._radio:
            self.system.give(self._radio)
            self._radio = None

    def can_pair(self) -> bool:
        self.look()
        return self.system.free() >= _PAIRING

    def report(self) -> None:
        used = self.look()
        free = max(0, int(_USABLE * self._size) - used)
        bridge.tell("memory", figures=(used, free, self.system.free(), self.resident_code()))


def _alive() -> int:
    gc.collect()
    return gc.mem_alloc()


heap = Heap()
chip.handlers["memory"] = heap.report
