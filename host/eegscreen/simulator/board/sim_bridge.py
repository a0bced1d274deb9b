"""The pipes between the virtual board and the host process that started it.

A frame is a kind byte, a 32-bit length and a body. `simulator/process.py` is the other end.
"""

import json
import select
import struct
import sys

SERIAL, USB, MESSAGE, I2C, FLASH, FILE = b"SUMIFW"

_from_host = open(int(sys.argv[-5]), "rb")  # noqa: SIM115
_to_host = open(int(sys.argv[-4]), "wb")  # noqa: SIM115
_poller = select.poll()
_poller.register(_from_host, select.POLLIN)


class HostGone(BaseException):
    """The host process has ended, so the board must end too."""


def send(kind: int, body: bytes) -> None:
    try:
        _to_host.write(struct.pack("<BI", kind, len(body)) + body)
    except OSError:
        raise HostGone


def tell(what: str, **fields: object) -> None:
    fields["what"] = what
    send(MESSAGE, json.dumps(fields).encode())


def waiting(timeout_ms: int) -> bool:
    """Whether a frame is there, or comes within this much real time."""
    for _ in _poller.ipoll(timeout_ms):
        return True
    return False


def receive() -> tuple[int, bytes]:
    header = _from_host.read(5)
    if len(header) < 5:
        raise HostGone
    kind, length = struct.unpack("<BI", header)
    return kind, _from_host.read(length) if length else b""


def halt(why: str) -> None:
    """Run no further line, not even a `finally`: the host ends this process."""
    tell("halt", why=why)
    while True:
        receive()
