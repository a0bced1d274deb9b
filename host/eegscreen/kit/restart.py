"""Restarts a kit's chip by its console, which also works where a port has no reset line."""

import time
from contextlib import closing

from eegscreen.errors import KitError
from eegscreen.kit.patience import stretched
from eegscreen.kit.serial_link import SerialLink, close_port, open_port
from eegscreen.kit.startup import PROMPT

_STOP_S = 5.0
_RESET_S = 15.0
_SIGNS_OF_A_START = (b"rst:0x", b'"type":"boot"')  # the ROM's first line; the kit's


def restart(port: str) -> None:
    """Stop the kit's program and reset its chip. Returns as the chip begins to start."""
    with closing(SerialLink(port)) as link:
        link.write(b"\x03\r")
        if not _heard(link, (PROMPT,), _STOP_S):
            raise KitError(f"The kit on {port} ignores Ctrl-C. Press its EN or RST button.")
        link.write(b"import machine; machine.reset()\r")
        try:
            if not _heard(link, _SIGNS_OF_A_START, _RESET_S):
                raise KitError(f"The kit on {port} did not restart. Press its EN or RST button.")
        except KitError:
            if not link.vanished:
                raise
    if link.vanished:
        # A chip's own USB port goes away with it. Still open, it would return under another name.
        close_port(open_port(port, timeout_s=0, wait_s=_RESET_S))


def _heard(link: SerialLink, texts: tuple[bytes, ...], seconds: float) -> bool:
    deadline, console = time.monotonic() + stretched(seconds), b""
    while time.monotonic() < deadline:
        console = console[-32:] + link.read(0.05)
        if any(text in console for text in texts):
            return True
    return False
