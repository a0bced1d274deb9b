"""Runs viper source as bytecode, in a MicroPython that has no viper, as on 64-bit ARM.

The integers are the same, because no kernel leaves 32 bits or reads back a negative number.
"""

import builtins
import io

import uctypes
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

_DECORATOR = b"@micropython.viper"
_CLOSE = 4  # MP_STREAM_CLOSE
_UNCHECKED_ITEMS = 1 << 20  # a pointer has no length


class PlainSource(io.IOBase):
    """A stream of source without viper's decorators. Bytecode ignores the types that remain."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self._unread = b""

    def readinto(self, buffer: Any) -> int:
        """`import` takes a buffer that is not full for the end."""
        while len(self._unread) < len(buffer) and (line := self._source.readline()):
            self._unread += b"\n" if line.strip() == _DECORATOR else line
        piece, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        buffer[: len(piece)] = piece
        return len(piece)

    def ioctl(self, request: int, _argument: int) -> int:
        if request == _CLOSE:
            self._source.close()
        return 0


class _Files:
    """The PC's files, with each Python source among them made plain."""

    def __init__(self) -> None:
        self._files = vfs.VfsPosix()  # type: ignore[attr-defined]  # not on an ESP32

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def open(self, path: str, mode: str) -> Any:
        file = self._files.open(path, mode)
        return PlainSource(file) if mode == "rb" and path.endswith(".py") else file


def _uint(value: Any) -> int:
    return value if isinstance(value, int) else uctypes.addressof(value)


def _pointer(item: int) -> Callable:
    layout: Any = (uctypes.ARRAY, item | _UNCHECKED_ITEMS)
    return lambda target: uctypes.struct(_uint(target), layout)


def install() -> None:
    """From now on `import` gives bytecode, and viper's casts are functions."""
    casts = {"uint": _uint, "ptr8": _pointer(uctypes.UINT8)}
    casts.update(ptr16=_pointer(uctypes.UINT16), ptr32=_pointer(uctypes.INT32))
    for name, cast in casts.items():
        setattr(builtins, name, cast)
    vfs.umount("/")
    vfs.mount(_Files(), "/")
