"""A kit on a serial port."""

import errno
import os
from contextlib import suppress
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports as serial_ports

from eegscreen.errors import InputError, KitError
from eegscreen.kit.network_ports import Rfc2217Port, SocketPort
from eegscreen.kit.patience import stretched

# The makers of the USB bridges on ESP32 boards: Silicon Labs, WCH, FTDI and Espressif.
_VENDORS = {0x10C4, 0x1A86, 0x0403, 0x303A}
_WRITE_S = 30.0
_NETWORK = {"socket": SocketPort, "rfc2217": Rfc2217Port}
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


def open_port(name: str, *, timeout_s: float) -> serial.Serial:
    """Open a device or a network port without resetting the board. Close it with `close_port`.

    On a development board, RTS without DTR resets the chip, and DTR without RTS presses BOOT.
    """
    limits = {"timeout": timeout_s, "write_timeout": stretched(_WRITE_S)}
    options = {"baudrate": 115200, "exclusive": True, **limits}
    network = _network_port(name)
    try:
        if network:
            return network(name, **options)
        port = serial.Serial(**options)
        port.port = name
        if os.name == "nt":
            # Windows moves the lines one at a time, so they stay low. Elsewhere they rise together
            # before we have a say, and it is lowering them that would reset the chip.
            port.dtr = port.rts = False
        port.open()
        return port
    except (OSError, ValueError) as error:
        if network:
            cause = getattr(error.__context__, "strerror", None) or error.__context__ or error
            raise KitError(
                f"Cannot open {name}: {cause}. Check that its server runs, speaks this protocol "
                "and has no other client."
            ) from error
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number else "it is not a serial port that is free"
        remedy = _REMEDIES.get(number, "Check the cable, and the name given with --port.")
        raise KitError(f"Cannot open {name}: {cause}. {remedy}") from error


def close_port(port: serial.Serial) -> None:
    with suppress(OSError):
        port.rts = False  # first: left to itself, a Windows driver clears DTR first
        port.dtr = False
    with suppress(OSError):
        port.close()


def _network_port(name: str) -> type[serial.Serial] | None:
    """None for a device. pyserial's other URLs are refused: one of them writes to any file."""
    if "://" not in name:
        return None
    with suppress(ValueError):
        url = urlsplit(name)
        if url.scheme in _NETWORK and url.hostname and url.port:
            return _NETWORK[url.scheme]
    raise InputError(
        f"{name} is no port. One on a network is socket://HOST:PORT or rfc2217://HOST:PORT."
    )


class SerialLink:
    """A serial device, or one behind a `socket://` or `rfc2217://` server."""

    def __init__(self, port: str) -> None:
        self.name = port
        self._port = open_port(port, timeout_s=0.05)

    def read(self, timeout_s: float) -> bytes:
        try:
            if self._port.timeout != timeout_s:  # each change sets the port up anew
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
        close_port(self._port)

    def _lost(self) -> KitError:
        return KitError(f"The link to {self.name} was lost. Check the cable.")
