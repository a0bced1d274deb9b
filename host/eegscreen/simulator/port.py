"""The virtual board's serial port: a pseudo-terminal in raw mode."""

import os
import struct
import sys
from contextlib import suppress

if sys.platform != "win32":
    import fcntl
    import termios
    import tty

_BACKLOG = 4 << 20  # output that nobody reads is dropped beyond this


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

    def send(self, data: bytes) -> None:
        self.unsent += data
        del self.unsent[:-_BACKLOG]

    def flush(self) -> None:
        with suppress(BlockingIOError):
            del self.unsent[: os.write(self.fd, self.unsent[:4096])]

    def receive(self) -> tuple[bytes, bool]:
        """What the client wrote, and whether it emptied its input, as it does on opening."""
        try:
            packet = os.read(self.fd, 4096)
        except BlockingIOError:
            return b"", False
        opened = bool(packet and packet[0] & termios.TIOCPKT_FLUSHREAD)
        if opened:
            self.unsent.clear()
        return packet[1:], opened

    def close(self) -> None:
        os.close(self.fd)
        os.close(self._client_fd)
