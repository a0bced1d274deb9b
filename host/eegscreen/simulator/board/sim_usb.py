"""The USB port of a chip that has its own. Output goes through it as well as through UART0.

Ref: usb_serial_jtag.c of MicroPython's ESP32 port, and shared/tinyusb/mp_usbd_cdc.c.
"""

import sim_bridge as bridge
from sim_chip import MS, US, chip


class _Usb:
    """`opened`: a program on the host has raised DTR. `reading`: it takes what is sent."""

    def __init__(self) -> None:
        self.opened = self.reading = False
        self._fifo = b""

    def set_host(self, opened: bool, reading: bool) -> None:
        self.opened, self.reading = opened, opened and reading
        self._flush()

    def _flush(self) -> None:
        if self.reading and self._fifo:
            bridge.send(bridge.USB, self._fifo)
            self._fifo = b""


class SerialJtag(_Usb):
    """It has room for one packet, and takes no more until the host has fetched that."""

    _PACKET = 64
    _FETCH = 200 * US
    _PATIENCE = 200 * MS

    def __init__(self) -> None:
        super().__init__()
        self._listened_to = False
        self._free_at = 0

    def writable(self) -> bool:
        return not self._fifo and chip.now >= self._free_at

    def write(self, data: bytes) -> int:
        """With nobody reading it spins once, running no callback, and from then on drops all."""
        for start in range(0, len(data), self._PACKET):
            if self._fifo:
                chip.stall(self._PATIENCE if self._listened_to else 0)
                self._listened_to = False
                break
            chip.stall(max(0, self._free_at - chip.now))
            self._fifo, self._listened_to = data[start : start + self._PACKET], True
            self._free_at = chip.now + self._FETCH
            self._flush()
        return len(data)


class Cdc(_Usb):
    """Until DTR is raised it keeps only the newest bytes. After that it waits for the host."""

    _FIFO = 256
    _PATIENCE = 500 * MS

    def write(self, data: bytes) -> int:
        """Callbacks run while it waits. Returns how much went, and all of it if nothing did."""
        if not self.opened:
            self._fifo = (self._fifo + data)[-self._FIFO :]
            return len(data)
        room = self._FIFO - len(self._fifo)
        until = chip.now + self._PATIENCE
        while len(data) > room and not self.reading and chip.now < until:
            chip.wait(chip.now + MS, False)
        count = len(data) if self.reading else min(room, len(data))
        self._fifo += data[:count]
        self._flush()
        return count or len(data)


KINDS = {"jtag": SerialJtag, "cdc": Cdc}
