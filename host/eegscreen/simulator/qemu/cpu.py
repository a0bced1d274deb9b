"""An emulated core that runs viper functions on the host's ints and buffers."""

import mmap
import select
import shutil
import struct
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from eegscreen.errors import InputError, KitError
from eegscreen.simulator.qemu import program
from eegscreen.simulator.qemu.program import SHARED, SHARED_BYTES, Processor
from eegscreen.simulator.qemu.rv32 import RV32
from eegscreen.simulator.qemu.xtensa import XTENSA

PROCESSORS = {"xtensawin": XTENSA, "rv32imc": RV32}  # by mpy-cross's -march

_BUFFERS = 4096  # offsets in the shared file
_CODE = SHARED_BYTES // 2
_FENCE = b"\xa5" * 64  # on each side of a buffer, because viper checks no index
_PATIENCE_S = 60


def find_qemu(march: str = "xtensawin") -> str | None:
    """The path of the emulator for code compiled with `march`, or None if it is not installed."""
    command = _processor(march).qemu
    return shutil.which(command) or shutil.which(f"{command}-static")


def _processor(march: str) -> Processor:
    if march not in PROCESSORS:
        raise InputError(f'No emulator runs "{march}" code. Choose {" or ".join(PROCESSORS)}.')
    return PROCESSORS[march]


def _address(buffer: Any) -> int:
    return np.frombuffer(buffer, dtype=np.uint8).ctypes.data


class Cpu:
    """Runs code that was compiled for `march`, a key of `PROCESSORS`.

    With `count`, `instructions` has what each call took, by the function's name. Those are the
    function's own instructions. On a board MicroPython adds its own, to make the call, to convert
    each argument and to divide.
    """

    def __init__(self, march: str = "xtensawin", *, count: bool = False) -> None:
        self.march, self.processor = march, _processor(march)
        qemu = find_qemu(march)
        if qemu is None:
            raise InputError(
                f"Running {self.processor.name} code needs {self.processor.qemu}, which exists "
                "only for Linux. On Debian or Ubuntu, install it with `apt install qemu-user`."
            )
        self.instructions: dict[str, list[int]] = defaultdict(list)
        self._functions: dict[str, int] = {}
        self._code_end = _CODE
        self._block_lengths: dict[bytes, int] = {}
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eegscreen-")))
            shared = stack.enter_context((folder / "memory").open("w+b"))
            shared.truncate(SHARED_BYTES)
            self._memory = stack.enter_context(mmap.mmap(shared.fileno(), SHARED_BYTES))
            (folder / "serve").write_bytes(program.executable(self.processor, shared.fileno()))
            (folder / "serve").chmod(0o700)
            command = [qemu, "-cpu", self.processor.core]
            self._log = stack.enter_context((folder / "log").open("w+b")) if count else None
            if count:
                loaded = f"{SHARED + _CODE:#x}+{SHARED_BYTES - _CODE:#x}"
                command += ["-d", "in_asm,exec,nochain", "-dfilter", loaded, "-D", "log"]
            self._process = stack.enter_context(
                subprocess.Popen(
                    [*command, "./serve"],
                    cwd=folder,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    bufsize=0,
                    pass_fds=[shared.fileno()],
                )
            )
            stack.callback(self._process.kill)
            self.close = stack.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def next_address(self) -> int:
        """Where `load` will put its code. Viper's runs anywhere, but a C compiler must know."""
        return SHARED + self._code_end

    @property
    def total_instructions(self) -> int:
        return sum(map(sum, self.instructions.values()))

    def load(self, name: str, code: bytes) -> None:
        """Take the machine `code` of one function, to be called by `name`."""
        # QEMU would not notice a change to code that it has run, so no address is used twice.
        start = self._code_end
        self._memory[start : start + len(code)] = code
        self._code_end += len(code) + -len(code) % 4
        self._functions[name] = SHARED + start

    def call(self, name: str, arguments: Sequence[Any]) -> int:
        """Run the function `name`, and return its result as a signed word.

        `arguments` are ints, and buffers that it may change.
        """
        memory, end = self._memory, _BUFFERS
        buffers: dict[int, tuple[int, memoryview]] = {}
        words = []
        for argument in arguments:
            if isinstance(argument, int):
                words.append(argument & 0xFFFF_FFFF)
                continue
            # Views of one buffer must overlap there as they do here.
            owner = memoryview(argument).obj
            if id(owner) not in buffers:
                view = memoryview(owner).cast("B")
                fenced = _FENCE + view + _FENCE
                memory[end : end + len(fenced)] = fenced
                buffers[id(owner)] = end + len(_FENCE), view
                end += len(fenced) + -len(fenced) % 4
            offset = 0 if argument is owner else _address(argument) - _address(owner)
            words.append(SHARED + buffers[id(owner)][0] + offset)
        struct.pack_into("<II", memory, program.FUNCTION, self._functions[name], len(words))
        struct.pack_into(f"<{len(words)}I", memory, program.ARGS, *words)
        self._run(name)
        for start, view in buffers.values():
            fenced = memory[start - len(_FENCE) : start + len(view) + len(_FENCE)]
            if not (fenced.startswith(_FENCE) and fenced.endswith(_FENCE)):
                raise self.fault(name, "wrote outside a buffer.")
            if not view.readonly:
                view[:] = fenced[len(_FENCE) : -len(_FENCE)]
        if self._log:
            self.instructions[name].append(self._count(self._log.read()))
        return int(struct.unpack_from("<i", memory, program.RESULT)[0])

    def fault(self, name: str, what: str) -> KitError:
        """Returns the error that says `what` the function `name` did wrong here."""
        return KitError(f"On {self.processor.name}, {name} {what}")

    def _run(self, name: str) -> None:
        process: Any = self._process  # its three pipes are never None
        with suppress(BrokenPipeError):  # why it ended is found below
            process.stdin.write(b".")
        if not select.select([process.stdout], [], [], _PATIENCE_S)[0]:
            process.kill()
            raise self.fault(name, f"did not return within {_PATIENCE_S} s.")
        if process.stdout.read(1):
            return
        if process.wait() == program.EXIT_NO_HELPER:
            raise KitError(
                f"{name} needs MicroPython, which is not emulated. Give it all of its arguments, "
                "and let it use no object, global name or other function."
            )
        cause = process.stderr.read().decode(errors="replace").strip()
        raise self.fault(name, f"crashed ({cause or f'exit {process.returncode}'}).")

    def _count(self, log: bytes) -> int:
        """QEMU lists a block's instructions before its first run, and names it at every run."""
        total = listed = 0
        for line in log.splitlines():
            if line.startswith(b"0x"):
                listed += 1
            elif line.startswith(b"Trace"):
                if listed:
                    self._block_lengths[line], listed = listed, 0
                total += self._block_lengths.get(line, 0)
        if not total:
            raise KitError("This QEMU does not log instructions. Use Debian's qemu-user.")
        return total
