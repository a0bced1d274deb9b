"""`bluetooth` of the ESP32 port (NimBLE), in the peripheral role.

This is the half of the stack that Python sees. The radio, ATT and pairing are on the host, which
calls the `_on_*` methods in the order in which NimBLE would raise their events.

As on the classic ESP32, a client's private address is resolved only if it has bonded since the
radio last started. After a restart the application is asked for the bond of the private address.
"""

import binascii
import errno
import os
import struct

import sim_bridge as bridge
from sim_chip import MS, NEVER, US, chip, describe
from sim_heap import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

__all__ = ["BLE", "UUID"]
__all__ += ["FLAG_INDICATE", "FLAG_NOTIFY", "FLAG_READ", "FLAG_WRITE", "FLAG_WRITE_NO_RESPONSE"]

FLAG_READ, FLAG_WRITE_NO_RESPONSE, FLAG_WRITE, FLAG_NOTIFY, FLAG_INDICATE = 2, 4, 8, 16, 32

_READ_ENCRYPTED, _WRITE_ENCRYPTED = 0x200, 0x1000  # the next bit up asks for authentication
_CONNECT, _DISCONNECT, _WRITE, _MTU_EXCHANGED = 1, 2, 3, 21
_ENCRYPTION_UPDATE, _GET_SECRET, _SET_SECRET, _PASSKEY_ACTION = 28, 29, 30, 31
_READ_NOT_PERMITTED, _WRITE_NOT_PERMITTED, _INSUFFICIENT_AUTHENTICATION = 2, 3, 5
_OUR_SECRET, _PEER_SECRET, _OUR_IRK = 1, 2, 10
_PUBLIC = 0
_EBUSY = 16
_DEFAULT_MTU = 23
_DEFAULT_BUFFER = 20
_ADVERTISEMENT = 31
_FIRST_HANDLE = 14  # the GAP and GATT services come first
# Ref: `ble_rpa_resolv_add_peer_rec` in Espressif's NimBLE, which does not check this bound.
_PRIVATE_BONDS = 4
_NOTIFY = 300 * US
# A real stack's figures depend on the phone. These are at the slow end.
_BUFFERS = 12
_INTERVAL = 30 * MS
_PACKETS_PER_INTERVAL = 4
# Ref: `struct ble_store_value_sec` in Espressif's NimBLE, ble_store.h. Of its fields these are the
# address, the key's size, the key, the identity key, and whether the pairing was authenticated.
_RECORD = "<7s3xB13x16sB16sB22xB7x"


def _hex(data: Any) -> str:
    return binascii.hexlify(data).decode()


def _store_key(address: bytes) -> str:
    """The store is keyed by an address's type, and then its bytes with the lowest first."""
    return _hex(address[:1] + bytes(reversed(address[1:])))


class UUID(bytes):
    """Little-endian, as `bytes(uuid)` gives it on a board."""

    def __init__(self, value: int | str | bytes) -> None:
        if isinstance(value, int):
            value = value.to_bytes(2, "little")
        elif isinstance(value, str):
            value = bytes(reversed(binascii.unhexlify(value.replace("-", ""))))
        if len(value) not in (2, 4, 16):
            raise ValueError("invalid UUID")
        super().__init__(value)  # type: ignore[call-arg]


class _Value:
    def __init__(self, flags: int) -> None:
        self.flags, self.data, self.size, self.append = flags, b"", _DEFAULT_BUFFER, False


class _Connection:
    def __init__(self, address: bytes) -> None:
        """The address is its type, then six bytes with the highest first."""
        self.address, self.mtu = address, _DEFAULT_MTU
        self.encrypted = self.authenticated = False

    def allows(self, flags: int, encrypted: int) -> bool:
        if flags & encrypted << 1:
            return self.encrypted and self.authenticated
        return self.encrypted or not flags & encrypted


class _Ble:
    def __init__(self) -> None:
        self.due = NEVER
        self.browns_out = False  # for a test's boot.py to set
        self._next_connection = 1
        self._active = False
        self._release()

    def _release(self) -> None:
        self._handler: Callable | None = None
        self.active(False)

    def active(self, on: bool | None = None) -> bool:
        if on is None or (on and self._active):
            return self._active
        if on and self.browns_out:
            chip.sleep(20 * MS)  # stands for the imports too, in which Ctrl-C can land
            chip.serial.write_text("\nBrownout detector was triggered\n\n")
            bridge.halt("reset")
        self._resolvable: set[str] = set()
        self._private_bonds = 0
        self._config: dict[str, Any] = {"gap_name": "MPY ESP32", "mtu": 256, "io": 3}
        self._config.update(bond=False, mitm=False, le_secure=False)
        self._values: dict[int, _Value] = {}
        self._services: list = []
        self._connections: dict[int, _Connection] = {}
        self._outgoing: list[tuple[int, int, bytes]] = []
        self._advertising = False
        self._payloads = [b"", b""]
        if self._active:
            heap.stop_radio()
            bridge.tell("ble_off")
        if on:
            heap.start_radio()
        self._active = bool(on)
        if on and not self._on_get_secret(_OUR_IRK, _hex(b"irk")):
            self._on_set_secret(_OUR_IRK, _hex(b"irk"), _hex(os.urandom(16)))
        return self._active

    def irq(self, handler: Callable | None) -> None:
        self._handler = handler

    def config(self, name: str | None = None, **values: Any) -> Any:
        if name == "mac" or "mtu" in values:
            self._need_active()
        if name == "mac":
            return 0, b"\x02\x00\x00\x00\x51\x4f"
        if name not in (None, "gap_name", "mtu") or any(key not in self._config for key in values):
            raise ValueError("unknown config param")
        self._config.update(values)
        return self._config[name] if name else None

    def gatts_register_services(self, services: Any) -> tuple:
        self._need_active()
        if self._advertising or self._connections:
            raise OSError(_EBUSY)
        self._values, self._services = {}, []
        handle = _FIRST_HANDLE
        for uuid, characteristics in services:
            described = []
            for characteristic, flags in characteristics:
                handle += 2
                self._values[handle] = _Value(flags)
                described.append((_hex(bytes(characteristic)), flags, handle))
                handle += bool(flags & (FLAG_NOTIFY | FLAG_INDICATE))
            self._services.append((_hex(bytes(uuid)), described))
            handle += 1
        return tuple(tuple(entry[2] for entry in described) for _, described in self._services)

    def gatts_set_buffer(self, handle: int, size: int, append: bool = False) -> None:
        value = self._value(handle)
        value.data, value.size, value.append = b"", size, append

    def gatts_read(self, handle: int) -> bytes:
        value = self._value(handle)
        data = value.data
        if value.append:
            value.data = b""
        return data

    def gatts_write(self, handle: int, data: bytes) -> None:
        value = self._value(handle)
        value.data, value.size = bytes(data), max(value.size, len(data))

    def gatts_notify(self, connection: int, handle: int, data: bytes | None = None) -> None:
        """Goes to any client, subscribed and paired or not, and is cut to the MTU unannounced."""
        data = self._value(handle).data if data is None else bytes(data)
        chip.work(_NOTIFY)
        if len(self._outgoing) >= _BUFFERS:
            bridge.tell("ble_enomem")
            raise OSError(errno.ENOMEM)
        self._outgoing.append((connection, handle, data[: self._connection(connection).mtu - 3]))
        if self.due == NEVER:
            self.due = chip.now + _INTERVAL

    def gap_advertise(
        self,
        interval_us: int | None,
        adv_data: bytes | None = None,
        *,
        resp_data: bytes | None = None,
        connectable: bool = True,
    ) -> None:
        self._need_active()
        for index, payload in enumerate((adv_data, resp_data)):
            if payload is not None:
                if len(payload) > _ADVERTISEMENT:
                    raise OSError(errno.EINVAL)
                self._payloads[index] = bytes(payload)
        self._advertising = interval_us is not None and connectable
        bridge.tell(
            "ble_advertise",
            on=self._advertising,
            payloads=[_hex(payload) for payload in self._payloads],
            services=self._services,
            config=self._config,
        )

    def gap_disconnect(self, connection: int) -> bool:
        self._need_active()
        if connection not in self._connections:
            return False
        bridge.tell("ble_disconnect", connection=connection)
        chip.defer(self._on_disconnect, connection)
        return True

    def gap_pair(self, connection: int) -> None:
        self._connection(connection)
        bridge.tell("ble_pair", connection=connection)

    def gap_passkey(self, connection: int, action: int, passkey: int) -> None:
        self._connection(connection)
        if not 0 <= passkey <= 999_999:
            raise OSError(errno.EINVAL)
        bridge.tell("ble_passkey", connection=connection, passkey=passkey)

    def fire(self) -> None:
        """A connection event: some of the queued notifications go out."""
        for connection, handle, data in self._outgoing[:_PACKETS_PER_INTERVAL]:
            bridge.tell("ble_notify", connection=connection, handle=handle, data=_hex(data))
        del self._outgoing[:_PACKETS_PER_INTERVAL]
        self.due = self.due + _INTERVAL if self._outgoing else NEVER
        chip.hurry()

    def _need_active(self) -> None:
        if not self._active:
            raise OSError(errno.ENODEV)

    def _value(self, handle: int) -> _Value:
        self._need_active()
        if handle not in self._values:
            raise OSError(errno.EINVAL)
        return self._values[handle]

    def _connection(self, connection: int) -> _Connection:
        self._need_active()
        if connection not in self._connections:
            raise OSError(errno.ENOTCONN)
        return self._connections[connection]

    def _raise(self, event: int, *data: Any) -> Any:
        """Buffers are lent to the handler, and hold something else once it has returned."""
        lent = [bytearray(item) if isinstance(item, bytes) else item for item in data]
        views = tuple(memoryview(item) if isinstance(item, bytearray) else item for item in lent)
        try:
            return self._handler(event, views) if self._handler else None
        except (Exception, KeyboardInterrupt) as error:
            chip.serial.write_text(
                "Unhandled exception in IRQ callback handler\n" + describe(error)
            )
            self._handler = None  # as MicroPython does, so that no event arrives again
            return None
        finally:
            for item in lent:
                if isinstance(item, bytearray):
                    item[:] = bytes(len(item))

    def _on_call(self, call: dict) -> None:
        try:
            value = getattr(self, "_on_" + call["event"])(*call["args"])
            bridge.tell("ble_reply", number=call["number"], value=value, failed=False)
        except OSError:
            bridge.tell("ble_reply", number=call["number"], value=None, failed=True)

    def _on_private_address(self, irk: str) -> str:
        """A new address of a client with this identity key, whose lowest byte comes first."""
        from cryptolib import aes

        # Ref: Bluetooth Core Specification, volume 3, part H, 2.2.2.
        random = b"\x5a" + os.urandom(2)
        cipher = aes(bytes(reversed(binascii.unhexlify(irk))), 1)
        return _hex(random + cipher.encrypt(bytes(13) + random)[13:])

    def _on_link(self, address: str, kind: int = _PUBLIC, identity: str | None = None) -> int:
        """A client has connected, and Python has not been told yet.

        `identity` is the address behind a private one: its type and six bytes.
        """
        if not self._advertising:
            raise OSError(errno.ENOTCONN)
        self.gap_advertise(None)
        connection = self._next_connection
        self._next_connection = connection % 3 + 1
        seen = identity if identity in self._resolvable else "%02x%s" % (kind, address)
        self._connections[connection] = _Connection(binascii.unhexlify(seen))
        return connection

    def _on_connect(self, connection: int) -> None:
        """ESP-IDF 5.5 raises this once it has read the client's version: pairing can be first."""
        address = self._connection(connection).address
        self._raise(_CONNECT, connection, address[0], address[1:])

    def _on_disconnect(self, connection: int) -> None:
        if connection in self._connections:
            self._outgoing = [entry for entry in self._outgoing if entry[0] != connection]
            address = self._connections.pop(connection).address
            self._raise(_DISCONNECT, connection, address[0], address[1:])

    def _on_mtu(self, connection: int, mtu: int) -> int:
        mtu = self._connection(connection).mtu = min(mtu, self._config["mtu"])
        self._raise(_MTU_EXCHANGED, connection, mtu)
        return mtu

    def _on_write(self, connection: int, handle: int, data: str) -> int:
        """0, or the ATT error. What does not fit the buffer is dropped with no error."""
        value = self._value(handle)
        if not value.flags & (FLAG_WRITE | FLAG_WRITE_NO_RESPONSE):
            return _WRITE_NOT_PERMITTED
        if not self._connection(connection).allows(value.flags, _WRITE_ENCRYPTED):
            return _INSUFFICIENT_AUTHENTICATION
        value.data = ((value.data if value.append else b"") + binascii.unhexlify(data))[
            : value.size
        ]
        self._raise(_WRITE, connection, handle)
        return 0

    def _on_read(self, connection: int, handle: int) -> int | str:
        """The ATT error, or the value."""
        value = self._value(handle)
        if not value.flags & FLAG_READ:
            return _READ_NOT_PERMITTED
        if not self._connection(connection).allows(value.flags, _READ_ENCRYPTED):
            return _INSUFFICIENT_AUTHENTICATION
        return _hex(value.data)

    def _on_passkey(self, connection: int, action: int) -> None:
        self._connection(connection)
        self._raise(_PASSKEY_ACTION, connection, action, 0)

    def _on_security(
        self, connection: int, encrypted: int, authenticated: int, bonded: int
    ) -> None:
        state = self._connection(connection)
        state.encrypted, state.authenticated = bool(encrypted), bool(authenticated)
        self._raise(
            _ENCRYPTION_UPDATE, connection, encrypted, authenticated, bonded, 16 * encrypted
        )

    def _on_key_exchange(self) -> bool:
        """Whether the system's heap has room for it. If not, NimBLE answers "pairing failed"."""
        return heap.can_pair()

    def _on_bonding(self) -> bool:
        """Whether a pairing that begins now would leave a bond."""
        return bool(self._config["bond"])

    def _on_bond(self, identity: str, ltk: str, irk: str | None, authenticated: bool) -> None:
        if irk:
            self._private_bonds += 1
            if self._private_bonds > _PRIVATE_BONDS and chip.facts["limits"]:
                # A chip overwrites memory from here on, and crashes a few bonds later.
                chip.serial.write_text("\nGuru Meditation Error: Core  0 panic'ed\n")
                bridge.halt("reset")
        self._resolvable.add(identity)
        name = _store_key(binascii.unhexlify(identity))
        for kind, identity_key in ((_OUR_SECRET, None), (_PEER_SECRET, irk)):
            keys = binascii.unhexlify(ltk), 1, binascii.unhexlify(identity_key or "00" * 16)
            flags = bool(identity_key), authenticated
            record = struct.pack(_RECORD, binascii.unhexlify(name), 16, *(keys + flags))
            self._on_set_secret(kind, name, _hex(record))

    def _on_find_bond(self, connection: int) -> tuple[str, bool] | None:
        """The key for a client that asks to encrypt, and whether a passkey was behind it."""
        found = self._on_get_secret(_OUR_SECRET, _store_key(self._connection(connection).address))
        if not found or len(found) != 2 * struct.calcsize(_RECORD):
            return None
        record = struct.unpack(_RECORD, binascii.unhexlify(found))
        return _hex(record[2]), bool(record[-1])

    def _on_get_secret(self, kind: int, key: str | None, index: int = 0) -> str | None:
        value = self._raise(_GET_SECRET, kind, index, key and binascii.unhexlify(key))
        return None if value is None else _hex(value)

    def _on_set_secret(self, kind: int, key: str, value: str | None) -> bool:
        secret = value and binascii.unhexlify(value)
        return bool(self._raise(_SET_SECRET, kind, binascii.unhexlify(key), secret))


_ble = _Ble()
release = _ble._release
chip.sources.append(_ble)
chip.handlers["ble"] = lambda **call: chip.defer(_ble._on_call, call)


def BLE() -> _Ble:
    return _ble
