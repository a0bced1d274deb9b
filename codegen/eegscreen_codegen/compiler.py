"""MicroPython source to `.mpy`, with mpy-cross."""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.faults import miscompiled


def compile_mpy(source: str, name: str, *, march: str | None = "xtensawin") -> bytes:
    """Returns the content of the `.mpy` file for `source`, the text of the module `name`.

    `march` is the processor of its viper code, if it has any: "xtensawin" for an ESP32 or S3, and
    "rv32imc" for a C3 or C6. Raises `CodegenError` if mpy-cross is missing, refuses the source, or
    is of a version that is known to compile it wrongly.
    """
    file_name = name if name.endswith(".py") else f"{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_text(source, encoding="utf-8")
        # -O3 leaves out line numbers, a tenth of the size.
        flags = ["-O3", "-s", file_name, *([f"-march={march}"] if march else [])]
        heap = f"heapsize={2**21 + 64 * len(source)}"  # the default is too small for a large forest
        failed, output = _mpy_cross(*flags, "-X", heap, "-o", str(made), str(given))
        if failed:
            remedy = (
                '. For so large a tree, use style="table".' if "code overflow" in output else ""
            )
            raise CodegenError(f"mpy-cross cannot compile {file_name}: {output.strip()}{remedy}")
        compiled = made.read_bytes()
    if "micropython.viper" in source and (fault := miscompiled(source, march, _version())):
        raise CodegenError(
            f"This mpy-cross would compile {file_name} wrongly: {fault}. "
            'Upgrade it with `pip install "mpy-cross>=1.29,<1.30"`.'
        )
    return compiled


@cache
def _version() -> tuple[int, int]:
    found = re.search(r"v(\d+)\.(\d+)", _mpy_cross("--version")[1])
    return (int(found[1]), int(found[2])) if found else (0, 0)


def _mpy_cross(*arguments: str) -> tuple[int, str]:
    """Its exit code and all that it printed."""
    try:
        import mpy_cross

        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except (ImportError, OSError, SystemExit) as error:  # it exits if its program is missing
        raise CodegenError(
            f"Compiling for a board needs the mpy-cross package, which does not run here ({error})."
            " Install it with `pip install mpy-cross`. On Windows for ARM, use an x64 Python."
        ) from error
    output = process.communicate()[0].decode(errors="replace")
    return process.returncode, output
