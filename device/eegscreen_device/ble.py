"""The Nordic UART Service, for one client that has paired with the kit's passkey.

Every client is bonded, so it types the passkey once. A phone comes from a new private address each
time, and the classic ESP32 forgets at each start how to resolve those, so this module does that.
"""

import os
from time import ticks_add, ticks_diff, ticks_ms

import bluetooth
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_IRQ_CONNECT = const(1)
_IRQ_DISCONNECT = const(2)
_IRQ_WRITE = const(3)
_IRQ_MTU_EXCHANGED = const(21)
_IRQ_ENCRYPTION_UPDATE = const(28)
_IRQ_GET_SECRET = const(29)
_IRQ_SET_SECRET = const(30)
_IRQ_PASSKEY_ACTION = const(31)

_NOTIFY = const(0x0010)
# With or without response, and only on a link that is encrypted and was paired with a passkey.
_WRITE_PAIRED = const(0x300C)
_DISPLAY_ONLY = const(0)
_DISPLAY_PASSKEY = const(3)

# The types of secret. Our record of a bond has its key; the client's has its identity key.
_OUR_RECORD = const(1)
_CLIENT_RECORD = const(2)
_OUR_IDENTITY = const(10)
_MAX_SECRETS = const(9)  # the kit's identity key, and two records for each of the last four clients
# Ref: `irk` in `struct ble_store_value_sec` (NimBLE, ble_store.h). Its 16 bytes start here, with
# the lowest first, also in ESP-IDF's longer form of that record.
_IDENTITY_KEY_AT = const(41)

_MTU = const(247)
_INPUT_BYTES = const(512)
_ADVERTISE_US = const(200_000)
_PAIRING_MS = const(60_000)  # a client that has not paired by then must make room
# Each failed pairing can tell an attacker a bit or two of a fixed passkey's twenty.
_MAX_FAILURES = const(3)
# Ref: `ble_rpa_resolv_add_peer_rec` in ESP-IDF's NimBLE. Each new bond takes one of four records,
# and nothing checks their number: the fifth overwrites memory. Restarting the radio clears them.
_BONDS_PER_START = const(2)
# Grows by a byte before the radio starts, and is removed once the board has survived that.
_STARTING = "ble.starting"
_MAX_CRASHES = const(2)  # a single one may be a hand on the power switch


class BleLink:
    """Moves bytes, and stores the secrets of bonded clients.

    A change to `_secrets` counts once it is `_kept`, and is `_saved` when the kit is idle. These
    lists of (type, key, value) are replaced and never changed, as the BLE task shares them.
    """

    def __init__(self, radio: "Any", name: str, passkey: int) -> None:
        from . import ble_bonds

        self._radio = radio
        self._name = name
        self._passkey = passkey
        self._secrets = self._kept = self._saved = ble_bonds.load(passkey)
        self._client: "int | None" = None
        self._count, self._new_bonds = 1, 0
        self._since, self._failures = ticks_ms(), 0
        self._payload = 20
        self._paired = self._asked = self._written = self._interrupted = False
        self._advertise = self._starting = True
        radio.irq(self._on_event)  # first, because starting the radio asks for a secret
        try:
            self._serve()
        except BaseException:
            self.close()
            raise

    def _serve(self) -> None:
        radio, name = self._radio, self._name
        radio.active(True)
        radio.config(
            gap_name=name, mtu=_MTU, bond=True, mitm=True, le_secure=True, io=_DISPLAY_ONLY
        )
        service, rx, tx = (
            bluetooth.UUID("6E40000%d-B5A3-F393-E0A9-E50E24DCCA9E" % n) for n in (1, 2, 3)
        )
        # Neither can be read, so an unpaired client finds nothing in them.
        ((self._tx, self._rx),) = radio.gatts_register_services(
            ((service, ((tx, _NOTIFY), (rx, _WRITE_PAIRED))),)
        )
        radio.gatts_set_buffer(self._rx, _INPUT_BYTES, True)
        # Flags and the name fill one packet of 31 bytes; the service goes in the scan response.
        self._advertisement = b"\x02\x01\x06" + bytes((len(name) + 1, 9)) + name.encode()
        self._response = b"\x11\x07" + bytes(service)  # type: ignore[call-overload]
        self._kept = self._secrets
        self._new_bonds = 0

    def _on_event(self, event: int, data: "Any") -> "Any":
        # The BLE task, on a small stack. A client can pair before its connect event comes.
        try:
            if event == _IRQ_WRITE:
                self._written = True
            elif event == _IRQ_GET_SECRET:
                return self._get_secret(data[0], data[1], data[2] and bytes(data[2]))
            elif event == _IRQ_SET_SECRET:
                return self._set_secret(data[0], bytes(data[1]), data[2])
            elif event == _IRQ_CONNECT:
                self._meet(data[0])
                if not self._paired:
                    # Makes a phone encrypt, or ask for the passkey. From `poll` this could
                    # deadlock: NimBLE holds its lock while it waits for Python to give a secret.
                    self._radio.gap_pair(data[0])
            elif event == _IRQ_DISCONNECT:
                if not self._paired:
                    self._secrets = self._kept  # undoes what a stranger stored or deleted
                self._kept = self._secrets
                self._client, self._payload = None, 20
                self._paired = self._asked = False
                self._count += 1
                self._advertise = True
            elif event == _IRQ_MTU_EXCHANGED:
                self._payload = data[1] - 3
            elif event == _IRQ_ENCRYPTION_UPDATE:
                self._meet(data[0])
                # "Just Works" pairing encrypts too, with no passkey: it must be authenticated.
                self._paired = bool(data[1] and data[2])
                if self._paired and self._asked:
                    self._failures -= 1
                self._asked = False
            elif event == _IRQ_PASSKEY_ACTION and data[1] == _DISPLAY_PASSKEY:
                self._meet(data[0])
                if self._failures < _MAX_FAILURES:
                    self._failures += 1  # until it succeeds: an attacker would just hang up
                    self._asked = True
                    self._radio.gap_passkey(data[0], _DISPLAY_PASSKEY, self._passkey)
                else:
                    self._since = ticks_add(ticks_ms(), -_PAIRING_MS)
        except KeyboardInterrupt:
            self._interrupted = True
        except (OSError, MemoryError):
            # Such as a pairing that has begun already, or a client that has left. MicroPython
            # would never call a handler again that had raised.
            pass
        return None

    def _meet(self, client: int) -> None:
        if self._client is None:
            self._client, self._since = client, ticks_ms()

    def _get_secret(self, kind: int, index: int, key: "bytes | None") -> "bytes | None":
        """The value under that key, or with no key the one at `index` among those of its type."""
        # Only our record is found by a private address. Were the client's, NimBLE would try for
        # ever to delete it under that address when the client pairs anew.
        if kind == _OUR_RECORD and key:
            key = _identity(key, self._secrets)
        for secret in self._secrets:
            if secret[0] == kind:
                if (secret[1] == key) if key else index == 0:
                    return secret[2]
                index -= 1
        return None

    def _set_secret(self, kind: int, key: bytes, value: "memoryview | None") -> bool:
        """Store a secret, or with no value delete it. False if there was none to delete."""
        before = self._secrets
        secrets = [secret for secret in before if secret[0] != kind or secret[1] != key]
        if value:
            secrets.append((kind, key, bytes(value)))
            if kind == _CLIENT_RECORD:
                self._new_bonds += 1
        if len(secrets) > _MAX_SECRETS:
            secrets.pop(int(secrets[0][0] == _OUR_IDENTITY))
        self._secrets = secrets
        return bool(value) or len(secrets) < len(before)

    def poll(self, idle: bool) -> int:
        """0 with no paired client, else a number that is new for each connection."""
        if self._interrupted:
            raise KeyboardInterrupt
        radio, client = self._radio, self._client
        if self._starting and idle and not self._advertise:
            self._starting = False
            _forget_crashes()
        try:
            if self._advertise and self._new_bonds >= _BONDS_PER_START:
                if idle:
                    radio.active(False)
                    self._serve()
            elif self._advertise:
                self._advertise = False
                radio.gatts_read(self._rx)  # the last client's words are not the next one's
                radio.gap_advertise(_ADVERTISE_US, self._advertisement, resp_data=self._response)
            elif self._paired:
                self._kept = self._secrets
            elif client is not None and ticks_diff(ticks_ms(), self._since) >= _PAIRING_MS:
                self._since = ticks_ms()
                radio.gap_disconnect(client)
        except OSError:
            # The stack is busy or the client has just left. The kit must stay findable.
            self._advertise = self._client is None
        if idle and self._saved is not self._kept:
            from . import ble_bonds

            self._saved = self._kept
            ble_bonds.save(self._passkey, self._saved)
        return self._count if self._paired else 0

    def read(self) -> bytes:
        if not (self._written and self._paired):
            return b""  # `gatts_read` would allocate even that
        self._written = False
        return self._radio.gatts_read(self._rx)

    def write(self, data: memoryview) -> int:
        """Send what fits in one notification, and return how much that was."""
        if not self._paired:
            return 0  # the stack would notify any client
        if len(data) > self._payload:
            data = data[: self._payload]
        try:
            self._radio.gatts_notify(self._client, self._tx, data)
        except OSError:
            return 0  # ENOMEM until the queue drains, or the client has just left
        return len(data)

    def close(self) -> None:
        if self._starting:
            _forget_crashes()
        self._radio.active(False)
        self._radio.irq(None)


def _identity(address: bytes, secrets: "list[Any]") -> bytes:
    """The address under which a bonded client is stored, if this is a private one of its own.

    An address is its type, and then six bytes with the lowest first.
    """
    # Ref: Bluetooth Core Specification, volume 6, part B, 1.3.2.3. The type is random, the top bits
    # are 01, and the lower half is a hash of the upper under the client's identity key.
    if address[0] == 1 and address[-1] >> 6 == 1:
        from cryptolib import aes

        shown = bytes(reversed(address))
        for kind, identity, record in secrets:
            if kind == _CLIENT_RECORD:
                key = bytes(reversed(record[_IDENTITY_KEY_AT : _IDENTITY_KEY_AT + 16]))
                if len(key) == 16 and aes(key, 1).encrypt(bytes(13) + shown[:3])[13:] == shown[3:6]:
                    return identity
    return address


def _forget_crashes() -> None:
    try:
        os.remove(_STARTING)
    except OSError:
        pass


def open_link(name: str, passkey: int) -> BleLink:
    """Raises if the last two starts ended in a reset. The start after that tries again."""
    try:
        with open(_STARTING, "ab") as file:
            file.write(b".")
        crashes = os.stat(_STARTING)[6] - 1
    except OSError:
        crashes = 0  # a full flash is no reason to do without BLE
    if crashes >= _MAX_CRASHES:
        _forget_crashes()
        raise RuntimeError("the board reset twice as its radio started")
    return BleLink(bluetooth.BLE(), name, passkey)
