"""UART0 at 115200 baud, as the ESP32 port sets it up for the REPL, and any USB port beside it."""

import sim_bridge as bridge
import sim_usb
from sim_chip import MS, NEVER, chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CTRL_C = 3
_BYTE = 86_806  # ns for ten bits
_RING = 259  # an array of 260, with one place always free
_TX_FIFO = 128
_WIRE_LIMIT = 4096  # more than this waits in the host's pipe, not on our heap


class Uart:
    def __init__(self) -> None:
        self.interrupt_char = -1
        self.due = NEVER
        self._wire = b""
        self._next = 0
        self._ring = bytearray(_RING)
        self._first = 0
        self.received = 0
        self._sent_at = 0
        self.usb: Any = None

    def power_on(self) -> None:
        if chip.facts["usb"] in sim_usb.KINDS:
            self.usb = sim_usb.KINDS[chip.facts["usb"]]()
            chip.handlers["usb_host"] = self.usb.set_host

    def arrive(self, data: bytes) -> None:
        self._wire, self._next = self._wire[self._next :] + data, 0
        if self.due == NEVER:
            self.due = chip.now + _BYTE

    def backed_up(self) -> bool:
        return len(self._wire) - self._next > _WIRE_LIMIT

    def fire(self) -> None:
        """One byte has come down the wire. With the ring full it is lost, unless USB holds it."""
        if self.usb and self.received == _RING:
            self.due += MS
            return
        byte = self._wire[self._next]
        self._next += 1
        self.due += _BYTE
        if self._next == len(self._wire):
            self._wire, self._next, self.due = b"", 0, NEVER
        chip.hurry()
        if byte == CTRL_C:
            bridge.tell("ctrl_c", ms=chip.now // MS)  # or the host would send a signal to make sure
        if byte == self.interrupt_char:
            chip.interrupted = True
        elif self.received < _RING:
            self._ring[(self._first + self.received) % _RING] = byte
            self.received += 1

    def read_byte(self) -> int:
        if not self.received:
            chip.wait(NEVER, True)
        byte = self._ring[self._first]
        self._first = (self._first + 1) % _RING
        self.received -= 1
        return byte

    def write(self, data: bytes) -> int:
        """Returns once the last byte is in the FIFO, with how many a USB port took.

        No callback runs while it waits for the UART.
        """
        bridge.send(bridge.SERIAL, data)
        self._sent_at = max(self._sent_at, chip.now) + len(data) * _BYTE
        chip.stall(max(0, self._sent_at - _TX_FIFO * _BYTE - chip.now))
        chip.hurry()
        return self.usb.write(data) if self.usb else len(data)

    def write_text(self, text: str) -> None:
        self.write(text.replace("\n", "\r\n").encode())


uart = Uart()
chip.serial = uart
chip.sources.append(uart)
