"""The virtual board on Bumble's virtual link, and a Bumble client for it.

Bumble supplies all that NimBLE would: link layer, ATT and pairing. The firmware supplies what it
does on a board: the services and their flags, the advertisement, the security settings, the
passkey and the store of bonds.
"""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

from bumble import att, core, gatt, hci
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.keys import KeyStore, PairingKeys
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport.common import AsyncPipeSink

from eegscreen.errors import KitError
from eegscreen.simulator.radio import DISPLAY_PASSKEY

# From Nordic's description of the service, not from the firmware.
SERVICE = core.UUID("6E400001-B5A3-F393-E0A9-E50E24DCCA9E")
RX = core.UUID("6E400002-B5A3-F393-E0A9-E50E24DCCA9E")
TX = core.UUID("6E400003-B5A3-F393-E0A9-E50E24DCCA9E")
TIMEOUT_S = 60
STATIC = "F0:00:00:00:00:01"


def _device(link, address):
    controller = Controller(address, link=link)
    return Device(address=hci.Address(address), host=Host(controller, AsyncPipeSink(controller)))


def _pairing(delegate, *, sc=True, mitm=True, bonding=True):
    identity = PairingConfig.AddressType.RANDOM
    return PairingConfig(sc, mitm, bonding, delegate, identity_address_type=identity)


def _identity(address):
    return "01" + str(address)[:17].replace(":", "").lower()


class _FirmwareKeys(KeyStore):
    def __init__(self, radio):
        self._radio, self.handle, self.bonding = radio, None, False

    async def update(self, name, keys):
        if self.bonding:
            ltk, irk = keys.ltk, keys.irk and keys.irk.value.hex()
            self._radio.call("bond", _identity(name), ltk.value.hex(), irk, ltk.authenticated)

    async def get(self, name):
        found = self._radio.call("find_bond", self.handle)
        return found and PairingKeys(ltk=PairingKeys.Key(bytes.fromhex(found[0]), found[1]))


class _Stack(PairingDelegate):
    """The board's end of the link."""

    def __init__(self, radio, link):
        super().__init__(PairingDelegate.IoCapability(radio.config["io"]))
        self._radio = radio
        self._loop = asyncio.get_running_loop()
        self._messages = asyncio.Queue()
        self._passkey = self._connection = self._handle = None
        self._attributes = {}
        self.device = _device(link, "F0:00:00:00:51:4F")

    async def run(self, started):
        config, device = self._radio.config, self.device
        for uuid, characteristics in self._radio.services:
            described = [self._characteristic(*entry) for entry in characteristics]
            device.add_service(gatt.Service(core.UUID.from_bytes(bytes.fromhex(uuid)), described))
        device.gatt_server.max_mtu = config["mtu"]

        def pairing(_connection):
            bonding = device.keystore.bonding = self._radio.call("bonding")
            return _pairing(self, sc=config["le_secure"], mitm=config["mitm"], bonding=bonding)

        device.pairing_config_factory = pairing
        device.on("connection", self._on_connection)
        await device.power_on()
        device.keystore = _FirmwareKeys(self._radio)
        self._radio.listeners.append(self._hear)
        try:
            await self._act({"what": "ble_advertise", "on": self._radio.advertising})
            started.set()
            while True:
                await self._act(await self._messages.get())
        finally:
            self._radio.listeners.remove(self._hear)

    async def accept(self):
        return self._radio.call("key_exchange")

    async def generate_passkey(self):
        self._passkey = None
        self._radio.call("passkey", self._handle, DISPLAY_PASSKEY)
        if self._passkey is None:
            await asyncio.Event().wait()  # NimBLE too would wait for gap_passkey
        return self._passkey

    def _characteristic(self, uuid, flags, handle):
        # Bumble is left wide open, so that only the flags that the firmware gave can refuse.
        def read(_connection):
            answer = self._radio.call("read", self._handle, handle)
            if isinstance(answer, int):
                raise att.ATT_Error(answer)
            return bytes.fromhex(answer)

        def write(_connection, value):
            if error := self._radio.call("write", self._handle, handle, value.hex()):
                raise att.ATT_Error(error)

        self._attributes[handle] = gatt.Characteristic(
            core.UUID.from_bytes(bytes.fromhex(uuid)),
            gatt.Characteristic.Properties(flags & 0xFF),
            att.Attribute.READABLE | att.Attribute.WRITEABLE,
            gatt.CharacteristicValue(read=read, write=write),
        )
        return self._attributes[handle]

    def _on_connection(self, connection):
        call = self._radio.call
        handle = self._handle = call("link", _identity(connection.peer_address)[2:], 1)
        call("connect", handle)
        self._connection, self.device.keystore.handle = connection, handle

        def secured(keys):
            call("security", handle, 1, int(keys.ltk.authenticated), int(call("bonding")))

        async def encrypted():
            if connection.handle not in self.device.smp_manager.sessions:
                secured(await self.device.keystore.get(str(connection.peer_address)))

        def gone(_reason):
            self._connection = None
            with suppress(KitError):
                call("disconnect", handle)

        connection.on("pairing", secured)
        connection.on("pairing_failure", lambda _: call("security", handle, 0, 0, 0))
        connection.on("connection_encryption_change", encrypted)
        connection.on("connection_att_mtu_update", lambda: call("mtu", handle, connection.att_mtu))
        connection.on("disconnection", gone)

    def _hear(self, message):
        if message["what"] == "ble_passkey":
            self._passkey = message["passkey"]
        self._loop.call_soon_threadsafe(self._messages.put_nowait, message)

    async def _act(self, message):
        what, connection = message["what"], self._connection
        if what == "ble_advertise" and message["on"]:
            advertisement, response = self._radio.payloads
            await self.device.start_advertising(
                advertising_data=advertisement,
                scan_response_data=response,
                advertising_interval_min=20,
                advertising_interval_max=20,
            )
        elif not connection or message.get("connection") != self._handle:
            return
        elif what == "ble_notify":
            attribute, data = self._attributes[message["handle"]], bytes.fromhex(message["data"])
            await self.device.gatt_server.notify_subscriber(connection, attribute, data, force=True)
        elif what == "ble_pair":
            connection.request_pairing()
        elif what == "ble_disconnect":
            await connection.disconnect()


class _Keypad(PairingDelegate):
    def __init__(self, passkey):
        super().__init__(self.NO_OUTPUT_NO_INPUT if passkey is None else self.KEYBOARD_INPUT_ONLY)
        self._passkey = passkey

    async def get_number(self):
        return self._passkey


class Phone:
    """A BLE terminal. It knows the service's UUIDs, and nothing of the kit's code."""

    def __init__(self, link, irk):
        self.device = _device(link, STATIC)
        if irk:
            self.device.irk = irk
            self.device.le_privacy_enabled, self.device.le_rpa_timeout = True, 0
        self.packets = []
        self._unread = bytearray()

    async def connect(self, mtu=23):
        seen = asyncio.Queue()
        self.device.on("advertisement", seen.put_nowait)
        await self.device.start_scanning(active=False)
        advertisement = await seen.get()
        await self.device.stop_scanning()
        self.advertised_name = advertisement.data.get(core.AdvertisingData.COMPLETE_LOCAL_NAME)
        self.connection = await self.device.connect(advertisement.address)
        peer = Peer(self.connection)
        if mtu > 23:
            assert await peer.request_mtu(mtu) == mtu
        (service,) = await peer.discover_service(SERVICE)
        await service.discover_characteristics()
        (self.rx,), (self.tx,) = (service.get_characteristics_by_uuid(u) for u in (RX, TX))
        await self.tx.subscribe(self._on_packet)

    async def pair(self, passkey):
        """With no passkey, by "Just Works"."""
        config = _pairing(_Keypad(passkey), mitm=passkey is not None)
        self.device.pairing_config_factory = lambda _: config
        await self.connection.pair()

    async def send(self, command, *, with_response=True, **arguments):
        line = json.dumps({"v": 1, "cmd": command, **arguments}).encode() + b"\n"
        size = self.connection.att_mtu - 3
        for start in range(0, len(line), size):
            await self.rx.write_value(line[start : start + size], with_response)

    async def receive(self, kind):
        while True:
            while b"\n" not in self._unread:
                await asyncio.sleep(0.005)
            line, _, self._unread = self._unread.partition(b"\n")
            if line.strip() and (message := json.loads(line))["type"] == kind:
                return message

    def _on_packet(self, value):
        self.packets.append(value)
        self._unread += value


@asynccontextmanager
async def on_air(kit, bonds=None, irk=None):
    """A phone within reach of the kit. `bonds` is the key store of an earlier phone.

    With an identity key `irk` it comes from a new private address.
    """
    kit.wait_until(lambda: kit.radio.advertising)
    link, started = LocalLink(), asyncio.Event()
    phone, board = Phone(link, irk), _Stack(kit.radio, link)
    async with asyncio.timeout(TIMEOUT_S), asyncio.TaskGroup() as tasks:
        stack = tasks.create_task(board.run(started))
        await started.wait()
        await phone.device.power_on()
        phone.device.keystore = bonds or phone.device.keystore
        yield phone
        stack.cancel()
    with suppress(KitError):  # it goes out of range
        kit.radio.call("disconnect", board.device.keystore.handle)
