"""A kit on a serial port."""

import errno
import os
from contextlib import suppress

import serial
from serial.tools import list_ports as serial_ports

from eegscreen.errors import InputError, KitError

# The makers of the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI and Espressif.
_VENDORS = {0x10C4, 0x1A86, 0x0403, 0x303A}
_REMEDIES = {
    errno.EACCES: "On Linux, join the group that owns the port (often dialout) and log in again.",
    errno.EAGAIN: "Close the other program that has it open.",
    errno.EBUSY: "Close the other program that has it open.",
}


def list_ports() -> list[str]:
    """The serial ports whose USB bridge is one that ESP32 boards use. None is opened."""
    return sorted(port.device for port in serial_ports.comports() if port.vid in _VENDORS)


def find_port() -> str:
    """The port of the only board that is plugged in."""
    ports = list_ports()
    if not ports:
        raise KitError(
            "No board was found on USB. Plug the kit in with a data cable, or name it with "
            "--port or --ble."
        )
    if len(ports) > 1:
        raise InputError(f"There are boards on {', '.join(ports)}. Choose one with --port.")
    return ports[0]


class SerialLink:
    """Leaves DTR and RTS as they open: on a development board, changing one resets the chip."""

    def __init__(self, port: str) -> None:
        self.name = port
        try:
            self._port = serial.Serial(port, 115200, timeout=0, write_timeout=5, exclusive=True)
        except (OSError, ValueError) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number else "it is not a serial port that is free"
            remedy = _REMEDIES.get(number, "Check the cable, and the name given with --port.")
            raise KitError(f"Cannot open {port}: {cause}. {remedy}") from error

    def read(self, timeout_s: float) -> bytes:
        try:
            if self._port.timeout != timeout_s:
                self._port.timeout = timeout_s
            return self._port.read(self._port.in_waiting or 1)
        except OSError as error:
            raise self._lost() from error

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost() from error

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lost(self) -> KitError:
        return KitError(f"The link to {self.name} was lost. Check the cable.")
