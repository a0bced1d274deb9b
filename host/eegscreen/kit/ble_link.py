"""A kit over BLE, through the Nordic UART Service. The operating system does the pairing."""

import asyncio
import queue
import threading
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import bleak
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from eegscreen.errors import KitError
from eegscreen.kit.patience import stretched

_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
_TO_KIT = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
_FROM_KIT = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
_PAYLOAD = 20  # what fits at any MTU; requests are short
_SCAN_S = 15.0  # a kit advertises only once it has started, which can take 10 s
_LIST_S = 4.0
_CONNECT_S = 90.0  # the system may be asking someone to type the passkey
_WRITE_S = 5.0
_FAILURES = (BleakError, OSError, EOFError)  # a timeout is an OSError
_PAIRING_ADVICE = (
    "It needs the passkey that `eegscreen deploy` gave. A Mac asks for it; elsewhere, pair in the "
    "Bluetooth settings. If the kit is listed there already, have the system forget it first. If "
    "pairing still fails, run `eegscreen doctor` over USB."
)
_REACH_ADVICE = "Check the kit's battery, and move closer."


async def find_kits() -> list[str]:
    """The names of the devices in reach that offer the kit's service. No connection is made."""
    with _bluetooth():
        found = await bleak.BleakScanner.discover(
            _LIST_S, return_adv=True, service_uuids=[_SERVICE]
        )
    names = [advertised.local_name or device.name for device, advertised in found.values()]
    return sorted({name for name in (*names, *await _connected()) if name})


async def _find(name: str) -> BLEDevice:
    if device := (await _connected()).get(name):
        return device
    with _bluetooth():
        if device := await bleak.BleakScanner.find_device_by_name(name, timeout=stretched(_SCAN_S)):
            return device
    # A system connects by itself to a kit that it has paired with, so it may just have done so.
    connected = await _connected()
    if name in connected:
        return connected[name]
    advice = "Check that it is on, and that no phone is connected to it."
    if connected:
        advice += ' This computer is connected to "{}": after a renaming, that may be it.'.format(
            '", "'.join(connected)
        )
    raise KitError(f'No kit named "{name}" is in range. {advice}')


async def _connected() -> dict[str, BLEDevice]:
    """The kits that this computer is connected to. They do not advertise, so no scan shows them."""
    try:
        adapter = await bleak.BleakAdapter.get()
        devices = await adapter.get_connected_devices([_SERVICE])
    except (*_FAILURES, NotImplementedError):
        return {}  # if Bluetooth is off, the scan says so
    return {device.name: device for device in devices if device.name}


@contextmanager
def _bluetooth() -> Iterator[None]:
    try:
        yield
    except _FAILURES as error:
        cause = error.args[0] if isinstance(error, BleakError) and error.args else error
        raise KitError(
            f"Bluetooth cannot be used ({cause}). Turn it on, or use a USB cable."
        ) from error


class BleLink:
    """Runs bleak's event loop on a thread of its own."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._client: bleak.BleakClient | None = None
        self._received: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="BLE", daemon=True)
        self._thread.start()
        try:
            self._run(self._open(), _CONNECT_S, _PAIRING_ADVICE)
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._received.get(timeout=timeout_s)
        except queue.Empty:
            return b""
        if data is None:
            raise KitError(f"The BLE link to {self.name} was lost. Move closer.")
        return data

    def write(self, data: bytes) -> None:
        self._run(self._send(data), _WRITE_S, _REACH_ADVICE)

    def close(self) -> None:
        if self._loop.is_closed():
            return
        if self._client:
            with suppress(KitError):
                self._run(self._client.disconnect(), _WRITE_S, _REACH_ADVICE)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _run(self, work: Coroutine[Any, Any, object], limit_s: float, advice: str) -> None:
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            future.result(stretched(limit_s))
        except _FAILURES as error:
            raise KitError(
                f"The BLE link to {self.name} failed ({str(error) or 'no answer'}). {advice}"
            ) from error
        finally:
            future.cancel()

    async def _open(self) -> None:
        device = await _find(self.name)
        self._client = bleak.BleakClient(device, lambda _: self._received.put(None))
        await self._client.connect()
        await self._client.start_notify(_FROM_KIT, lambda _, data: self._received.put(bytes(data)))
        # The first write is what makes the system encrypt the link, or ask for the passkey.
        await self._send(b"\n")

    async def _send(self, data: bytes) -> None:
        assert self._client
        for start in range(0, len(data), _PAYLOAD):
            # With a response, so that the kit's refusal of an unpaired client is seen.
            await self._client.write_gatt_char(_TO_KIT, data[start : start + _PAYLOAD], True)
