"""`deploy` finds which board it has before it, on the virtual boards."""

import json
from dataclasses import replace

import pytest

from eegscreen import boards
from eegscreen.deploy import deploy, remote
from eegscreen.errors import InputError, KitError
from eegscreen.scoring import score_counts
from support.board import fast_kit, repl, screen
from support.board.bridges import port_server
from support.board.starts import slow_start
from support.firmware import eeg_counts


def test_wrong_board_is_refused_with_nothing_written(recording, model):
    with fast_kit(recording, model, board="esp32-c6", blank=True) as kit:
        before = kit.flash_image()
        with pytest.raises(InputError, match=r"has an ESP32-C6.*--board esp32-c6 or npg-lite"):
            deploy(model, kit.port, demo_model=True, board="esp32-c3")
        assert kit.flash_image() == before


def test_npg_lite_is_named_once_and_then_remembered(recording, model):
    with fast_kit(recording, model, board="npg-lite", blank=True) as kit:
        guessed = deploy(model, kit.port, demo_model=True)
        assert guessed.board == "esp32-c6"
        assert any("--board npg-lite" in note for note in guessed.notes)
        deploy(model, kit.port, demo_model=True, board="NPG Lite")
        again = deploy(model, kit.port, demo_model=True)
        assert again.board == "npg-lite"
        assert not any("--board" in note for note in again.notes)
        assert any("behind the front end exg-pill" in note for note in again.notes)
        with repl(kit) as run:
            stored = json.loads(run("print(open('settings.json').read())"))
        assert set(stored) == {"format", "name", "passkey", "session_seconds"}


def test_a_new_board_needs_only_its_description(model, monkeypatch):
    pins = boards.Pins(adc_pin=1, button_pin=9, led_pin=10, sda_pin=4, scl_pin=5)
    ours = replace(boards.ESP32_C3, name="ours", title="Our own board", pins=pins)
    monkeypatch.setitem(boards.BOARDS, ours.name, ours)
    with fast_kit(eeg_counts(), model, board="ours", blank=True) as kit:
        assert deploy(model, kit.port, demo_model=True, board="ours").board == "ours"
        assert screen(kit).result.probability == score_counts(eeg_counts(), model).probability


def test_patience_gets_deploy_through_to_a_slow_chip_behind_a_socket(recording, model, monkeypatch):
    monkeypatch.setattr(remote, "_START_S", 0.3)
    slow = slow_start(1.5, deaf=True)
    with fast_kit(recording, model, blank=True, files=slow) as kit, port_server(kit, "raw") as url:
        with pytest.raises(KitError, match="EEGSCREEN_PATIENCE"):
            deploy(model, url, demo_model=True)
        monkeypatch.setenv("EEGSCREEN_PATIENCE", "15")
        done = deploy(model, url, demo_model=True)
        assert not any("boot.py" in note for note in done.notes)
