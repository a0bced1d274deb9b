import json

import pytest

from eegscreen.boards import DEFAULT_BOARD
from eegscreen.deploy.board_module import board_module
from eegscreen_device import settings

BOARD = board_module(DEFAULT_BOARD)


def test_keys_that_are_left_out_take_their_defaults():
    parsed = settings.parse('{"format": 1, "mains_hz": 60, "passkey": 0}', BOARD)
    assert (parsed["mains_hz"], parsed["passkey"], parsed["session_seconds"]) == (60, 0, 60)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format": 2, "colour": 1}, "format is too new"),
        ({"format": None}, "format is missing"),
        ({"mains": 50}, "unknown key mains"),
        ({"mains_hz": 55}, "bad mains_hz"),
        ({"session_seconds": 0}, "bad session_seconds"),
        ({"session_seconds": True}, "bad session_seconds"),
        ({"session_seconds": 60.5}, "bad session_seconds"),
        ({"adc_pin": 4}, "bad adc_pin"),
        ({"led_pin": 6}, "bad led_pin"),
        ({"led_pin": 34}, "bad led_pin"),
        ({"led_pin": 21}, "a pin is used twice"),
        ({"passkey": "123456"}, "bad passkey"),
        ({"name": "k" * 21}, "bad name"),
    ],
)
def test_a_bad_value_is_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        settings.parse(json.dumps({"format": 1} | changes), BOARD)


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"format": 1', b"\xff" * 64, b" " * 2000])
def test_a_damaged_file_is_not_taken_for_the_defaults(content, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert settings.load(BOARD) == settings.defaults(BOARD)
    (tmp_path / "settings.json").write_bytes(content)
    with pytest.raises(ValueError, match=r"^not "):
        settings.load(BOARD)
