"""The file of BLE bonds.

A secret is (type, key, value), as MicroPython hands it to the application.
"""

import json
import os
from binascii import hexlify, unhexlify

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_PATH = "bonds.json"
_DRAFT = "bonds.new"
_FORMAT = const(1)


def load(passkey: int) -> "list[Any]":
    try:
        with open(_PATH) as file:
            stored = json.load(file)
        if stored["format"] <= _FORMAT:
            # A new passkey shuts out every client that paired with the old one.
            secrets = stored["secrets"] if stored["passkey"] == passkey else ()
            return [(kind, unhexlify(key), unhexlify(value)) for kind, key, value in secrets]
    except (OSError, ValueError, KeyError, TypeError):
        return []  # clients pair again
    raise ValueError("bonds.json is of a newer format")


def save(passkey: int, secrets: "list[Any]") -> None:
    """Writes to flash, so never call it while sampling."""
    text = [(kind, hexlify(key).decode(), hexlify(value).decode()) for kind, key, value in secrets]
    try:
        with open(_DRAFT, "w") as file:
            json.dump({"format": _FORMAT, "passkey": passkey, "secrets": text}, file)
        os.rename(_DRAFT, _PATH)
    except OSError:
        pass  # with the flash full, a bond lasts until the power goes
