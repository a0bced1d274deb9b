"""What `deploy` leaves in a kit's settings.json: its name, its passkey, and what a user changed."""

import json
import secrets
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from eegscreen.boards import DEFAULT_BOARD, Board
from eegscreen.deploy.board_module import board_module
from eegscreen.errors import InputError, KitError
from eegscreen.model import Model
from eegscreen.recordings.labels import canonical_channel, electrode, parse_label
from eegscreen_device import settings as settings_file

MODELS_CHANNEL = "model"  # as a channel: whichever the model on the kit has
_ALLOWED = {
    "name": "--name 1 to 20 ASCII characters",
    "mains_hz": "--mains 50 or 60",
    "session_seconds": f"--seconds a whole number from 1 to {settings_file.MAX_SECONDS}",
    "channel": "--channel 1 to 16 ASCII characters",
}


def kit_channel(text: str, model: Model) -> str | None:
    """The channel that a user's `text` spells, or None for `MODELS_CHANNEL`."""
    if text.strip().lower() == MODELS_CHANNEL:
        return None
    label, channel = parse_label(text), canonical_channel(text)
    if channel == canonical_channel(model.channel) and not label.reference:
        return model.channel
    one_pair = label.reference is None or electrode(label.reference) not in (None, label.site)
    if not (label.is_electrode and one_pair):
        raise InputError(
            f'A kit\'s electrodes cannot go on "{text}". Give --channel one site of the 10-20 '
            f"system (Fp1), two different ones (Fp1-TP9), or {MODELS_CHANNEL}."
        )
    return channel


def check_changes(changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        try:
            if value is not None:
                with_defaults({"format": settings_file.FORMAT, key: value}, DEFAULT_BOARD)
        except ValueError as error:
            raise InputError(f"A kit cannot take {value!r}. Give {_ALLOWED[key]}.") from error


def updated_settings(
    stored: bytes | None,
    changes: Mapping[str, Any],
    *,
    board_id: bytes,
    ble: bool | None,
    new_passkey: bool,
    board: Board = DEFAULT_BOARD,
) -> dict[str, Any]:
    """The kit's own settings with `changes`, in which None or False takes a setting away.

    A kit that never had a name or a passkey gets them.
    """
    try:
        own = {} if stored is None else _own(stored, board)
    except ValueError as error:
        raise KitError(
            f"The kit's {settings_file.PATH} cannot be used ({error}). Mend it with `mpremote "
            f"edit {settings_file.PATH}`, or replace it with --reset-settings."
        ) from error
    name = f"eegscreen-{board_id[-2:].hex()}"
    settings = {"format": settings_file.FORMAT, "name": name, **own, **changes}
    for key in (*settings_file.SWITCHES, "channel"):
        if not settings.get(key):
            settings.pop(key, None)
    if ble is False:
        settings["passkey"] = None
    elif new_passkey or "passkey" not in own or (ble and own["passkey"] is None):
        # No leading zero, which a person reading settings.json would leave out.
        settings["passkey"] = 100_000 + secrets.randbelow(900_000)
    return settings


def with_defaults(settings: Mapping[str, Any], board: Board) -> dict[str, Any]:
    """All the settings that a kit with these in its file has. ValueError if it refuses them."""
    return settings_file.parse(json.dumps(settings), board_module(board))


def encode(settings: Mapping[str, Any]) -> bytes:
    return json.dumps(settings, indent=1).encode() + b"\n"


def readable(stored: bytes | None, board: Board) -> dict[str, Any]:
    """What this file says: nothing, if it is missing or damaged."""
    try:
        return _own(stored or b"", board)
    except ValueError:
        return {}


def _own(stored: bytes, board: Board) -> dict[str, Any]:
    text = stored.decode("ascii")
    # Before 0.3.0 every file listed the default board's pins. In a copy of one on another board,
    # they mean that nobody changed any.
    usual = asdict(DEFAULT_BOARD.pins)
    try:
        settings_file.parse(text, board_module(board))
    except ValueError:
        if not usual.items() <= _object(text).items():
            raise
        own = {key: value for key, value in _object(text).items() if key not in usual}
        with_defaults(own, board)
        return own
    return _object(text)


def _object(text: str) -> dict[str, Any]:
    try:
        given = json.loads(text)
    except ValueError:
        return {}
    return given if isinstance(given, dict) else {}
