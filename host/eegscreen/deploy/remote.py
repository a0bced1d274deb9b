"""A board's raw REPL and files, through mpremote."""

import hashlib
import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from eegscreen.errors import KitError

_ATTEMPTS = 4
_ATTEMPT_S = 4
_SILENCE_S = 30

_HELPERS = """\
import os, sys
def exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
def remove(path):
    if not exists(path):
        return
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


class Remote:
    """Paths are absolute on the board."""

    def __init__(self, transport: SerialTransport, port: str) -> None:
        self.port = port
        self._transport = transport

    def run(self, code: str) -> None:
        self._transport.exec_raw_no_follow(code)
        output, error = self._transport.follow(_SILENCE_S)
        if error:
            raise TransportExecError(output, error.decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        return self._transport.eval(expression)

    def exists(self, path: str) -> bool:
        return bool(self.evaluate(f"exists({path!r})"))

    def read(self, path: str) -> bytes | None:
        return bytes(self._transport.fs_readfile(path)) if self.exists(path) else None

    def remove(self, path: str) -> None:
        self.run(f"remove({path!r})")

    def rename(self, old: str, new: str) -> None:
        self.run(f"os.rename({old!r}, {new!r})")

    def make_folder(self, path: str) -> None:
        self.run(f"exists({path!r}) or os.mkdir({path!r})")

    def write(self, path: str, content: bytes) -> None:
        """Write, then have the board hash what it stored."""
        self._transport.fs_writefile(path, content)
        if self._transport.fs_hashfile(path, "sha256") != hashlib.sha256(content).digest():
            raise KitError(
                f"{path} arrived damaged on the board at {self.port}. What it ran before is "
                "untouched. Try another cable and deploy again."
            )

    def replace(self, path: str, content: bytes) -> None:
        """After a power cut the file is whole, old or new."""
        if self.read(path) != content:
            self.write(f"{path}.new", content)
            self.rename(f"{path}.new", path)


@contextmanager
def raw_repl(port: str) -> Iterator[Remote]:
    """Stop what the board runs, and start it again afterwards, whatever has happened."""
    try:
        # mpremote polls a port that it does not know for a pseudo-terminal, which is slower.
        transport = SerialTransport(os.path.realpath(port) if os.path.islink(port) else port)
    except (TransportError, OSError, ValueError) as error:
        raise KitError(
            f"Cannot open {port}. Check the cable and --port, and close any program that uses it."
        ) from error
    try:
        _enter(transport, port)
        remote = Remote(transport, port)
        remote.run(_HELPERS)
        yield remote
    except TransportExecError as error:
        cause = error.error_output.strip().splitlines()[-1]
        raise KitError(
            f"The board at {port} failed: {cause}. Reset it and deploy again."
        ) from error
    except (TransportError, OSError, struct.error, SyntaxError, ValueError) as error:
        raise KitError(
            f"The copy to {port} broke off ({error}). The kit keeps its last whole bundle. Check "
            "the cable and deploy again."
        ) from error
    finally:
        with suppress(OSError):
            # Ctrl-C, in case we were cut off in a command; then the friendly REPL and a soft reset.
            transport.serial.write(b"\x03\r\x02\x04" if transport.in_raw_repl else b"")
        with suppress(OSError):
            transport.close()
        transport.serial.close()


def _enter(transport: SerialTransport, port: str) -> None:
    transport.serial.timeout = 0.2
    transport.serial.write_timeout = _SILENCE_S
    # Opening the port can reset the board, and a Ctrl-C sent while it boots is lost.
    for _ in range(_ATTEMPTS):
        with suppress(TransportError), redirect_stdout(io.StringIO()):
            transport.enter_raw_repl(timeout_overall=_ATTEMPT_S)
            transport.serial.timeout = _SILENCE_S
            return
    raise KitError(f"No MicroPython answers at {port}. Install it with `eegscreen flash`.")
