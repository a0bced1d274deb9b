"""The routines of `program` for 32-bit RISC-V, the processor of the ESP32-C3 and C6."""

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

_READ, _WRITE, _EXIT, _MMAP2 = 63, 64, 93, 222

# Ref: The RISC-V Instruction Set Manual, volume 1, "RV32/64G Instruction Set Listings".
_ZERO, _RA, _T0, _S1, _A0, _A1, _A2, _A3, _A7 = 0, 1, 5, 9, 10, 11, 12, 13, 17
_ADD, _XOR, _DIV, _REM = 0x0000033, 0x0004033, 0x2004033, 0x2006033
_ADDI, _LW, _JALR, _SW, _LUI, _ECALL = 0x13, 0x2003, 0x67, 0x2023, 0x37, 0x73
_BEQ, _BGE = 0x63, 0x5063


def _op(code: int, result: int, left: int, right: int) -> int:
    return right << 20 | left << 15 | result << 7 | code


def _immediate(code: int, result: int, source: int, value: int) -> int:
    return _op(code, result, source, value & 0xFFF)


def _store(source: int, base: int, offset: int) -> int:
    return (offset >> 5) << 25 | _op(_SW, offset & 31, base, source)


def _set(register: int, value: int) -> list[int]:
    upper = (value + 0x800) & ~0xFFF  # the lower twelve bits are added with their sign
    return [upper | register << 7 | _LUI, _immediate(_ADDI, register, register, value)]


def _branch(code: int, register: int, ahead: int) -> int:
    """Compares `register` with zero, and goes to the instruction `ahead` places on."""
    offset = 4 * ahead
    high = (offset >> 12 & 1) << 6 | offset >> 5 & 63
    return high << 25 | _op(code, offset & 30 | offset >> 11 & 1, register, _ZERO)


def _system(number: int, *arguments: int) -> list[int]:
    registers = [(_A7, number), *enumerate(arguments, _A0)]
    return [*(step for register, value in registers for step in _set(register, value)), _ECALL]


_RETURN = _immediate(_JALR, _ZERO, _RA, 0)


def _rounded_down(division: int, correction: int) -> list[int]:
    """Python's `//` or `%` from C's: they differ if a remainder's sign is not the divisor's."""
    return [
        _op(_REM, _T0, _A0, _A1),
        _op(division, _A0, _A0, _A1),
        _branch(_BEQ, _T0, 4),
        _op(_XOR, _T0, _T0, _A1),
        _branch(_BGE, _T0, 2),
        correction,
        _RETURN,
    ]


def _serve(descriptor: int, function_object: int) -> list[int]:
    call = [
        _immediate(_LW, _T0, _S1, FUNCTION),
        *_set(_A0, function_object),  # f(self, n_args, n_kw, args)
        _immediate(_LW, _A1, _S1, N_ARGS),
        *_set(_A2, 0),
        _immediate(_ADDI, _A3, _S1, ARGS),
        _immediate(_JALR, _RA, _T0, 0),
        _store(_A0, _S1, RESULT),
        *_system(_WRITE, 1, SHARED, 1),
    ]
    wait = [*_system(_READ, 0, SHARED, 1), _branch(_BEQ, _A0, len(call) + 2)]
    return [
        *_system(_MMAP2, *MAPPING, descriptor, 0),
        _immediate(_ADDI, _S1, _A0, 0),
        *wait,
        *call,
        _branch(_BEQ, _ZERO, -len(wait) - len(call)),
        *_system(_EXIT, 0),
    ]


RV32 = Processor(
    name="RISC-V",
    qemu="qemu-riscv32",
    core="rv32",
    elf_machine=243,
    elf_flags=1,  # has compressed instructions
    instruction_bytes=4,
    serve=_serve,
    give_up=_system(_EXIT, EXIT_NO_HELPER),
    first_argument=[_RETURN],
    floor_divide=_rounded_down(_DIV, _immediate(_ADDI, _A0, _A0, -1)),
    modulo=_rounded_down(_REM, _op(_ADD, _A0, _A0, _A1)),
)
