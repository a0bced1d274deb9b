"""Finds an interpreter for the firmware: MicroPython if there is one, else CPython."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import eegscreen_device
from eegscreen.errors import InputError
from eegscreen_codegen import viper_shim
from eegscreen_codegen.mpy import ARCHITECTURES

BOARD_FOLDER = Path(__file__).parent / "board"
DEVICE_FOLDER = Path(eegscreen_device.__file__).parent
CPYTHON_NOTE = "No MicroPython with viper was found, so the firmware's files ran in CPython."


@dataclass(frozen=True)
class Runtime:
    name: str  # "micropython" or "cpython"
    executable: tuple[str, ...]

    @property
    def march(self) -> str | None:
        """The architecture to compile viper for, so that this interpreter can load it."""
        return _viper_architecture(self.executable) if self.name == "micropython" else None

    def command(
        self, script: Path, *, path: Sequence[Path] = (), heap_kb: int | None = None
    ) -> list[str]:
        """Runs `script` with `path` first on `sys.path`. Append the script's arguments."""
        code = "import sys\n"
        options = ["-X", f"heapsize={heap_kb}K"] if heap_kb and self.name == "micropython" else []
        if self.name == "cpython":
            code += f"import runpy\nrunpy.run_path({viper_shim.__file__!r})['install']()\n"
        folders = [str(folder) for folder in (*path, script.parent, DEVICE_FOLDER.parent)]
        # Not `open()` and `exec()`: that would hold the script's text on a small heap.
        code += f"sys.path[:0] = {folders!r}\n"
        if self.name == "cpython":
            code += f"runpy.run_path({str(script)!r}, run_name='__main__')\n"
        else:
            code += f"execfile({str(script)!r})\n"
        return [*self.executable, *options, "-c", code]


def find_runtime() -> Runtime:
    """EEGSCREEN_RUNTIME=cpython forces the fallback; another value names a MicroPython to run."""
    asked = os.environ.get("EEGSCREEN_RUNTIME")
    cpython = Runtime("cpython", (sys.executable, "-I", "-B"))
    if asked == "cpython":
        return cpython
    candidates: list[tuple[str, ...]] = []
    if not asked and find_spec("micropython_unix"):
        candidates.append((sys.executable, "-P", "-m", "micropython_unix"))
    if found := shutil.which(asked or "micropython"):
        candidates.append((found,))
    if usable := next(filter(_viper_architecture, candidates), None):
        return Runtime("micropython", usable)
    if asked:
        raise InputError(f'EEGSCREEN_RUNTIME is "{asked}", not a MicroPython with viper. Unset it.')
    return cpython


@functools.cache
def _viper_architecture(executable: tuple[str, ...]) -> str | None:
    """None where there is no viper: MicroPython has no native code emitter for some processors."""
    probe = (
        "import sys\n@micropython.viper\ndef f() -> int:\n return 10\n"
        "print(sys.implementation._mpy >> f() & 15)"
    )
    try:
        run = subprocess.run(
            [*executable, "-c", probe], capture_output=True, stdin=subprocess.DEVNULL
        )
        return ARCHITECTURES[int(run.stdout)]
    except (OSError, ValueError, IndexError):
        return None
