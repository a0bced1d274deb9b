"""Finds an interpreter for the firmware: MicroPython if there is one, else CPython."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import eegscreen_device
from eegscreen.errors import InputError
from eegscreen_codegen import viper_shim
from eegscreen_codegen.mpy import ARCHITECTURES

BOARD_FOLDER = Path(__file__).parent / "board"
DEVICE_FOLDER = Path(eegscreen_device.__file__).parent
_OLDEST = (1, 23)  # the first that loads the .mpy files of our mpy-cross
NEEDED = "MicroPython {}.{} or later".format(*_OLDEST)
CPYTHON_NOTE = f"No {NEEDED} was found, so the firmware's files ran in CPython."
# Prints its version, and the number of its architecture if it has viper.
_PROBE = """
import sys
try:
    exec("@micropython.viper\\ndef f(): pass")
    architecture = sys.implementation._mpy >> 10 & 15
except SyntaxError:
    architecture = 0
print(sys.implementation.version[0], sys.implementation.version[1], architecture)
"""


@dataclass(frozen=True)
class Runtime:
    name: str  # "micropython" or "cpython"
    executable: tuple[str, ...]
    march: str | None = None  # what to compile viper for; with none, it runs as bytecode

    def command(
        self, script: Path, *, path: Sequence[Path] = (), heap_kb: int | None = None
    ) -> list[str]:
        """Runs `script` with `path` first on `sys.path`. Append the script's arguments."""
        code = "import sys\n"
        options = ["-X", f"heapsize={heap_kb}K"] if heap_kb and self.name == "micropython" else []
        if self.name == "cpython":
            code += f"import runpy\nrunpy.run_path({viper_shim.__file__!r})['install']()\n"
        elif not self.march:
            code += f"sys.path.append({str(BOARD_FOLDER)!r})\nimport no_viper\nno_viper.install()\n"
        folders = [str(folder) for folder in (*path, script.parent, DEVICE_FOLDER.parent)]
        # Not `open()` and `exec()`: that would hold the script's text on a small heap.
        code += f"sys.path[:0] = {folders!r}\n"
        if self.name == "cpython":
            code += f"runpy.run_path({str(script)!r}, run_name='__main__')\n"
        else:
            code += f"execfile({str(script)!r})\n"
        return [*self.executable, *options, "-c", code]


def find_runtime() -> Runtime:
    """EEGSCREEN_RUNTIME=cpython forces the fallback; another value names a MicroPython to run.

    EEGSCREEN_VIPER=off treats that MicroPython as one with no viper.
    """
    asked = os.environ.get("EEGSCREEN_RUNTIME")
    cpython = Runtime("cpython", (sys.executable, "-I", "-B"))
    if asked == "cpython":
        return cpython
    candidates: list[tuple[str, ...]] = []
    if not asked and find_spec("micropython_unix"):
        candidates.append((sys.executable, "-P", "-m", "micropython_unix"))
    if found := shutil.which(asked or "micropython"):
        candidates.append((found,))
    if runtime := next(filter(None, map(_probe, candidates)), None):
        viper_off = os.environ.get("EEGSCREEN_VIPER") == "off"
        return replace(runtime, march=None) if viper_off else runtime
    if asked:
        raise InputError(f'EEGSCREEN_RUNTIME is "{asked}", which is not {NEEDED}. Unset it.')
    return cpython


@functools.cache
def _probe(executable: tuple[str, ...]) -> Runtime | None:
    """None unless the program is a MicroPython that is recent enough."""
    try:
        run = subprocess.run(
            [*executable, "-c", _PROBE], capture_output=True, stdin=subprocess.DEVNULL
        )
        major, minor, architecture = map(int, run.stdout.split())
    except (OSError, ValueError):
        return None
    if (major, minor) < _OLDEST:
        return None
    return Runtime("micropython", executable, dict(enumerate(ARCHITECTURES)).get(architecture))
