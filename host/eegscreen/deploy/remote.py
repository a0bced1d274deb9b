"""A board's raw REPL and files, through mpremote."""

import base64
import hashlib
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from eegscreen.errors import KitError
from eegscreen.kit.patience import VARIABLE, stretched
from eegscreen.kit.serial_link import close_port, open_port
from eegscreen.kit.startup import KEEPING_FILES, PROMPT, Startup

_START_S = 15.0  # a board may take 10 s to start, and a soft reset as long
_TIDY_S = 0.5
_RESET_S = 5.0
_KNOCK_S = 0.005
_SILENCE_S = 30
_PIECE = 4096  # a block of the file system, which copies a part-filled one to append to it
_RAW = b"raw REPL; CTRL-B to exit\r\n"
_REBOOT = b"soft reboot\r\n"
_IN_BOOT = b'File "boot.py"'

_HELPERS = """\
import hashlib, os, sys
from binascii import a2b_base64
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
def put(path, mode, text):
    with open(path, mode) as file:
        file.write(a2b_base64(text))
def digest(path):
    sha = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            sha.update(piece)
    return sha.digest()
"""


class Remote:
    """Paths are absolute on the board."""

    def __init__(self, transport: SerialTransport, port: str, *, boot_is_stuck: bool) -> None:
        self.port = port
        self.boot_is_stuck = boot_is_stuck  # boot.py fails or never ends, so main.py never runs
        self._transport = transport

    def run(self, code: str) -> None:
        self._transport.exec_raw_no_follow(code)
        output, error = self._transport.follow(stretched(_SILENCE_S))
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
        # Base64 is under half the size of the escaped bytes that mpremote would send.
        for start in range(0, len(content) or 1, _PIECE):
            text = base64.b64encode(content[start : start + _PIECE])
            self.run(f"put({path!r}, {'ab' if start else 'wb'!r}, {text!r})")
        if self.evaluate(f"digest({path!r})") != hashlib.sha256(content).digest():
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
    device = open_port(port, timeout_s=_KNOCK_S)
    # mpremote cannot be handed a port that is open, and its own opening resets a networked board.
    transport = SerialTransport("loop://")
    transport.serial.close()
    transport.serial = device
    transport.is_pty = True  # so that it waits in `read`, and does not poll
    try:
        boot_is_stuck = _enter(device, port)
        transport.in_raw_repl = True
        device.timeout = stretched(_SILENCE_S)  # with `is_pty`, mpremote waits as long
        remote = Remote(transport, port, boot_is_stuck=boot_is_stuck)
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
            if transport.in_raw_repl:
                # Ctrl-C, in case we were cut off in a command; the friendly REPL; a soft reset.
                device.write(b"\x03\r\x02\x04")
                device.timeout = _KNOCK_S
                _Console(device).wait(2.0, _REBOOT)  # a server may drop what it has not passed on
        close_port(device)


class _Console:
    def __init__(self, device: serial.Serial) -> None:
        self.startup = Startup()
        self._device = device
        self._line = b""

    def wait(self, seconds: float, *endings: bytes) -> bytes | None:
        """Read up to the first of `endings`, and return that."""
        deadline = time.monotonic() + stretched(seconds)
        while time.monotonic() < deadline:
            byte = self._device.read(1)
            line = self._line = self._line[-200:] + byte
            if byte == b"\n":
                self.startup.hear(line)
                self._line = b""
            for ending in endings:
                if byte and line.endswith(ending):
                    return ending
        return None


def _enter(device: serial.Serial, port: str) -> bool:
    """Reach the raw REPL, with a soft reset after which main.py has not run.

    Returns whether boot.py, which runs at that reset too, failed or had to be interrupted.
    """
    console, deadline = _Console(device), time.monotonic() + stretched(_START_S)
    while _interrupt(device, console, deadline):
        device.write(b"\x03\x04")
        if not console.wait(_RESET_S, _REBOOT):
            continue
        heard = console.wait(_START_S, _RAW, _IN_BOOT)
        if heard == _RAW:
            return False
        if _interrupt(device, console, time.monotonic() + stretched(_START_S)):
            return True
    if console.startup.looping:
        raise KitError(
            f"The board at {port} keeps restarting, and could not be stopped. Try another cable "
            f"or USB port. Failing that, install MicroPython again with {KEEPING_FILES}."
        )
    slow = f" If the link or an emulated chip is slow, set {VARIABLE}=5." if "://" in port else ""
    raise KitError(
        console.startup.trouble(port)
        or f"No MicroPython answers at {port}.{slow} Press the board's reset button (EN or RST) "
        f"and deploy again. If it was a kit before, mend it with {KEEPING_FILES}. If it is new, or "
        "its own program ignores Ctrl-C, flash without --keep-files, which erases everything."
    )


def _interrupt(device: serial.Serial, console: _Console, deadline: float) -> bool:
    """Stop what runs and ask for the raw REPL. Returns whether that answered by `deadline`.

    Ctrl-C is lost while the board boots, and one that crashes as it starts hears it only for a
    moment. mpremote sends it once; here it is repeated until it lands.
    """
    pause = _TIDY_S  # a second Ctrl-C would keep a healthy kit from tidying up
    while time.monotonic() < deadline:
        device.write(b"\x03\x01")
        if console.wait(pause, _RAW, PROMPT) == _RAW:
            _settle(device, console, deadline)
            return True
        pause = _KNOCK_S
    return False


def _settle(device: serial.Serial, console: _Console, deadline: float) -> None:
    """Let the board answer all our knocks, which may have filled its input ring."""
    while console.wait(0.1, _RAW) and time.monotonic() < deadline:
        pass
    device.write(b"\x01")  # the wait has taken the prompt, which mpremote looks for
    console.wait(_RESET_S, _RAW)
