"""Kept signals: a file for each session, which is there whole or not at all.

A file is a line of JSON that describes it, a line with the result as the log has it, the samples
as `packing` lays them out, and the little-endian CRC-32 of all that.
"""

import json
import os
from binascii import crc32, hexlify

from micropython import const

from .packing import FORMAT
from .protocol import fields
from .stock import BLOCK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

_FOLDER = "signals"
_DRAFT = "signals/new"
_LONGEST_LINE = const(800)
_PIECE = const(1536)

_INLINE = const(128)  # littlefs keeps a file of up to this many bytes in its folder's blocks
_IS_FOLDER = const(0x4000)
# Beside a second copy of the bundle: 8 that `deploy` wants spare, and 8 for a larger model.
_DEPLOY_BLOCKS = const(16)
_FIRST_BLOCKS = const(9)  # what the first signal adds: two folders, and a split of the root


def _path(seq: int) -> str:
    return "%s/%06d.sig" % (_FOLDER, seq)


def _blocks(path: str) -> int:
    """About what a file or a folder takes of the flash; 0 if there is none."""
    try:
        stat = os.stat(path)
    except OSError:
        return 0
    if stat[0] & _IS_FOLDER:
        return 2 + sum(_blocks(path + "/" + name) for name in os.listdir(path))
    return -(-stat[6] // BLOCK) if stat[6] > _INLINE else 0


def blocks_for_deploy() -> int:
    """What must stay free for the next `deploy`, which first removes the bundle before last."""
    return _DEPLOY_BLOCKS + max(0, _blocks("lib/eegscreen") - _blocks("lib/eegscreen.old"))


def free_blocks() -> int:
    """What signals can fill. Finding that takes a walk over the whole flash."""
    return os.statvfs("/")[3] - (0 if _FOLDER in os.listdir() else _FIRST_BLOCKS)


def keep(seq: int, about: str, result: str, seconds: "Iterable[bytearray]") -> None:
    """Store a signal. It is safe once this returns. `about` has the rest of its first line.

    Names and numbers repeat from kit to kit, and after `flash`. The random `uid` does not.
    """
    own = fields("format", FORMAT, "uid", hexlify(os.urandom(8)).decode())
    head = ("{%s,%s}\n%s\n" % (own, about, result)).encode()
    if _FOLDER not in os.listdir():
        os.mkdir(_FOLDER)
    checksum = crc32(head)
    with open(_DRAFT, "wb") as file:
        file.write(head)
        for second in seconds:
            file.write(second)
            checksum = crc32(second, checksum)
        file.write(checksum.to_bytes(4, "little"))
    os.rename(_DRAFT, _path(seq))


class SignalStore:
    """The signals that were there when it was opened. `numbers` are their results', in order."""

    def __init__(self) -> None:
        names = os.listdir(_FOLDER) if _FOLDER in os.listdir() else []
        if "new" in names:
            os.remove(_DRAFT)  # the power failed before its result was stored or shown
        self.numbers = sorted(int(n[:-4]) for n in names if n[-4:] == ".sig" and n[:-4].isdigit())

    def size(self, seq: int) -> int:
        return os.stat(_path(seq))[6]

    def read(self, seq: int, at: int) -> bytes:
        """A piece of the file, short enough for one reply."""
        with open(_path(seq), "rb") as file:
            file.seek(at)
            return file.read(_PIECE)

    def head(self, seq: int) -> "tuple[Any, bytes]":
        """A signal's `uid` and its result, unchecked."""
        with open(_path(seq), "rb") as file:
            about, result = file.readline(_LONGEST_LINE), file.readline(_LONGEST_LINE)
        try:
            return json.loads(about)["uid"], result.rstrip()
        except (ValueError, KeyError, TypeError):
            return None, about + result

    def intact(self, seq: int) -> bool:
        checksum = 0
        for at in range(0, self.size(seq), _PIECE):
            checksum = crc32(self.read(seq, at), checksum)
        return checksum == 0x2144DF1C  # the CRC-32 of anything that ends in its own

    def remove(self, seq: int) -> None:
        os.remove(_path(seq))
        self.numbers.remove(seq)
