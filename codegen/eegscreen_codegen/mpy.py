"""Reads what a `.mpy` file of format 6 holds: its machine code, and what loading it allocates."""

import io
from dataclasses import dataclass

from eegscreen_codegen.errors import CodegenError

ARCHITECTURES = (
    None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp",
    "xtensa", "xtensawin", "rv32imc", "rv64imc",
)  # fmt: skip
_STR, _BYTES, _INT, _TUPLE = 5, 6, 7, 10
_BYTECODE, _NATIVE, _VIPER, _ASSEMBLER = range(4)
_HAS_ARCH_FLAGS = 0x40
_LINKED = 0x70  # relocations, constant data or BSS, which only a module written in C has
_BLOCK = 16  # the heap's unit on a 32-bit board
_MODULE_BYTES = 512  # its context, its names and their dictionary, where there are about 20


@dataclass(frozen=True, kw_only=True)
class HeapNeed:
    """Bytes on a 32-bit board.

    `total` includes `executable`, the machine code. An ESP32 keeps that outside MicroPython's
    heap, but when its instruction RAM is full it takes RAM that the heap would have grown into.
    The code also passes through the heap as it loads, so it counts for `largest_block` too.
    """

    total: int
    largest_block: int
    executable: int


@dataclass(frozen=True, kw_only=True)
class Mpy:
    viper: tuple[bytes, ...]  # each viper function's machine code, in the order of the source
    heap: HeapNeed


def in_blocks(size: int) -> int:
    """What an allocation of `size` bytes takes from the heap."""
    return -(-size // _BLOCK) * _BLOCK


def read_mpy(content: bytes) -> Mpy:
    """Returns the machine code and the heap, in bytes, that `content` from `compile_mpy` needs."""
    reader = _Reader(content)
    magic, version, features, _ = reader.take(4)
    if (magic, version) != (ord("M"), 6):
        raise CodegenError("This is not a .mpy file of format 6. Make it with compile_mpy.")
    if features & _HAS_ARCH_FLAGS:
        reader.number()
    names, constants = reader.number(), reader.number()
    for _ in range(names):
        reader.name()
    for _ in range(constants):
        reader.constant()
    reader.function()
    blocks = [_MODULE_BYTES, 2 * names, 4 * constants, *reader.blocks, *reader.executable]
    heap = HeapNeed(
        total=sum(map(in_blocks, blocks)),
        largest_block=in_blocks(max(blocks)),
        executable=sum(reader.executable),
    )
    return Mpy(viper=tuple(reader.viper), heap=heap)


class _Reader:
    """Follows `py/persistentcode.c` of MicroPython, and notes the size of each allocation."""

    def __init__(self, content: bytes) -> None:
        self._stream = io.BytesIO(content)
        self.viper: list[bytes] = []
        self.blocks: list[int] = []
        self.executable: list[int] = []

    def take(self, count: int) -> bytes:
        data = self._stream.read(min(count, 2**30))
        if len(data) < count:
            raise CodegenError("The .mpy file is cut short or damaged. Compile it again.")
        return data

    def number(self) -> int:
        value = 0
        while (byte := self.take(1)[0]) & 0x80:
            value = value << 7 | byte & 0x7F
        return value << 7 | byte

    def name(self) -> None:
        length, built_in = divmod(self.number(), 2)
        if not built_in:
            self.blocks.append(len(self.take(length + 1)))

    def constant(self) -> None:
        kind = self.take(1)[0]
        if kind < _STR:
            return
        length = self.number()
        if kind == _TUPLE:
            self.blocks.append(8 + 4 * length)
            for _ in range(length):
                self.constant()
        elif kind in (_STR, _BYTES):
            self.blocks += [_BLOCK, len(self.take(length + 1))]
        elif len(self.take(length)) > 9 or kind != _INT:  # a small int is no object
            self.blocks += [_BLOCK, length]

    def function(self) -> None:
        head = self.number()
        kind, has_children, code = head & 3, head & 4, self.take(head >> 3)
        self.blocks.append(3 * _BLOCK)  # its descriptor, and the function object
        (self.blocks if kind == _BYTECODE else self.executable).append(len(code))
        trailer = {_BYTECODE: 0, _NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}[kind]
        numbers = [self.number() for _ in range(trailer)]
        if kind == _VIPER:
            if numbers[0] & _LINKED:
                raise CodegenError("The .mpy file was built from C. Give one from mpy-cross.")
            self.viper.append(code)
        for _ in range(self.number() if has_children else 0):
            self.function()
