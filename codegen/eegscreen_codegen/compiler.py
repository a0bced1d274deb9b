"""MicroPython source to `.mpy`, with mpy-cross."""

import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from eegscreen_codegen.errors import CodegenError


def compile_mpy(source: str, name: str, *, march: str | None = "xtensawin") -> bytes:
    """Compile the module `name`. `march` is the architecture of its viper code, if it has any."""
    file_name = name if name.endswith(".py") else f"{name}.py"
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.py"), Path(folder, "out.mpy")
        given.write_text(source, encoding="utf-8")
        # -O3 leaves out line numbers, a tenth of the size.
        flags = ["-O3", "-s", file_name, *([f"-march={march}"] if march else [])]
        process = mpy_cross.run(
            *flags, "-o", str(made), str(given), stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        output = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            raise CodegenError(f"mpy-cross cannot compile {file_name}: {output.strip()}")
        return made.read_bytes()
