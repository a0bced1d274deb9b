"""Port finding and BLE, on stand-ins: no test touches a real port or radio."""

import asyncio
from contextlib import closing
from types import SimpleNamespace

import pytest
from bleak.exc import BleakError

from eegscreen.errors import InputError, KitError
from eegscreen.kit import ble_link, connect, find_port, serial_link
from eegscreen.kit.startup import Startup
from eegscreen.scoring import score_counts
from support.board.fake_bleak import fake_bleak
from support.firmware import (
    PATIENCE_S,
    await_result,
    eeg_counts,
    needs_micropython,
    running_kit,
    scored,
)


@pytest.fixture
def usb(monkeypatch):
    ports = [SimpleNamespace(device="built-in", vid=None), SimpleNamespace(device="modem", vid=1)]
    monkeypatch.setattr(serial_link.serial_ports, "comports", lambda: ports)
    return lambda device, vid: ports.append(SimpleNamespace(device=device, vid=vid))


def test_the_port_is_found_only_where_there_is_just_one_board(usb):
    with pytest.raises(KitError, match="No board was found"):
        find_port()
    usb("one", 0x10C4)
    assert find_port() == "one"
    usb("two", 0x1A86)
    with pytest.raises(InputError, match=r"one, two\. Choose one with --port"):
        find_port()


@needs_micropython
def test_a_board_that_resets_as_its_port_opens_is_found_and_waited_for(model, usb):
    with running_kit(model, reset_on_open=True) as (board, first):
        first.close()
        usb(board.port, 0x10C4)
        with connect(timeout_s=PATIENCE_S) as kit:
            assert kit.status().model == model.id
        assert board.console.count(b"POWERON_RESET") > 1


@needs_micropython
@pytest.mark.parametrize(("keys", "prompt"), [(b"\x03", b">>> "), (b"\x03\x01", b"raw REPL")])
def test_a_board_left_at_the_repl_is_restarted(model, keys, prompt):
    with running_kit(model) as (board, first):
        first.close()
        with closing(serial_link.SerialLink(board.port)) as link:
            link.write(keys[:1])
            board.wait_until(lambda: b">>> " in board.console)
            link.write(keys[1:])
            board.wait_until(lambda: prompt in board.console)
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            assert kit.status().state == "idle"


@needs_micropython
def test_a_port_in_use_is_not_shared(model):
    with running_kit(model) as (board, _), pytest.raises(KitError, match="Close the other program"):
        connect(port=board.port)


@pytest.fixture
def radio(monkeypatch):
    return fake_bleak(monkeypatch)


@needs_micropython
def test_a_kit_that_the_computer_is_connected_to_already_is_found(model, radio, cli):
    with running_kit(model, settings={"name": "kit-a", "passkey": 4711}) as (board, _):
        radio.board = board
        assert asyncio.run(ble_link.find_kits()) == ["kit-a"]
        radio.held = board.connect_ble(passkey=4711)  # as pairing in the settings leaves it
        assert asyncio.run(ble_link.find_kits()) == ["kit-a"]
        with pytest.raises(KitError, match=r'No kit named "kit-b".*connected to "kit-a"'):
            connect(ble="kit-b")
        assert cli("log", "--ble", "kit-a", "--json").json == []


@needs_micropython
def test_ble_gives_the_twins_result_and_survives_a_dropped_link(model, radio, cli):
    with running_kit(model, settings={"name": "kit-a", "passkey": 4711}) as (board, _):
        board.wait_until(lambda: board.ble_name)
        radio.board = board
        with pytest.raises(KitError, match="passkey"):
            connect(ble="kit-a")
        radio.passkey = 4711
        with connect(ble="kit-a", timeout_s=PATIENCE_S) as kit:
            assert scored(kit.screen().result) == scored(score_counts(eeg_counts(), model))
            with pytest.raises(KitError, match=r"BLE link to kit-a was lost.*fetch result 2"):
                kit.screen(seconds=60, on_progress=lambda _: radio.client.leaving.set())
        await_result(board, 2)
        assert [row["seq"] for row in cli("log", "--ble", "kit-a", "--json").json] == [1, 2]


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (None, 'No kit named "kit-a"'),
        (BleakError("No adapter"), "Bluetooth cannot be used (No adapter)"),
        (FileNotFoundError(2, "No bus"), "Bluetooth cannot be used"),
    ],
)
def test_no_radio_or_no_kit_is_exit_1_with_one_message(radio, cli, error, message):
    radio.error = error
    run = cli("screen", "--ble", "kit-a", "--json")
    assert (run.code, run.out, run.err.count("\n")) == (1, "", 1)
    assert message in run.err


@pytest.mark.parametrize(
    ("console", "advice"),
    [
        (b"rst:0x10 (RTCWDT_RTC_RESET)\ninvalid header: 0xffffffff", "has no MicroPython"),
        (b"rst:0x1 (POWERON_RESET),boot:0x3\nwaiting for download", "Let go of BOOT"),
        (b"Guru Meditation Error: Core 0\nrst:0xc (SW_CPU_RESET)", "restarting (Guru Meditation"),
        (b"MPY: soft reboot\nImportError: no module\n>>> \nNameError: x", "(ImportError: no mod"),
    ],
)
def test_what_a_board_prints_as_it_fails_picks_the_advice(console, advice):
    startup = Startup()
    assert startup.trouble("COM3") is None
    for line in console.split(b"\n"):
        startup.hear(line)
    assert advice in startup.trouble("COM3")
