"""The routines of `program` for Xtensa, the processor of the classic ESP32 and the S3."""

from eegscreen.simulator.qemu.program import (
    ARGS,
    EXIT_NO_HELPER,
    FUNCTION,
    MAPPING,
    N_ARGS,
    RESULT,
    SHARED,
    Processor,
)

_READ, _WRITE, _MMAP2, _EXIT = 12, 13, 80, 118

# An instruction is 24 bits. Registers are given by number, the result's first.
_ENTRY, _RETW, _SYSCALL, _CALLX8_A8 = 0x004136, 0x000090, 0x005000, 0x0008E0
_OR, _XOR, _ADD, _QUOS, _REMS = 0x20, 0x30, 0x80, 0xD2, 0xF2
_BEQZ, _BNEZ, _BGEZ = 0x16, 0x56, 0xD6


def _op(code: int, r: int, s: int, t: int) -> int:
    return code << 16 | r << 12 | s << 8 | t << 4


def _immediate(code: int, t: int, s: int, value: int) -> int:
    return (value & 0xFF) << 16 | code << 12 | s << 8 | t << 4 | 2


def _mov(r: int, s: int) -> int:
    return _op(_OR, r, s, s)


def _addi(t: int, s: int, value: int) -> int:
    return _immediate(12, t, s, value)


def _load(t: int, s: int, offset: int) -> int:
    return _immediate(2, t, s, offset // 4)


def _store(t: int, s: int, offset: int) -> int:
    return _immediate(6, t, s, offset // 4)


def _set(t: int, value: int) -> list[int]:
    """Any number from 0 to 2**31, six bits at a time."""
    if value < 2048:
        return [_immediate(10, t, value >> 8, value)]
    shift_left_by_6 = _op(0x11, t, t, 10)
    return [*_set(t, value >> 6), shift_left_by_6, _addi(t, t, value & 63)]


def _branch(code: int, s: int, ahead: int) -> int:
    """To the instruction `ahead` places on from this one."""
    return ((3 * ahead - 4) & 0xFFF) << 12 | s << 8 | code


def _system(number: int, *arguments: int) -> list[int]:
    registers = zip((2, 6, 3, 4, 5, 8, 9), (number, *arguments), strict=False)
    return [*(step for register, value in registers for step in _set(register, value)), _SYSCALL]


def _rounded_down(division: int, correction: int) -> list[int]:
    """Python's `//` or `%` from C's: they differ if a remainder's sign is not the divisor's."""
    return [
        _ENTRY,
        _op(_REMS, 4, 2, 3),
        _op(division, 2, 2, 3),
        _branch(_BEQZ, 4, 4),
        _op(_XOR, 4, 4, 3),
        _branch(_BGEZ, 4, 2),
        correction,
        _RETW,
    ]


def _serve(descriptor: int, function_object: int) -> list[int]:
    call = [
        _load(8, 7, FUNCTION),
        *_set(10, function_object),  # f(self, n_args, n_kw, args)
        _load(11, 7, N_ARGS),
        *_set(12, 0),
        _addi(13, 7, ARGS),
        _CALLX8_A8,
        _store(10, 7, RESULT),
        *_system(_WRITE, 1, SHARED, 1),
    ]
    wait = [*_system(_READ, 0, SHARED, 1), _branch(_BEQZ, 2, len(call) + 2)]
    return [
        *_system(_MMAP2, *MAPPING, descriptor, 0),
        _mov(7, 2),
        *wait,
        *call,
        _branch(_BNEZ, 7, -len(wait) - len(call)),
        *_system(_EXIT, 0),
    ]


XTENSA = Processor(
    name="Xtensa",
    qemu="qemu-xtensa",
    core="de233_fpu",  # has the ESP32's register windows, multiplier and divider
    elf_machine=94,
    elf_flags=0x300,
    instruction_bytes=3,
    serve=_serve,
    give_up=[_ENTRY, *_system(_EXIT, EXIT_NO_HELPER)],
    first_argument=[_ENTRY, _RETW],
    floor_divide=_rounded_down(_QUOS, _addi(2, 2, -1)),
    modulo=_rounded_down(_REMS, _op(_ADD, 2, 2, 3)),
)
