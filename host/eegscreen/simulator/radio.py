"""The air side of the virtual board's BLE: what a client does, as events for the board's stack."""

import itertools
import os
import queue
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eegscreen.errors import KitError

DISPLAY_PASSKEY = 3
OUR_SECRET, PEER_SECRET = 1, 2  # NimBLE's BLE_STORE_OBJ_TYPE_*
_PUBLIC, _RANDOM = 0, 1  # types of address
_COMPLETE_NAME = 9
_WRITABLE = 0x0C
_TIMEOUT_S = 60


class Radio:
    """Events are named after the `_on_*` methods of `board/sim_bluetooth.py`; bytes go as hex.

    `listeners` hear the board's messages on the simulator's thread, and must not block it.
    """

    def __init__(self, tell: Callable[..., None]) -> None:
        self.listeners: list[Callable[[dict[str, Any]], None]] = []
        self.advertising = False
        self.payloads: list[bytes] = []  # the advertisement and the scan response
        self.services: list[Any] = []  # (UUID, [(UUID, flags, handle), ...]), UUIDs little-endian
        self.config: dict[str, Any] = {}
        self.enomem_count = 0
        self._tell = tell
        self._numbers = itertools.count()
        self._waiting: dict[int, Future[Any]] = {}

    @property
    def name(self) -> str | None:
        """The name that a scan would have shown."""
        for payload in self.payloads:
            while len(payload) > 1:
                if payload[1] == _COMPLETE_NAME:
                    return payload[2 : payload[0] + 1].decode(errors="replace")
                payload = payload[payload[0] + 1 :]
        return None

    def call(self, event: str, *args: Any) -> Any:
        """Raise an event on the board, and wait until its handler has returned."""
        number = next(self._numbers)
        reply = self._waiting[number] = Future()
        try:
            self._tell("ble", number=number, event=event, args=args)
            return reply.result(_TIMEOUT_S)
        except TimeoutError as error:
            raise KitError("The virtual kit does not answer over BLE.") from error
        finally:
            del self._waiting[number]

    def hear(self, message: dict[str, Any]) -> None:
        what = message["what"]
        if what == "ble_reply":
            self._answer(message["number"], message["value"], failed=message["failed"])
            return
        if what == "ble_advertise":
            self.payloads = [bytes.fromhex(payload) for payload in message["payloads"]]
            self.services, self.config = message["services"], message["config"]
            self.advertising = message["on"]
        elif what == "ble_enomem":
            self.enomem_count += 1
        elif what == "ble_off":
            self.advertising = False
            for number in list(self._waiting):
                self._answer(number, None, failed=True)
        for listener in list(self.listeners):
            listener(message)

    def _answer(self, number: int, value: Any, *, failed: bool) -> None:
        reply = self._waiting.get(number)
        if reply and not reply.done():
            if failed:
                reply.set_exception(KitError("The virtual kit has no such BLE connection."))
            else:
                reply.set_result(value)


@dataclass
class Identity:
    """What a client keeps from one connection to the next.

    private: it comes from another address each time, as phones and Macs do. Only its identity
        key `irk` tells that those addresses are its own.
    key: the key of its last pairing.
    """

    private: bool = False
    address: str = field(default_factory=lambda: os.urandom(6).hex())
    irk: str = field(default_factory=lambda: os.urandom(16).hex())
    key: str | None = None


class Central:
    """The least of a phone: it pairs with a passkey, writes, and collects notifications.

    Like Android, it keeps the key of a pairing even if the kit did not agree to a bond. With a key
    in its `identity` it encrypts and does not pair, and it hangs up if the kit has no such key.
    An `eager` one does all this before the firmware hears of the connection.
    """

    def __init__(
        self,
        radio: Radio,
        *,
        passkey: int | None,
        mtu: int,
        identity: Identity | None = None,
        eager: bool = False,
    ) -> None:
        self.name = radio.name or "virtual kit"
        self.connected = True
        self.paired = False
        self._radio = radio
        self._notifications: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._shown_passkey: int | None = None
        self._connection = None
        radio.listeners.append(self._hear)
        self._identity = identity = identity or Identity()
        if identity.private:
            shown = radio.call("private_address", identity.irk), _RANDOM
        else:
            shown = identity.address, _PUBLIC
        self._connection = radio.call("link", *shown, "00" + identity.address)
        if not eager:
            radio.call("connect", self._connection)
        self.mtu: int = radio.call("mtu", self._connection, mtu) if mtu > 23 else 23
        if identity.key:
            self._encrypt()
        elif passkey is not None:
            self.pair(passkey)
        if eager and self.connected:
            radio.call("connect", self._connection)

    def pair(self, passkey: int) -> bool:
        """Whether the kit took the passkey. Raises KitError if it has no memory for a pairing."""
        call, identity = self._radio.call, self._identity
        if not call("key_exchange"):
            call("security", self._connection, 0, 0, 0)
            raise KitError("The virtual kit refused to pair: its system heap is used up.")
        bonding = call("bonding")
        self._shown_passkey = None
        call("passkey", self._connection, DISPLAY_PASSKEY)
        self.paired = self._shown_passkey == passkey
        bonded = self.paired and bonding
        if self.paired:
            identity.key = os.urandom(16).hex()
        if bonded:
            irk = identity.irk if identity.private else None
            call("bond", "00" + identity.address, identity.key, irk, True)
        call("security", self._connection, *[int(self.paired)] * 2, int(bonded))
        return self.paired

    def _encrypt(self) -> None:
        key, authenticated = self._radio.call("find_bond", self._connection) or (None, False)
        if key == self._identity.key:
            self.paired = authenticated
            self._radio.call("security", self._connection, 1, int(authenticated), 1)
        else:
            self.disconnect()  # NimBLE refuses, and raises no event for that

    def write(self, data: bytes) -> None:
        """To the first writable characteristic, in pieces that fit the MTU."""
        handle = next(c[2] for _, found in self._radio.services for c in found if c[1] & _WRITABLE)
        for start in range(0, len(data), self.mtu - 3):
            self._need_connection()
            piece = data[start : start + self.mtu - 3].hex()
            if error := self._radio.call("write", self._connection, handle, piece):
                raise KitError(
                    f"The virtual kit refused the write (ATT error {error}). Pair first."
                )

    def read(self, timeout: float) -> bytes:
        """The next notification, or nothing after `timeout` seconds."""
        if self._notifications.empty():
            self._need_connection()
        try:
            return self._notifications.get(timeout=timeout)
        except queue.Empty:
            return b""

    def disconnect(self) -> None:
        if self.connected:
            self._drop()
            with suppress(KitError):
                self._radio.call("disconnect", self._connection)

    close = disconnect

    def _need_connection(self) -> None:
        if not self.connected:
            raise KitError("The BLE connection to the virtual kit is gone. Connect again.")

    def _drop(self) -> None:
        self.connected = False
        with suppress(ValueError):
            self._radio.listeners.remove(self._hear)

    def _hear(self, message: dict[str, Any]) -> None:
        what = message["what"]
        if message.get("connection", self._connection) != self._connection:
            return
        if what == "ble_notify":
            self._notifications.put(bytes.fromhex(message["data"]))
        elif what == "ble_passkey":
            self._shown_passkey = message["passkey"]
        elif what in ("ble_disconnect", "ble_off"):
            self._drop()
