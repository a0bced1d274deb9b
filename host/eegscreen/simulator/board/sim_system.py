"""The built-in modules and `print` as a board has them, on the virtual clock and UART."""

import builtins
import collections
import gc
import io
import os
import select
import sys
import time

import micropython
import sim_bluetooth
import sim_heap
import sim_machine
import sim_thread
from sim_chip import MS, NEVER, US, chip, describe
from sim_flash import directly
from sim_heap import heap
from sim_uart import uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

VERSION = "{}.{}.{}".format(*sys.implementation.version[:3])
_TICKS = 1 << 30
_FIRST_WRAP_US = 15_000_000  # on a board it is after 18 minutes, which no test would wait for


class _Module:
    """A built-in module with some of its names replaced."""

    def __init__(self, real: Any, **names: Any) -> None:
        self._real = real
        for name, value in names.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


def _part(data: Any, start: int | None, count: int | None) -> bytes:
    """What a stream's `write` sends. It takes a count, or a start and a count."""
    data = data.encode() if isinstance(data, str) else bytes(data)
    return data[:start] if count is None else data[start:][:count]


class _Bytes(io.IOBase):
    def read(self, count: int) -> bytes:
        return bytes(uart.read_byte() for _ in range(count))

    def readinto(self, buffer: Any, count: int | None = None) -> int:
        count = len(buffer) if count is None else count
        for index in range(count):
            buffer[index] = uart.read_byte()
        return count

    def write(self, data: Any, start: int | None = None, count: int | None = None) -> int:
        data = _part(data, start, count)
        chip.work(0)
        sent = uart.write(data)
        while sent < len(data):
            sent += uart.write(data[sent:])
        chip.work(10 * US)
        return len(data)


class _Text(io.IOBase):
    buffer = _Bytes()

    def read(self, count: int) -> str:
        return self.buffer.read(count).replace(b"\r", b"\n").decode()

    def readline(self) -> str:
        line = ""
        while not line.endswith("\n"):
            line += self.read(1)
        return line

    def write(self, text: Any, start: int | None = None, count: int | None = None) -> int:
        """Unlike `buffer`, this does not try again with what a USB port has not taken."""
        data = _part(text, start, count)
        chip.work(0)
        uart.write(data.replace(b"\n", b"\r\n"))
        chip.work(10 * US)
        return len(data)


_console = _Text()


class _Poll:
    """Only the console can be polled: the virtual board has no other stream."""

    def __init__(self) -> None:
        self._ready: list[tuple[Any, int]] = []

    def register(self, stream: Any, events: int = select.POLLIN) -> None:
        if stream not in (_console, _console.buffer) or not events & select.POLLIN:
            raise OSError("the virtual board polls only standard input")
        self._ready = [(stream, select.POLLIN)]

    def unregister(self, _stream: Any) -> None:
        self._ready = []

    def poll(self, timeout_ms: int = -1, _flags: int = 0) -> Any:
        chip.work(5 * US)
        if timeout_ms:
            until = NEVER if timeout_ms < 0 else (chip.now // MS + timeout_ms) * MS
            chip.wait(chip.deadline(until), bool(self._ready))
        return self._ready if uart.received else ()

    ipoll = poll


def _ticks_us() -> int:
    chip.work(US)
    return (min(chip.now, chip.clock_stopped_at) // US - _FIRST_WRAP_US) % _TICKS


def _ticks_ms() -> int:
    chip.work(US)
    return min(chip.now, chip.clock_stopped_at) // MS % _TICKS


def _ticks_add(ticks: int, delta: int) -> int:
    if not -_TICKS // 2 < delta < _TICKS // 2:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) % _TICKS


def _collect() -> None:
    chip.work(0)
    heap.look()
    chip.collections += 1
    chip.stall(chip.collection)
    chip.work(0)


def _schedule(callback: Callable, argument: Any) -> None:
    if not chip.schedule(callback, argument):
        raise RuntimeError("schedule queue full")


def _kbd_intr(char: int) -> None:
    uart.interrupt_char = char


def _print(*values: Any, sep: str = " ", end: str = "\n", file: Any = _console) -> None:
    file.write(sep.join([str(value) for value in values]) + end)


def _public(module: Any) -> _Module:
    return _Module(None, **{name: getattr(module, name) for name in module.__all__ + ["__all__"]})


def modules() -> dict[str, Any]:
    """Fresh stand-ins by module name. Also sends `print` and `input` to the UART."""
    builtins.print = _print  # type: ignore[assignment]
    builtins.input = lambda prompt="": (_console.write(prompt), _console.readline()[:-1])[1]
    uname = collections.namedtuple(
        "uname", ("sysname", "nodename", "release", "version", "machine")
    )
    machine = chip.facts["machine"]
    return {
        "machine": _public(sim_machine),
        "_thread": _public(sim_thread),
        "esp32": _Module(
            None,
            HEAP_DATA=sim_heap.HEAP_DATA,
            HEAP_EXEC=sim_heap.HEAP_EXEC,
            idf_heap_info=heap.idf_heap_info,
        ),
        "bluetooth": _public(sim_bluetooth),
        "time": _Module(
            time,
            sleep=lambda seconds: chip.sleep(int(seconds * 1000) * MS),
            sleep_ms=lambda ms: chip.sleep(ms * MS),
            sleep_us=lambda us: chip.spin(us * US),
            ticks_us=_ticks_us,
            ticks_ms=_ticks_ms,
            ticks_add=_ticks_add,
            ticks_diff=lambda end, start: (end - start + _TICKS // 2) % _TICKS - _TICKS // 2,
            time=lambda: chip.now // (1000 * MS),
            time_ns=lambda: chip.now,
        ),
        "gc": _Module(
            gc,
            collect=_collect,
            mem_alloc=heap.mem_alloc,
            mem_free=heap.mem_free,
            threshold=heap.threshold,
        ),
        "select": _Module(select, poll=_Poll),
        "micropython": _Module(micropython, schedule=_schedule, kbd_intr=_kbd_intr),
        "os": _Module(
            os,
            stat=directly(os.stat),
            sync=lambda: None,
            uname=lambda: uname("esp32", "esp32", VERSION, "v" + VERSION, machine),
        ),
        "sys": _Module(
            sys,
            platform="esp32",
            implementation=_Module(
                sys.implementation,
                _machine=machine,
                _mpy=sys.implementation._mpy & 0x3FF | chip.facts["architecture"] << 10,
            ),
            stdin=_console,
            stdout=_console,
            stderr=_console,
            print_exception=lambda error, file=_console: file.write(describe(error)),
        ),
    }
