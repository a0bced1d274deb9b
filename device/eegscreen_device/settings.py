"""The settings file. Plain Python, so that the host can check what it writes."""

import json

from .protocol import MAX_SECONDS

if False:  # for the type checker; MicroPython compiles none of it
    from typing import Any

PATH = "settings.json"
FORMAT = 1

_COMMON: "dict[str, Any]" = {
    "format": FORMAT,
    "name": "eegscreen",
    "passkey": None,  # BLE stays off
    "mains_hz": 50,
    "session_seconds": 60,
}
# Off unless the file has them as true. They are left out while off, because the first firmware
# refuses a key that it does not know.
SWITCHES = ("keep_signals", "blind")

_ENOENT = 2
_MAX_BYTES = 1024


def defaults(board: "Any") -> "dict[str, Any]":
    """The settings of a kit with no file. `board` is the module `eegscreen_board`."""
    settings = dict(_COMMON)
    settings.update(board.PINS)
    return settings


def _allowed(key: str, value: "Any", board: "Any") -> bool:
    if key in SWITCHES:
        return type(value) is bool
    if key in ("name", "channel"):
        most = 20 if key == "name" else 16  # an EDF file's label holds no longer a channel
        return type(value) is str and 0 < len(value) <= most and all(" " <= c <= "~" for c in value)
    if type(value) is not int:
        return value is None and key in ("passkey", "led_pin")
    if key == "format":
        return value == FORMAT
    if key == "passkey":
        return 0 <= value <= 999999
    if key == "mains_hz":
        return value in (50, 60)
    if key == "session_seconds":
        return 1 <= value <= MAX_SECONDS
    if key == "adc_pin":
        return value in board.ADC_PINS
    return value in board.OUTPUT_PINS  # the button too, because it needs a pull-up


def parse(text: str, board: "Any") -> "dict[str, Any]":
    """The settings in `text`, over the defaults. ValueError says what is wrong, in a few words."""
    try:
        given = json.loads(text)
    except ValueError:
        given = None
    # Some MicroPython releases accept an object that was cut short.
    if type(given) is not dict or not text.rstrip().endswith("}"):
        raise ValueError("not a JSON object")
    version = given.get("format")
    if type(version) is not int:
        raise ValueError("format is missing")
    if version > FORMAT:
        raise ValueError("format is too new")
    settings = defaults(board)
    for key, value in given.items():
        # "channel" is for `deploy`, which writes it into the model's module.
        if key not in settings and key not in SWITCHES and key != "channel":
            raise ValueError("unknown key " + key[:16])
        if not _allowed(key, value, board):
            raise ValueError("bad " + key)
    settings.update(given)
    pins = [settings[key] for key in board.PINS if settings[key] is not None]
    if len(set(pins)) < len(pins):
        raise ValueError("a pin is used twice")
    return settings


def load(board: "Any") -> "dict[str, Any]":
    """The kit's settings; the defaults if it has no file."""
    try:
        with open(PATH, "rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        if error.args[0] == _ENOENT:
            return defaults(board)
        raise ValueError("cannot be read")
    if len(content) > _MAX_BYTES or max(content or b" ") > 126:
        raise ValueError("not short ASCII text")
    return parse(content.decode(), board)
