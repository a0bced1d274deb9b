"""Everything around the virtual chip: its power, cable, flash, display and radio.

One thread moves all the bytes. Other threads change the rig while they hold `lock`.
"""

import json
import os
import selectors
import struct
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from eegscreen.errors import KitError
from eegscreen.simulator import process
from eegscreen.simulator.oled import Oled
from eegscreen.simulator.playback import Playback
from eegscreen.simulator.port import Port
from eegscreen.simulator.process import BoardProcess
from eegscreen.simulator.radio import Radio
from eegscreen.simulator.runtime import Runtime

FLASH_BYTES = 2 << 20  # the file system of the ESP32_GENERIC image
_CONSOLE_BYTES = 4 << 20
_INPUT_BYTES = 1 << 16  # with this much on its way to the board, the client has to wait
# poll() does not work on terminals on macOS, and select() not on high descriptors.
_Selector = selectors.PollSelector if sys.platform == "linux" else selectors.SelectSelector
_DEAF_S = 2.0  # a running board is heard from twenty times a second


class Rig:
    def __init__(
        self,
        runtime: Runtime,
        playback: Playback,
        setup: Mapping[str, Any],
        *,
        flash: bytes | None,
        reset_on_open: bool,
        on_cable: Callable[[], None],
    ) -> None:
        self.lock = threading.RLock()
        self.board: BoardProcess | None = None
        self.port: Port | None = Port()
        self.oled = Oled()
        self.radio = Radio(self.tell)
        self.console = bytearray()
        self.led: deque[tuple[int, int]] = deque(maxlen=100_000)
        self.pixels: deque[tuple[int, list[tuple[int, int, int]]]] = deque(maxlen=100_000)
        self.tones: deque[tuple[int, int]] = deque(maxlen=100_000)
        self.host_reads = True
        self.flash_writes = 0
        self.flash_journal: list[tuple[int, bytes]] | None = None
        self.clock_ms = 0
        self.interrupted_ms: int | None = None
        self.load = (0, 0, 0)  # by then: milliseconds at rest, waits and collections
        self.memory: list[int] = []  # the board's last answer to "memory"
        self.stage = "off"  # then "on" once the flash is mounted, and "idle" once it has booted
        self.failure: str | None = None
        self._runtime, self._playback, self._setup = runtime, playback, setup
        self._reset_on_open, self._on_cable = reset_on_open, on_cable
        self._own_usb = (
            setup["facts"]["usb"] != "uart"
        )  # then the port is gone while the chip starts
        self._plugged = True
        self._usb_host = (False, False)  # as the board knows it: opened, and reading
        self._ctrl_c_at: float | None = None
        # Files with no name, so that nothing is left behind even if we are killed.
        self._signal = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._flash = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._flash.write(flash or b"\xff" * FLASH_BYTES)
        self._wake = os.pipe()
        os.set_blocking(self._wake[1], False)
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="virtual-kit", daemon=True)
        self._thread.start()

    def power_on(self, files: Mapping[str, bytes] | None = None) -> None:
        with self.lock:
            if self.board:
                return
            self.board = BoardProcess(self._runtime, self._signal, self._flash)
            self.board.tell(None, files=len(files or {}), **self._setup)
            for path, content in (files or {}).items():
                self.board.send(process.FILE, path.encode() + b"\0" + content)
            self.send_signal()

    def power_off(self) -> str:
        with self.lock:
            output = self.board.end() if self.board else ""
            self.board, self.stage, self._ctrl_c_at, self.clock_ms = None, "off", None, 0
            self.load = (0, 0, 0)
            self.oled.power_on()
            self.radio.hear({"what": "ble_off"})
            self._usb_host = (False, False)
            self._update_port()
            return output

    def set_cable(self, plugged: bool) -> None:
        with self.lock:
            self._plugged = plugged
            self._update_port()

    def set_host_reads(self, reads: bool) -> None:
        with self.lock:
            self.host_reads = reads
            self._tell_usb_host()

    def _update_port(self) -> None:
        there = self._plugged and (self.stage != "off" or not self._own_usb)
        if there != (self.port is not None):
            if self.port:
                self.port.close()
            self.port = Port() if there else None
            self._on_cable()
        self._poke()

    def _tell_usb_host(self) -> None:
        port = self.port
        state = (port.opened, self.host_reads and not port.clogged) if port else (False, False)
        if self._own_usb and self.board and state != self._usb_host:
            self._usb_host = state
            self.tell("usb_host", opened=state[0], reading=state[1])

    def tell(self, what: str, **fields: Any) -> None:
        with self.lock:
            if not self.board:
                raise KitError(self.failure or "The virtual kit has no power. Switch it on first.")
            self.board.tell(what, **fields)
            self._poke()

    def flash_image(self) -> bytes:
        return os.pread(self._flash.fileno(), os.fstat(self._flash.fileno()).st_size, 0)

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self.power_off()
            self.set_cable(False)
        self._thread.join()
        for fd in self._wake:
            os.close(fd)
        self._signal.close()
        self._flash.close()

    def _poke(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._wake[1], b".")

    def _run(self) -> None:
        try:
            while not self._closed:
                # A descriptor may be closed during the wait. That only wakes us: each step
                # below tries without blocking, on whatever is there by then.
                with _Selector() as selector, suppress(OSError):
                    with self.lock:
                        for fd, events in self._interests().items():
                            selector.register(fd, events)
                    if any(key.fd == self._wake[0] for key, _ in selector.select(0.25)):
                        os.read(self._wake[0], 4096)
                with self.lock:
                    self._move_bytes()
        except Exception as error:
            self._fail(repr(error))
            raise

    def _interests(self) -> dict[int, int]:
        read, write = selectors.EVENT_READ, selectors.EVENT_WRITE
        interests = {self._wake[0]: read}
        if self.board:
            interests[self.board.read_fd] = read
            interests[self.board.write_fd] = write if self.board.unsent else 0
        if self.port:
            interests[self.port.fd] = read if self._takes_input() else 0
            interests[self.port.fd] |= write if self.port.unsent else 0
        return {fd: events for fd, events in interests.items() if events}

    def _takes_input(self) -> bool:
        return not self.board or len(self.board.unsent) < _INPUT_BYTES

    def _move_bytes(self) -> None:
        if self.board:
            self._hear_board(self.board)
        if self.port and self._takes_input():
            data, opened = self.port.receive()
            if opened and self._reset_on_open and self.board and not self._own_usb:
                self.power_off()
                self.power_on()
            self._tell_usb_host()
            if data and self.board:
                self.board.send(process.SERIAL, data)
                if b"\x03" in data and self.stage != "off":
                    self._ctrl_c_at = time.monotonic()
        if self.port and self.port.unsent:
            self.port.flush()
        self._tell_usb_host()
        if self.board and self.board.unsent:
            self.board.flush()
        if self.board and self._ctrl_c_at and time.monotonic() > self._ctrl_c_at + _DEAF_S:
            self._ctrl_c_at = None
            self.board.interrupt()

    def _hear_board(self, board: BoardProcess) -> None:
        try:
            for kind, body in board.frames():
                self._take(kind, body)
                if self.board is not board:
                    return
                if self._ctrl_c_at:
                    self._ctrl_c_at = time.monotonic()
        except EOFError:
            self._fail("MicroPython ended.")

    def _fail(self, cause: str) -> None:
        with self.lock:
            self.failure = f"The virtual board failed: {cause} {self.power_off()}".strip()

    def _take(self, kind: int, body: bytes) -> None:
        if kind == process.SERIAL:
            self.console += body
            del self.console[:-_CONSOLE_BYTES]
            if self.port and not self._own_usb:
                self.port.send(body)
        elif kind == process.USB:
            if self.port:
                self.port.send(body)
        elif kind == process.I2C:
            self.oled.write(struct.unpack_from("<Q", body)[0], body[8:])
        elif kind == process.FLASH:
            self.flash_writes += 1
            if self.flash_journal is not None:
                self.flash_journal.append((struct.unpack_from("<I", body)[0], body[4:]))
        else:
            self._take_message(json.loads(body))

    def _take_message(self, message: dict[str, Any]) -> None:
        what = message["what"]
        if what == "clock":
            self.clock_ms, self.load = message["ms"], tuple(message["load"])
            self.oled.settle(self.clock_ms)
        elif what == "led":
            self.led.append((message["ms"], message["level"]))
        elif what == "pixels":
            grb = struct.iter_unpack("3B", bytes.fromhex(message["grb"]))
            self.pixels.append((message["ms"], [(red, green, blue) for green, red, blue in grb]))
        elif what == "tone":
            self.tones.append((message["ms"], message["hz"]))
        elif what == "memory":
            self.memory = message["figures"]
        elif what == "ctrl_c":
            self._ctrl_c_at, self.interrupted_ms = None, message["ms"]
        elif what in ("on", "idle"):
            self.stage = what
            self._update_port()
        elif what == "bundle":
            self._playback.follow(bytes.fromhex(message["manifest"]))
            self.send_signal()
            self.tell("resume")
        elif what == "halt":
            self.power_off()
            if message["why"] == "reset":
                self.power_on()
        else:
            self.radio.hear(message)

    def send_signal(self) -> None:
        os.pwrite(self._signal.fileno(), self._playback.counts.tobytes(), 0)
        self.tell("signal", samples=len(self._playback.counts))
