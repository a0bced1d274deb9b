"""Bridges a page's `navigator.bluetooth` to a virtual kit's radio, at the smallest MTU."""

import json
from contextlib import contextmanager
from pathlib import Path
from uuid import UUID

from playwright.sync_api import expect

from eegscreen.errors import KitError
from support.page import button

MTU = 23
PASSKEY = 123456
_PROPERTIES = {"read": 2, "writeWithoutResponse": 4, "write": 8, "notify": 16}
_SERVICE_LISTS = (6, 7)  # the advertisement's fields for 128-bit UUIDs


def _uuid(little_endian):
    return str(UUID(bytes=little_endian[::-1]))


class Bridge:
    """The phone's system, and the person who types `passkey` when it asks.

    The page is served only while the test is in a call to Playwright.
    """

    def __init__(self, page, kit):
        kit.wait_until(lambda: kit.radio.advertising)
        self.kit, self.passkey = kit, PASSKEY
        self.in_range = True
        self.connections = 0
        self.busy_writes = 0  # this many fail first, as they may while the prompt is up
        self.writes = self.pairings = 0
        self.notices_hang_up = True
        self.failed_pairing = "NotSupportedError"  # as Chrome on Android; elsewhere SecurityError
        self.muted = False  # the link stays up, but nothing comes from the kit
        self.sent = self.heard = b""
        self._central = None
        page.expose_function("air", lambda name, *args: getattr(self, f"_{name}")(*args))
        page.add_init_script(path=Path(__file__).with_suffix(".js"))

    def walk_away(self):
        self.in_range = False
        self._disconnect()

    def services(self):
        """The properties of each characteristic of each service."""
        return {
            _uuid(bytes.fromhex(service)): {
                _uuid(bytes.fromhex(uuid)): {k: bool(flags & v) for k, v in _PROPERTIES.items()}
                for uuid, flags, _ in characteristics
            }
            for service, characteristics in self.kit.radio.services
        }

    def _scan(self):
        if not (self.in_range and self.kit.radio.advertising):
            return None
        services, data = [], b"".join(self.kit.radio.payloads)
        while data:
            services += [_uuid(data[2:18])] if data[1] in _SERVICE_LISTS else []
            data = data[data[0] + 1 :]
        return {"name": self.kit.ble_name, "services": services}

    def _connect(self):
        if not self._scan():
            return None
        self.connections += 1
        self._central = self.kit.connect_ble(mtu=MTU)
        return self.services()

    def _disconnect(self):
        if self._central:
            self._central.disconnect()

    def _write(self, numbers):
        """The error, if any: its name, or its name and message. A write pairs first if need be."""
        central = self._central
        self.writes += 1
        if self.busy_writes:
            self.busy_writes -= 1
            return "NetworkError"
        try:
            if central.connected and not central.paired:
                self.pairings += 1
                if not central.pair(self.passkey):
                    return self.failed_pairing
            central.write(bytes(numbers))
        except KitError:
            return "NetworkError"
        self.sent += bytes(numbers)
        return None

    def _poll(self):
        central, packets = self._central, []
        while central.connected and (packet := central.read(0)):
            assert len(packet) <= MTU - 3
            packets.append(packet)
        if self.muted:
            packets = []
        self.heard += b"".join(packets)
        [found] = self.services().values()
        [uuid] = (uuid for uuid, properties in found.items() if properties["notify"])
        # As one text, because Playwright is slow to pass many small values.
        texts = [packet.decode("latin-1") for packet in packets]
        up = central.connected or not self.notices_hang_up
        return json.dumps({"uuid": uuid, "packets": texts, "connected": up})


@contextmanager
def connected(phone, site, kit):
    """Starts `kit`, whose settings have PASSKEY, and connects the page at `site` to it."""
    with kit:
        bridge = Bridge(phone, kit)
        phone.goto(site)
        button(phone, "Connect").click()
        expect(phone.locator("#link-state")).to_have_text("Kit connected")
        yield bridge
