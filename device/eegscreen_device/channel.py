"""Lines over a link of bytes, with bounded memory and without ever waiting."""

from micropython import const

from .protocol import MAX_LINE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class Link(Protocol):
        """The serial port or BLE. No method may block."""

        def poll(self, idle: bool) -> int:
            """0 without a trusted client, else a number that differs for each connection.

            The link may write to flash only if `idle`.
            """

        def read(self) -> bytes:
            """What has arrived since the last call."""

        def write(self, data: memoryview) -> int:
            """Send as much as can go at once, and return how many bytes that was."""

        def close(self) -> None: ...


# With this much output queued, passing news is dropped and requests wait. With this much input
# waiting, the link's own buffer is left to fill.
_BACKLOG = const(1024)
_LIMIT = const(6144)  # past this, everything is dropped; a result can be fetched again
_WRITES = const(8)  # at a time; ticks run between them


class Channel:
    """One client's unfinished input, queued output and raw stream."""

    def __init__(self, link: "Link") -> None:
        self.link = link
        self._reset(0)

    def _reset(self, peer: int) -> None:
        self.streaming = False
        self._peer = peer
        self._input = b""
        self._queue: "list[memoryview]" = []
        self.queued = 0

    def pump(self, idle: bool) -> bool:
        """Service the link and send some of the queue. True if there is input to `receive`.

        A failing link is one with no client.
        """
        try:
            peer = self.link.poll(idle)
            if peer != self._peer:
                self._reset(peer)
            if peer and len(self._input) < _BACKLOG and (data := self.link.read()):
                self._input += data.replace(b"\r", b"\n")
        except Exception:
            self._reset(0)
        if self.queued:
            self.flush()
        return bool(self._input)

    def flush(self) -> None:
        """Send some of the queue."""
        try:
            for _ in range(_WRITES):
                if not (self.queued and self._write()):
                    break
        except Exception:
            self._reset(0)

    def receive(self) -> "bytes | None":
        """The next line that is not blank. An over-long one is cut to MAX_LINE + 1 bytes."""
        while self._input and self.queued < _BACKLOG:
            end = self._input.find(b"\n")
            if end < 0:
                if len(self._input) > MAX_LINE:
                    self._input = self._input[: MAX_LINE + 1]
                break
            line, self._input = self._input[: min(end, MAX_LINE + 1)], self._input[end + 1 :]
            if len(line) > MAX_LINE or line.strip():
                return line
        return None

    def send(self, line: "bytes | bytearray", passing: bool = False) -> None:
        """Queue a whole line or none of it. A `passing` one gives way when the client is slow."""
        if self._peer and self.queued < (_BACKLOG if passing else _LIMIT):
            self._queue.append(memoryview(line))
            self.queued += len(line)

    def _write(self) -> int:
        unsent = self._queue[0]
        count = self.link.write(unsent)
        self.queued -= count
        if count == len(unsent):
            self._queue.pop(0)
        elif count:
            self._queue[0] = unsent[count:]
        return count
