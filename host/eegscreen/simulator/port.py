"""The virtual board's serial port: a pseudo-terminal in raw mode."""

import os
import struct
import sys
import time
from contextlib import suppress

if sys.platform != "win32":
    import fcntl
    import termios
    import tty

_BACKLOG = 4 << 20  # output that nobody reads is dropped beyond this
_CLOGGED_S = 3.0  # a client that has taken nothing for this long has stopped reading


class Port:
    """Never blocks, so a client that stops reading cannot hold up the board."""

    def __init__(self) -> None:
        # We keep the client's side open too, or reading would fail between two clients.
        self.fd, self._client_fd = os.openpty()
        self.device = os.ttyname(self._client_fd)
        tty.setraw(self._client_fd)
        fcntl.ioctl(self.fd, termios.TIOCPKT, struct.pack("i", 1))
        os.set_blocking(self.fd, False)
        self.unsent = bytearray()
        # A pseudo-terminal has no DTR line. A client raises it by emptying its input or writing.
        self.opened = False
        self._moved_at = 0.0

    @property
    def clogged(self) -> bool:
        return bool(self.unsent) and time.monotonic() > self._moved_at + _CLOGGED_S

    def send(self, data: bytes) -> None:
        if not self.unsent:
            self._moved_at = time.monotonic()
        self.unsent += data
        del self.unsent[:-_BACKLOG]

    def flush(self) -> None:
        with suppress(BlockingIOError):
            del self.unsent[: os.write(self.fd, self.unsent[:4096])]
            self._moved_at = time.monotonic()

    def receive(self) -> tuple[bytes, bool]:
        """What the client wrote, and whether it emptied its input, as it does on opening."""
        try:
            packet = os.read(self.fd, 4096)
        except BlockingIOError:
            return b"", False
        opened = bool(packet and packet[0] & termios.TIOCPKT_FLUSHREAD)
        if opened:
            self.unsent.clear()
        self.opened = self.opened or opened or len(packet) > 1
        return packet[1:], opened

    def close(self) -> None:
        os.close(self.fd)
        os.close(self._client_fd)
