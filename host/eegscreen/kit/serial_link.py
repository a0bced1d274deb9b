"""A kit on a serial port."""

import errno
import os
import time
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports as serial_ports

from eegscreen.errors import InputError, KitError
from eegscreen.kit.network_ports import Rfc2217Port, SocketPort
from eegscreen.kit.patience import stretched

_ESPRESSIF = 0x303A  # a chip's own USB port
_SERIAL_JTAG = 0x1001  # that vendor's product id for the fixed kind; the rest run TinyUSB
# With the makers of the USB bridges on ESP32 boards: Silicon Labs, WCH and FTDI.
_VENDORS = {_ESPRESSIF, 0x10C4, 0x1A86, 0x0403}
_COMING_BACK_S = 2.0  # a chip's own port is away for about a second when the chip restarts
_RETRY_S = 0.1
_IN_USE = (errno.EAGAIN, errno.EBUSY)
_WRITE_S = 30.0
_NETWORK = {"socket": SocketPort, "rfc2217": Rfc2217Port}
_REMEDIES = {
    errno.EACCES: "On Linux, join the group that owns the port (often dialout) and log in again.",
    errno.EAGAIN: "Close the other program that has it open.",
    errno.EBUSY: "Close the other program that has it open.",
}


def list_ports() -> list[str]:
    """Return the serial ports whose USB ids are ones that ESP32 boards use. None is opened."""
    return sorted(port.device for port in serial_ports.comports() if port.vid in _VENDORS)


def find_port() -> str:
    """Return the port of the only board that is plugged in."""
    ports = list_ports()
    if not ports:
        raise KitError(
            "No board was found on USB. Plug the kit in with a data cable, or name it with "
            "--port or --ble."
        )
    if len(ports) > 1:
        raise InputError(f"There are boards on {', '.join(ports)}. Choose one with --port.")
    return ports[0]


def open_port(name: str, *, timeout_s: float, wait_s: float = _COMING_BACK_S) -> serial.Serial:
    """Open a device or a network port without resetting the board. Close it with `close_port`.

    `timeout_s` bounds a read. A device that is away is waited for, for up to `wait_s`.
    On a development board, RTS without DTR resets the chip, and DTR without RTS presses BOOT.
    """
    limits = {"timeout": timeout_s, "write_timeout": stretched(_WRITE_S)}
    options = {"baudrate": 115200, "exclusive": True, **limits}
    network = _network_port(name)
    try:
        if network:
            return network(name, **options)
        return _open_device(name, options, stretched(wait_s))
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


def _open_device(name: str, options: dict[str, Any], wait_s: float) -> serial.Serial:
    deadline = time.monotonic() + wait_s
    while True:
        port = serial.Serial(**options)
        port.port = name
        if os.name == "nt" and not _needs_dtr(name):
            # Windows moves the lines one at a time, so they stay low. Elsewhere they rise together
            # before we have a say, and it is lowering them that would reset the chip.
            port.dtr = port.rts = False
        try:
            port.open()
            return port
        except OSError as error:
            # A port that is just coming back can also lack its permissions for a moment.
            if error.errno in _IN_USE or time.monotonic() >= deadline:
                raise
        time.sleep(_RETRY_S)


def _needs_dtr(name: str) -> bool:
    """TinyUSB sends nothing to a host that has not set DTR."""
    return any(
        port.device.lower() == name.lower() and port.vid == _ESPRESSIF and port.pid != _SERIAL_JTAG
        for port in serial_ports.comports()
    )


def close_port(port: serial.Serial) -> None:
    with suppress(OSError):
        port.rts = False  # first: left to itself, a Windows driver clears DTR first
        port.dtr = False
    with suppress(OSError):
        port.close()


def is_network_port(name: str) -> bool:
    """Whether `name` is a URL. Raises InputError for one that cannot be a port."""
    return _network_port(name) is not None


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
        self.vanished = False  # whether the device has gone since it was opened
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
        self.vanished = not is_network_port(self.name)
        return KitError(
            f"The link to {self.name} was lost. Check the cable, and whether the kit restarted."
        )
