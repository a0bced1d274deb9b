"""emlearn's C for a forest, compiled and run on the same emulated cores as our code."""

import copy
import shutil
import subprocess
import tempfile
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.simulator.qemu import Cpu


@dataclass(frozen=True, kw_only=True)
class Form:
    """Arguments of `emlearn.convert`, and whether probabilities are asked for or only a label."""

    method: str = "inline"
    dtype: str = "int16_t"
    leaf_bits: int = 0  # with 0, each tree gives one vote
    probabilities: bool = True


FORMS = {
    "inline, label only": Form(probabilities=False),
    "inline, vote shares": Form(),
    "inline, 8-bit leaves": Form(leaf_bits=8),
    "inline, floats, 8-bit leaves": Form(dtype="float", leaf_bits=8),
    "loadable, vote shares": Form(method="loadable"),
    "loadable, 8-bit leaves": Form(method="loadable", leaf_bits=8),
}
# Debian's Xtensa compiler is for the ESP8266, which has no float unit where the ESP32 has one. So
# only the form without floats is counted with it.
_TOOLS = {"rv32imc": "riscv64-unknown-elf-", "xtensawin": "xtensa-lx106-elf-"}
# Of the software floats that the compiler comes with, those for rv32imac are the nearest.
_FLAGS = {"rv32imc": ("-march=rv32imac", "-mabi=ilp32"), "xtensawin": ()}
# All that emlearn's trees need of a C library, which would take a gigabyte to install.
_HEADERS = {"math.h": '#define NAN __builtin_nanf("")\n', "stdio.h": "", "stdlib.h": ""}
# `Cpu` calls a function as MicroPython calls viper code.
_ENTRY = {
    "rv32imc": """
__attribute__((section(".entry"))) int entry(int self, int n_args, int n_kw, void **args) {{
    return {call};
}}
""",
    # That compiler knows no register windows, so their `entry` and `retw` are given as bytes.
    "xtensawin": """
int run(void **args) {{ return {call}; }}
__asm__(".section .entry, \\"ax\\"; .global entry; entry: .byte 0x36, 0x61, 0; s32i a0, a1, 0;"
        "mov a2, a5; call0 run; l32i a0, a1, 0; .byte 0x90, 0, 0; .text");
""",
}
_LAYOUT = """
ENTRY(entry)
SECTIONS {{ .all {address} : {{
    KEEP(*(.entry)) *(.literal* .text* .rodata* .srodata* .data* .sdata*)
}} /DISCARD/ : {{ *(.eh_frame) }} }}
"""


def check_tools() -> None:
    if not find_spec("emlearn"):
        raise InputError('This suite needs emlearn. Install it with `pip install "emlearn<0.24"`.')
    if not has_compiler("rv32imc"):
        raise InputError(
            "This suite needs a C compiler for RISC-V. On Debian or Ubuntu, install it with "
            "`apt install gcc-riscv64-unknown-elf gcc-xtensa-lx106`."
        )


def has_compiler(march: str) -> bool:
    return shutil.which(f"{_TOOLS[march]}gcc") is not None


def runs_on(form: Form, march: str) -> bool:
    return has_compiler(march) and (march == "rv32imc" or not form.probabilities)


def load(
    cpu: Cpu, form: Form, model: Any, x: NDArray[np.floating]
) -> tuple[Callable[[NDArray[np.floating]], float], int]:
    """A function from a row of `x` to the second class's probability or the label, and its bytes.

    emlearn cuts thresholds to whole numbers. So for its 16-bit forms each feature is first scaled
    to fill 16 bits, which is not counted against it.
    """
    with np.errstate():  # the import makes NumPy raise at every underflow, and this undoes that
        import emlearn

    whole, scales = form.dtype != "float", np.ones(x.shape[1])
    if whole:
        scales = 2 ** np.floor(np.log2(32_767 / np.maximum(abs(x).max(axis=0), 1e-9)))
        model = copy.deepcopy(model)
        for member in model.estimators_:
            splits = member.tree_.feature >= 0
            member.tree_.threshold[splits] *= scales[member.tree_.feature[splits]]
    converted = emlearn.convert(
        model, method=form.method, dtype=form.dtype, leaf_bits=form.leaf_bits
    )
    call = f"model_predict(args[0], {x.shape[1]})"
    if form.probabilities:
        call = f"model_predict_proba(args[0], {x.shape[1]}, args[1], 2)"
    source = converted.save(name="model", include_proba=form.probabilities)
    code = _compile(source + _ENTRY[cpu.march].format(call=call), cpu, emlearn.includedir)
    cpu.load("emlearn", code)

    def answer(row: NDArray[np.floating]) -> float:
        features = np.rint(row * scales).astype(np.int16) if whole else row.astype(np.float32)
        shares = array("f", [0, 0])
        label = cpu.call("emlearn", [features.tobytes(), shares])
        return shares[1] if form.probabilities else label

    return answer, len(code)


def _compile(source: str, cpu: Cpu, headers: str) -> bytes:
    """The code and its data, for the address at which `cpu` will load them."""
    tools = _TOOLS[cpu.march]
    compile_and_link = [
        *(f"{tools}gcc", "-O2", *_FLAGS[cpu.march], f"-I{headers}", "model.c", "-o", "model.elf"),
        *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-Tlayout"),
        *("-ffreestanding", "-nostdlib", "-I.", "-lgcc"),
    ]
    extract = [f"{tools}objcopy", "-O", "binary", "model.elf", "model.bin"]
    files = {**_HEADERS, "model.c": source, "layout": _LAYOUT.format(address=cpu.next_address)}
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        for file, text in files.items():
            Path(name, file).write_text(text)
        for command in (compile_and_link, extract):
            run = subprocess.run(command, cwd=name, capture_output=True, text=True)
            if run.returncode:
                cause = run.stderr.strip().partition("\n")[0]
                raise InputError(f"{command[0]} failed ({cause}). This suite needs emlearn 0.23.")
        return Path(name, "model.bin").read_bytes()
