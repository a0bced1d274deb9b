"""The serial link of a chip with its own USB port, where a write can wait for the host.

Ref: usb_serial_jtag.c and mphalport.c of MicroPython's ESP32 port, and its mp_usbd_cdc.c.
"""

import sys
from time import sleep_us, ticks_diff, ticks_ms

from machine import mem32
from micropython import const

from .serial_link import SerialLink

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# All output also goes to the UART, whose FIFO holds this many milliseconds of it.
_FIFO_MS = const(10)
_BYTES_PER_MS = const(11)
_PACKET = const(55)  # 5 ms of the UART, and less than a USB packet
_HAS_ROOM = const(2)  # SERIAL_IN_EP_DATA_FREE in the Serial/JTAG port's EP1_CONF register
_LINE_END = const(10)
_SLOW_MS = const(400)
_PATIENCE_MS = const(3000)


class UsbLink(SerialLink):
    """`kind` is "jtag" or "cdc". A host that has stopped reading costs no sample.

    "jtag": MicroPython would spin for 200 ms, with the timer's callbacks shut out. So the port is
    asked first, and that wait is only taken while the kit is idle.
    "cdc": the port cannot be asked, and a write waits 500 ms. Callbacks run meanwhile and the
    sampler's ring outlasts it. After that the link tries only every few seconds.
    """

    def __init__(self, kind: str) -> None:
        from eegscreen_board import USB_REGISTER

        super().__init__()
        self._register = USB_REGISTER if kind == "jtag" else None
        self._out: "Any" = sys.stdout
        self._stuck = self._may_wait = False
        self._dropping = False  # MicroPython has given up on the Serial/JTAG port's host
        self._stuck_at = self._sent_at = ticks_ms()
        self._backlog_ms = 0
        if self._register:
            # With no host the second write takes that wait, before anything is sampled.
            self._out.buffer.write(b"\n")
            self._out.buffer.write(b"\n")
            self._dropping = not self._has_room()

    def poll(self, idle: bool) -> int:
        self._may_wait = (
            self._stuck
            and (idle or not self._register)
            and abs(ticks_diff(ticks_ms(), self._stuck_at)) > _PATIENCE_MS
        )
        return 1

    def write(self, data: memoryview) -> int:
        now = ticks_ms()
        backlog_ms = max(0, self._backlog_ms - abs(ticks_diff(now, self._sent_at)))
        count = min(len(data), _PACKET)
        backlog_ms += (count + _BYTES_PER_MS - 1) // _BYTES_PER_MS
        if backlog_ms > _FIFO_MS:
            return 0
        count = self._write_jtag(data, count) if self._register else self._write_cdc(data, count)
        if count:
            # A slow host must not have the whole pass: rest for as long as it made us wait.
            self._sent_at = ticks_ms()
            self._backlog_ms = max(backlog_ms, ticks_diff(self._sent_at, now))
        self._may_wait = False
        return count

    def _write_jtag(self, data: memoryview, count: int) -> int:
        if self._has_room():
            self._stuck = False
            if self._dropping:
                self._dropping = False
                self._out.buffer.write(b"\n")  # ends whatever part of a line the host has
                return 0
        elif self._may_wait:
            # From here on output reaches only the UART, where a board's other socket may be.
            self._dropping, self._stuck = True, False
        elif not self._dropping:
            if not self._stuck:
                self._stuck, self._stuck_at = True, ticks_ms()
            return 0
        self._out.buffer.write(data, count)
        return count

    def _has_room(self) -> bool:
        """A host that is reading fetches a packet within 2 ms."""
        register: "Any" = self._register
        tries = 0 if self._stuck or self._dropping else 10
        while not mem32[register] & _HAS_ROOM:
            if not tries:
                return False
            tries -= 1
            sleep_us(200)
        return True

    def _write_cdc(self, data: memoryview, count: int) -> int:
        began = ticks_ms()
        # `buffer` would wait again for the rest of a write, and text again for its line's end.
        if self._stuck:
            if not self._may_wait:
                return 0
            count = 0
            self._out.buffer.write(b"\n")  # a test, which also ends the line that has lost a part
        elif count == 1:
            self._out.buffer.write(data, 1)
        else:
            if data[count - 1] == _LINE_END:
                count -= 1
            self._out.write(data, count)
        self._stuck_at = ticks_ms()
        self._stuck = ticks_diff(self._stuck_at, began) > _SLOW_MS
        return count
