"""The board's files: real littlefs2 on a simulated flash chip."""

import binascii
import builtins
import hashlib
import os
import struct
import sys

import deflate
import sim_bridge as bridge
import vfs
from no_viper import PlainSource
from sim_chip import MS, US, chip
from sim_heap import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = 4096
_ERASE = 45 * MS
_PROGRAM_BYTE = 700 * US // 256
_BLOCK_COUNT, _BLOCK_SIZE, _BLOCK_ERASE = 4, 5, 6
_MODEL = "/eegscreen_model.mpy"
_WINDOW_BITS = 10  # what `make_bundle` compresses with


class Flash:
    """A block device on a file of the host's. No callback runs while it is written."""

    def __init__(self) -> None:
        self._file = open(int(sys.argv[-2]), "r+b")  # noqa: SIM115
        self._blocks = self._file.seek(0, 2) // _BLOCK
        self._writes_left = 0
        # littlefs reads a few bytes at a time, mostly from the block that it used last.
        self._copy, self._copied = memoryview(bytearray(_BLOCK)), -1

    def cut_power_after(self, writes: int) -> None:
        self._writes_left = writes

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        if block != self._copied:
            self._file.seek(block * _BLOCK)
            self._file.readinto(self._copy)
            self._copied = block
        buffer[:] = self._copy[offset : offset + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> None:
        self._write(block * _BLOCK + offset, bytes(data), len(data) * _PROGRAM_BYTE)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _BLOCK_ERASE:
            self._write(argument * _BLOCK, b"\xff" * _BLOCK, _ERASE)
        return {_BLOCK_COUNT: self._blocks, _BLOCK_SIZE: _BLOCK}.get(operation, 0)

    def _write(self, address: int, data: bytes, duration: int) -> None:
        self._writes_left -= 1
        if self._writes_left == 0:
            data = data[: len(data) // 2]
        self._file.seek(address)
        self._file.write(data)
        if address // _BLOCK == self._copied:
            self._copy[address % _BLOCK : address % _BLOCK + len(data)] = data
        if _at_the_factory:
            return
        bridge.send(bridge.FLASH, struct.pack("<I", address) + data)
        if self._writes_left == 0:
            bridge.halt("power")
        chip.stall(duration)
        chip.hurry()


class Importable:
    """The file system as `import` sees it; `open` and `os` see littlefs itself.

    A PC cannot run a board's machine code. A native .mpy file is known by its SHA-256, and the
    source that compiles to just those bytes is run in its place: the firmware's from the PC, and a
    model's from the .py.gz beside it, whose first line has that hash. MicroPython refuses others.
    """

    def __init__(self, files: Any, sources: dict[str, Any], viper: bool) -> None:
        self._files, self._sources, self._viper = files, sources, viper
        self._host = vfs.VfsPosix()  # type: ignore[attr-defined]  # not on an ESP32

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def __repr__(self) -> str:
        return repr(self._files)

    def stat(self, path: str) -> tuple:
        # `import` asks for name.py before name.mpy.
        source = self._source_for(path)
        if source:
            source.close()
        return self._files.stat(path[:-2] + "mpy" if source else path)

    def open(self, path: str, mode: str) -> Any:
        source = self._source_for(path)
        loaded = path[:-2] + "mpy" if source else path
        if ("/" + loaded).endswith(_MODEL):
            self._fit_electrodes(loaded[: 1 - len(_MODEL)] + "bundle.json")
        if _importing and loaded.endswith(".mpy"):
            size = self._files.stat(loaded)[6]
            # A model that has machine code has a few hundred bytes of it, beside its table.
            known = self._sources.get(self._digest(loaded)) if source else None
            machine_code = known[1] if known else 0
            heap.load(loaded[:-4], 0 if source and not known else size - machine_code, machine_code)
        if not source:
            return self._files.open(path, mode)
        return source if self._viper else PlainSource(source)

    def _source_for(self, path: str) -> Any:
        """An open stream, or None."""
        if not _importing or not path.endswith(".py"):
            return None
        try:
            self._files.stat(path)
            return None
        except OSError:
            digest = self._digest(path[:-2] + "mpy")
        if digest in self._sources:
            return self._host.open(self._sources[digest][0], "rb")
        try:
            packed = self._files.open(path + ".gz", "rb")
            source: Any = deflate.DeflateIO(packed, deflate.GZIP, _WINDOW_BITS, True)
            return source if source.readline() == f"# {digest}\n".encode() else None
        except (OSError, EOFError):
            return None

    def _digest(self, path: str) -> str:
        # In pieces: soft resets leave no large free block, and `import` hides a MemoryError here.
        digest = hashlib.sha256()
        try:
            with self._files.open(path, "rb") as file:
                while piece := file.read(1024):
                    digest.update(piece)
        except OSError:
            pass
        return binascii.hexlify(digest.digest()).decode()

    def _fit_electrodes(self, manifest: str) -> None:
        """Have the host play the channel of the model that is being loaded."""
        if _importing:
            bridge.tell("bundle", manifest=binascii.hexlify(self._read(manifest)).decode())
            chip.wait_for("resume")

    def _read(self, path: str) -> bytes:
        try:
            with self._files.open(path, "rb") as file:
                return file.read()
        except OSError:
            return b""


_importing = _at_the_factory = True


def leave_the_factory() -> None:
    """From now on a write takes time, and the host hears of it."""
    global _at_the_factory
    _at_the_factory = False


def directly(function: Any) -> Any:
    """`function`, with none of the substitutions that `import` gets."""

    def call(*args: Any, **options: Any) -> Any:
        global _importing
        _importing = False
        try:
            return function(*args, **options)
        finally:
            _importing = True

    return call


def mount(sources: dict[str, Any], viper: bool) -> None:
    """Put littlefs at "/" in place of the PC's files. A blank chip is formatted first.

    `sources` has, by a native module's hash, its source's path and its bytes of machine code.
    """
    flash = Flash()
    littlefs: Any = vfs.VfsLfs2  # the stubs take it for abstract
    chip.handlers["cut_power_after"] = flash.cut_power_after
    first, second = bytearray(_BLOCK), bytearray(_BLOCK)
    flash.readblocks(0, first)
    flash.readblocks(1, second)
    if first == second == b"\xff" * _BLOCK:
        littlefs.mkfs(flash)
    files = Importable(littlefs(flash), sources, viper)
    vfs.umount("/")
    vfs.mount(files, "/")
    os.chdir("/")
    builtins.open = directly(open)


def put(path: str, content: bytes) -> None:
    for end, char in enumerate(path):
        if end and char == "/":
            try:
                os.mkdir(path[:end])
            except OSError:
                pass
    with open(path, "wb") as file:
        file.write(content)
