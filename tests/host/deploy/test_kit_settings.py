import json

import pytest

from eegscreen.boards import BOARDS
from eegscreen.deploy.kit_settings import kit_channel, updated_settings, with_defaults
from eegscreen.errors import KitError

CLASSIC_PINS = {"adc_pin": 36, "button_pin": 0, "led_pin": 2, "sda_pin": 21, "scl_pin": 22}


def update(stored, board="esp32", **changes):
    text = None if stored is None else json.dumps({"format": 1, **stored}).encode()
    options = {"board_id": b"ab", "ble": False, "new_passkey": False, "board": BOARDS[board]}
    return updated_settings(text, changes, **options)


def test_a_new_kit_stores_only_its_name_its_passkey_and_what_was_asked():
    stored = update(None, mains_hz=60)
    assert stored == {"format": 1, "name": "eegscreen-6162", "passkey": None, "mains_hz": 60}


def test_pins_that_a_release_stored_keep_their_meaning():
    moved = CLASSIC_PINS | {"adc_pin": 34}
    assert moved.items() <= update(moved).items()
    assert with_defaults(update(CLASSIC_PINS, "npg-lite"), BOARDS["npg-lite"])["adc_pin"] == 0
    with pytest.raises(KitError, match=r"bad adc_pin.*--reset-settings"):
        update(moved, "npg-lite")


def test_channel_stays_until_the_models_own_is_asked_for(model):
    stored = {"channel": "Fp1-TP9"}
    assert update(stored)["channel"] == "Fp1-TP9"
    assert "channel" not in update(stored, channel=kit_channel("Model", model))


def test_switch_stays_until_it_is_named_and_is_then_left_out_of_the_file():
    def after(stored, **changes):
        text = json.dumps({"format": 1, **stored}).encode()
        settings = updated_settings(text, changes, board_id=b"ab", ble=False, new_passkey=False)
        return {key: settings[key] for key in ("keep_signals", "blind") if key in settings}

    assert after({}) == {}
    assert after({"blind": True}, keep_signals=True) == {"keep_signals": True, "blind": True}
    assert after({"blind": True, "keep_signals": True}, blind=False) == {"keep_signals": True}


@pytest.mark.parametrize(
    ("stored", "ble", "new_passkey", "outcome"),
    [
        ({}, None, False, "new"),
        ({"passkey": 7}, None, False, 7),
        ({"passkey": 7}, True, False, 7),
        ({"passkey": 7}, None, True, "new"),
        ({"passkey": 7}, False, False, None),
        ({"passkey": None}, None, False, None),
        ({"passkey": None}, True, False, "new"),
    ],
)
def test_passkey_changes_only_when_asked_or_missing(stored, ble, new_passkey, outcome):
    text = json.dumps({"format": 1, **stored}).encode()
    passkeys = {
        updated_settings(text, {}, board_id=b"ab", ble=ble, new_passkey=new_passkey)["passkey"]
        for _ in range(5)
    }
    if outcome == "new":
        assert len(passkeys) > 1
        assert all(len(str(passkey)) == 6 for passkey in passkeys)
    else:
        assert passkeys == {outcome}
