"""What the firmware may hold and allocate. Measure on an emulated chip before raising a ceiling.

With the reference model and BLE on, an emulated ESP32 had 63.5 to 65 kB of Python's heap free, and
16.9 kB of the system's. Release 0.2.0 had 1 kB of the system's, and could not pair.
"""

import pytest

from eegscreen.boards import BOARDS
from eegscreen.kit import connect
from eegscreen.model import load_model
from support.board import fast_kit
from support.board.meter import METER, garbage_per_second
from support.board.released import build_second_release, kit_of
from support.firmware import PATIENCE_S, eeg_counts

SETTINGS = {"passkey": 123456, "keep_signals": True}
# Bytes of .mpy files that are loaded during a session: 5% above the firmware that was measured.
RESIDENT_CODE = 28_100
USB_CODE, LIGHTS_AND_BATTERY_CODE = 1200, 2200  # more, on a board that has these
# 300 bytes a second on the chip. Release 0.2.0 made 2.9 kB there, and 1.7 times that here.
GARBAGE_PER_SECOND = 510


def memory_in_a_session(kit):
    with connect(port=kit.port, timeout_s=PATIENCE_S) as client:
        client.start(seconds=3600, keep=False)
        end = kit.seconds + 6
        kit.wait_until(lambda: kit.seconds > end)
        return kit.memory()


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_resident_code_leaves_room_in_both_heaps(board):
    with fast_kit(eeg_counts(), load_model(None), board=board, settings=SETTINGS) as kit:
        memory = memory_in_a_session(kit)
        assert kit.connect_ble(passkey=SETTINGS["passkey"]).paired
    parts = 0 if board.usb == "uart" else USB_CODE
    parts += LIGHTS_AND_BATTERY_CODE if board.lights else 0
    assert memory.resident_code <= RESIDENT_CODE + parts
    assert memory.system_free >= 12_000
    assert memory.python_free >= (55_000 if board.name == "esp32" else 45_000)


@pytest.mark.parametrize("board", ["esp32", "npg-lite"])
def test_kept_session_allocates_next_to_nothing(board):
    with fast_kit(
        eeg_counts(), load_model(None), board=board, settings=SETTINGS, files=METER
    ) as kit:
        assert garbage_per_second(kit) <= GARBAGE_PER_SECOND


def test_longest_kept_session_leaves_the_radio_its_reserve():
    with (
        fast_kit(eeg_counts(), load_model(None), settings=SETTINGS) as kit,
        connect(port=kit.port, timeout_s=PATIENCE_S) as client,
    ):
        longest = client.status().keep_seconds
        assert longest >= 80
        assert client.screen(seconds=longest).kept
        assert kit.memory().system_free >= 12_000


def test_second_release_breaks_both_ceilings(release, once):
    with kit_of(*once("second-release", build_second_release), eeg_counts(), files=METER) as kit:
        assert kit.memory().resident_code > RESIDENT_CODE
        assert garbage_per_second(kit) == pytest.approx(1.7 * 2900, rel=0.15)
