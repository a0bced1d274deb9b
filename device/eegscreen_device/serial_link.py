"""The USB serial port as a link. It shares the port with the REPL, so Ctrl-C stays Ctrl-C."""

import select
import sys
from time import ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_RING = const(259)  # what the input ring holds; more is lost, and nobody is told
# A write that overfills the UART's 128-byte FIFO waits, and the timer's callbacks with it.
_FIFO = const(112)
_BYTES_PER_MS = const(11)  # at 115200 baud


class SerialLink:
    """Reads only what has arrived, and writes only what the FIFO has room for."""

    def __init__(self) -> None:
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._watched = self._deaf = select.poll()
        self._input: "Any" = sys.stdin.buffer
        self._byte = bytearray(1)
        self._room = 0
        self._written_at = ticks_ms()

    def poll(self, idle: bool) -> int:
        return 1  # whoever holds the cable is trusted, and cannot be seen to leave

    def rest(self, ms: int) -> bool:
        """Let the core rest for at least `ms`, or until there is input. True if there is.

        `sleep_ms` spins through its last 10 ms, whereas `poll` blocks from one interrupt to the
        next. It looks at least every 10 ms, and the ring takes 22 to fill.
        """
        for _ in self._watched.ipoll(ms):
            self._watched = self._deaf  # input that nobody is taking must not keep the core awake
            return True
        return False

    def read(self) -> bytes:
        self._watched = self._poller
        if not self._waiting():
            return b""
        data = bytearray()
        while len(data) <= _RING and self._waiting() and self._input.readinto(self._byte):
            data.append(self._byte[0])
        if len(data) == _RING:
            # The ring was full, as after a slow start, so the end of its last line is lost.
            # Left open, that line would swallow the next request.
            data.append(10)
        return bytes(data)

    def write(self, data: memoryview) -> int:
        now = ticks_ms()
        drained = _BYTES_PER_MS * min(_FIFO, abs(ticks_diff(now, self._written_at)))
        room = min(_FIFO, self._room + drained)
        count = min(room, len(data))
        if count:
            sys.stdout.buffer.write(data[:count] if count < len(data) else data)
        self._room, self._written_at = room - count, now
        return count

    def close(self) -> None:
        pass

    def _waiting(self) -> bool:
        for _ in self._poller.ipoll(0):  # unlike `poll`, this allocates nothing
            return True
        return False
