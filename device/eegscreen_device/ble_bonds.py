"""The secrets of bonded BLE clients, which MicroPython leaves the application to store."""

import json
import os
from binascii import hexlify, unhexlify

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

PATH = "bonds.json"
_DRAFT = "bonds.new"
_FORMAT = const(1)
_OUR_IDENTITY = const(10)
_MAX_SECRETS = const(9)  # the kit's identity key, and two for each of the last four clients


class Bonds:
    """A change counts once it is kept, and reaches the flash with `save`.

    The list of (type, key, value) is replaced and never changed, as the BLE task shares it.
    """

    def __init__(self, passkey: int) -> None:
        self._passkey = passkey
        self._secrets = self._kept = self._saved = self._load()

    def _load(self) -> "list[Any]":
        try:
            with open(PATH) as file:
                stored = json.load(file)
            if stored["format"] <= _FORMAT:
                # A new passkey shuts out every client that paired with the old one.
                secrets = stored["secrets"] if stored["passkey"] == self._passkey else ()
                return [(kind, unhexlify(key), unhexlify(value)) for kind, key, value in secrets]
        except (OSError, ValueError, KeyError, TypeError):
            return []  # clients pair again
        raise ValueError("bonds.json is of a newer format")

    def get(self, kind: int, index: int, key: "memoryview | None") -> "bytes | None":
        for secret in self._secrets:
            if secret[0] == kind:
                if (secret[1] == bytes(key)) if key else index == 0:
                    return secret[2]
                index -= 1
        return None

    def put(self, kind: int, key: memoryview, value: "memoryview | None") -> bool:
        """Store a secret, or with no value delete it. False if there was none to delete."""
        before, name = self._secrets, (kind, bytes(key))
        secrets = [secret for secret in before if secret[:2] != name]
        if value:
            secrets.append(name + (bytes(value),))
        if len(secrets) > _MAX_SECRETS:
            secrets.pop(int(secrets[0][0] == _OUR_IDENTITY))
        self._secrets = secrets
        return bool(value) or len(secrets) < len(before)

    def keep(self) -> None:
        self._kept = self._secrets

    def undo(self) -> None:
        self._secrets = self._kept

    def save(self) -> None:
        """Writes to flash if anything changed, so never while sampling."""
        if self._saved is self._kept:
            return
        self._saved = self._kept
        secrets = [(s[0], hexlify(s[1]).decode(), hexlify(s[2]).decode()) for s in self._saved]
        try:
            with open(_DRAFT, "w") as file:
                json.dump({"format": _FORMAT, "passkey": self._passkey, "secrets": secrets}, file)
            os.rename(_DRAFT, PATH)
        except OSError:
            pass  # with the flash full, a bond lasts until the power goes
