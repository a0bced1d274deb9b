"""What the kit has stored and has room for, so that neither a start nor `status` needs flash."""

from micropython import const

from . import packing
from .protocol import Refusal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

BLOCK = const(4096)  # of the flash
_BLOCK_DATA = const(4088)  # littlefs links a file's blocks with two pointers each, on average
_BESIDE_SAMPLES = const(1000)  # a signal's two lines of text, and its CRC
_BESIDE_FILE = const(700)  # what a session adds to the log and to the folders, and some more


class Stock:
    """An `Archive` brings these counts up to date whenever it changes something."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.keeps = bool(settings.get("keep_signals"))
        self.seconds = settings["session_seconds"]
        self.stale = True  # until the first count, and after a write that failed
        self.last = self.exported = self.free = 0  # of the log
        self.signals = 0
        self.spare = 0  # blocks of flash for more signals
        self.reserved = 0  # blocks kept free for the next `deploy`
        self.longest = 0  # seconds of signal that the heap holds

    def room(self) -> int:
        """How many more sessions of the usual length can be stored."""
        return min(self.free, self.signal_room(self.seconds)) if self.keeps else self.free

    def signal_room(self, seconds: int) -> int:
        """How many more signals of this length fit in the flash."""
        blocks = -(-(seconds * packing.SECOND_BYTES + _BESIDE_SAMPLES) // _BLOCK_DATA)
        return max(0, self.spare * BLOCK // (blocks * BLOCK + _BESIDE_FILE))

    def admit(self, seconds: int, keep: bool) -> None:
        """Refuse a session that could not be stored."""
        if not self.free:
            raise Refusal("log_full", "The log is full")
        if keep and seconds > self.longest:
            raise Refusal("too_long_to_keep", "It can keep at most %d s" % self.longest)
        if keep and not self.signal_room(seconds):
            raise Refusal("signals_full", "It has no room for a signal of %d s" % seconds)
