"""A tiny Linux program that calls functions on request, made with no compiler.

It maps a file that the host shares with it. For each byte on its standard input it calls the
function that the file's first words name, stores the result there, and answers with a byte.
It also stands in for the few helpers of MicroPython that a self-contained viper function needs.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass

SHARED = 0x2000_0000  # where the file is mapped
SHARED_BYTES = 1 << 23
# The first four arguments of `mmap`: readable, writable and executable; shared, at a fixed place.
MAPPING = (SHARED, SHARED_BYTES, 7, 0x11)
# Offsets in the file.
FUNCTION, N_ARGS, RESULT, ARGS = 4, 8, 12, 16
EXIT_NO_HELPER = 3

_BASE = 0x1000_0000
_HEADERS = 52 + 32
_CONSTANTS = 1024  # more than any module has
# Places in `mp_fun_table` (py/nativeglue.h), which the version of the .mpy format fixes.
_TO_NATIVE, _TO_OBJECT, _FLOOR_DIVIDE, _MODULO, _HELPERS = 3, 4, 46, 47, 50


@dataclass(frozen=True, kw_only=True)
class Processor:
    """How QEMU emulates one kind of processor, and the program's routines in its instructions."""

    name: str
    qemu: str  # the emulator's command
    core: str  # its -cpu
    elf_machine: int
    elf_flags: int
    instruction_bytes: int
    serve: Callable[[int, int], list[int]]  # of the file's descriptor and a function object
    give_up: list[int]  # exits with EXIT_NO_HELPER
    first_argument: list[int]
    floor_divide: list[int]
    modulo: list[int]


def executable(processor: Processor, descriptor: int) -> bytes:
    """The ELF file. It inherits the shared file as `descriptor`."""
    image = bytearray(_HEADERS)

    def place(items: list[int], size: int = processor.instruction_bytes) -> int:
        image.extend(bytes(-len(image) % 4))
        address = _BASE + len(image)
        image.extend(b"".join(item.to_bytes(size, "little") for item in items))
        return address

    helpers = [place(processor.give_up)] * _HELPERS
    # The host passes machine words and addresses, so there is nothing to convert.
    helpers[_TO_NATIVE] = helpers[_TO_OBJECT] = place(processor.first_argument)
    helpers[_FLOOR_DIVIDE] = place(processor.floor_divide)
    helpers[_MODULO] = place(processor.modulo)
    # A function finds them in self->context->constants.obj_table, wherever its module put them.
    constants = place([place(helpers, 4)] * _CONSTANTS, 4)
    context = place([0, 0, 0, constants], 4)
    start = place(processor.serve(descriptor, place([0, context], 4)))
    header = struct.pack(
        "<16sHHIIIIIHHHHHH",
        *(b"\x7fELF\1\1\1", 2, processor.elf_machine, 1, start, 52, 0, processor.elf_flags),
        *(52, 32, 1, 0, 0, 0),
    )
    segment = struct.pack("<8I", 1, 0, _BASE, _BASE, len(image), len(image), 5, 4096)
    return header + segment + image[_HEADERS:]
