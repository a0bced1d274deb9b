"""One power-on of the virtual board: a MicroPython process and the pipes to it.

`board/sim_bridge.py` is the other end of the pipes.
"""

import json
import os
import signal
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from eegscreen.errors import InputError
from eegscreen.simulator.runtime import BOARD_FOLDER, NEEDED, Runtime, find_runtime

SERIAL, USB, MESSAGE, I2C, FLASH, FILE = b"SUMIFW"
_HEADER = struct.Struct("<BI")
# Objects are twice their size on a PC, and the simulated hardware lives on this heap too.
_HEAP_KB = 768


def find_micropython() -> Runtime:
    """The runtime, if a virtual board can be had here."""
    if os.name != "posix":
        raise InputError(
            "The virtual board needs a pseudo-terminal, which Windows lacks. Run it in WSL, or "
            "use `eegscreen replay`."
        )
    runtime = find_runtime()
    if runtime.name != "micropython":
        raise InputError(
            f"The virtual board needs {NEEDED}, and none was found. Install its Unix port so that "
            "`micropython` is on PATH, or use `eegscreen replay`."
        )
    return runtime


def _hear_hangups() -> None:
    """Under `nohup` a child would inherit an ignored SIGHUP, and outlive its lifeline."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


class BoardProcess:
    """Never blocks: `send` queues, and the owner's loop calls `flush` and `frames` when ready."""

    def __init__(self, runtime: Runtime, signal_file: IO[bytes], flash_file: IO[bytes]) -> None:
        board_reads, self.write_fd = os.pipe()
        self.read_fd, board_writes = os.pipe()
        # The board makes this its controlling terminal. However we end, the kernel closes our
        # side and hangs up on it.
        self._lifeline = os.openpty()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        fds = (board_reads, board_writes, signal_file.fileno(), flash_file.fileno())
        command = runtime.command(BOARD_FOLDER / "kit_main.py", heap_kb=_HEAP_KB)
        self._process = subprocess.Popen(
            [*command, *map(str, fds), os.ttyname(self._lifeline[1])],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            pass_fds=fds,
            start_new_session=True,
            preexec_fn=_hear_hangups if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else None,
        )
        os.close(board_reads)
        os.close(board_writes)
        os.set_blocking(self.write_fd, False)
        os.set_blocking(self.read_fd, False)
        self.unsent = bytearray()
        self._received = bytearray()

    def send(self, kind: int, body: bytes) -> None:
        self.unsent += _HEADER.pack(kind, len(body)) + body

    def tell(self, what: str | None, **fields: Any) -> None:
        self.send(MESSAGE, json.dumps({"what": what, **fields}).encode())

    def flush(self) -> None:
        with suppress(BlockingIOError, BrokenPipeError):
            del self.unsent[: os.write(self.write_fd, self.unsent)]

    def frames(self) -> Iterator[tuple[int, bytes]]:
        """The whole frames that have come. EOFError once the process has ended."""
        try:
            data = os.read(self.read_fd, 1 << 16)
        except BlockingIOError:
            return
        if not data:
            raise EOFError
        self._received += data
        while len(self._received) >= _HEADER.size:
            kind, length = _HEADER.unpack_from(self._received)
            end = _HEADER.size + length
            if len(self._received) < end:
                return
            body = bytes(self._received[_HEADER.size : end])
            del self._received[:end]
            yield kind, body

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in code that never calls the simulated hardware."""
        self._process.send_signal(signal.SIGINT)

    def end(self) -> str:
        """Stop it at once, as a power cut does. Returns what MicroPython itself printed."""
        self._process.kill()
        self._process.wait()
        for fd in (self.read_fd, self.write_fd, *self._lifeline):
            os.close(fd)
        with self._output:
            self._output.seek(0)
            return self._output.read().decode(errors="replace")
