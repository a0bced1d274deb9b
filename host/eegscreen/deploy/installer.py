"""`deploy`: puts a bundle and its settings on a board, and asks the kit whether they work.

The settings are written last and put back first, because an older firmware refuses a key that it
does not know.
"""

import re
from dataclasses import dataclass
from typing import Any

from eegscreen.boards import DEFAULT_BOARD, Board, get_board
from eegscreen.deploy import folders, kit_settings
from eegscreen.deploy.bundle import Bundle, make_bundle
from eegscreen.deploy.notes import channel_note, front_end_note
from eegscreen.deploy.remote import raw_repl
from eegscreen.deploy.target import check_runtime, find_target
from eegscreen.errors import InputError, KitError
from eegscreen.kit import Status, connect, find_port
from eegscreen.model import Model
from eegscreen_device import settings as settings_file
from eegscreen_device.packing import MAX_SECONDS as MAX_KEPT_SECONDS

_SETTINGS = f"/{settings_file.PATH}"
# The emulated chip starts in 5 s, and a board may be slower. Giving up takes the bundle off again.
_START_S = 30
_NO_MEMORY = re.compile(r"No memory to keep over (\d+) s")


@dataclass(frozen=True, kw_only=True)
class Deployed:
    """What is now on the kit."""

    port: str
    model: str
    demo: bool
    mpy_bytes: int
    name: str
    passkey: int | None  # None: BLE is off
    notes: tuple[str, ...]
    keep_signals: bool = False
    blind: bool = False
    room: int | None = None  # for this many more kept sessions
    board: str = DEFAULT_BOARD.name
    channel: str | None = None  # where the electrodes go
    can_pair: bool | None = None  # None: BLE is off


@dataclass(frozen=True, kw_only=True)
class _Undo:
    """What it takes to give a board back what it had."""

    port: str
    settings: bytes | None
    switched: folders.Switched

    def run(self) -> str:
        """Returns what became of the board, for a message."""
        try:
            with raw_repl(self.port) as remote:
                if self.settings is None:
                    remote.remove(_SETTINGS)
                else:
                    remote.replace(_SETTINGS, self.settings)
                had_bundle = folders.switch_back(remote, self.switched)
        except KitError:
            return "It could not be taken off again. Deploy again."
        if had_bundle:
            return "The earlier bundle is back, with its settings."
        return "The bundle was taken off the board again."


def deploy(
    model: Model,
    port: str | None = None,
    *,
    demo_model: bool = False,
    name: str | None = None,
    mains_hz: int | None = None,
    session_seconds: int | None = None,
    ble: bool | None = None,
    new_passkey: bool = False,
    reset_settings: bool = False,
    keep_signals: bool | None = None,
    blind: bool | None = None,
    board: Board | str | None = None,
    channel: str | None = None,
) -> Deployed:
    """Install the firmware and `model`. The log stays, and so does each setting left at None.

    `port` is a serial port or a URL, by default the only board's. `board` is a name in
    `eegscreen.boards.BOARDS`, by default found from the chip. `channel` says where the electrodes
    go, such as "Fp1-TP9", or "model" for the model's own.

    `demo_model` marks each result as a demonstration. `name` is the kit's name, `mains_hz` is 50 or
    60, and `session_seconds` the length of a session. `ble`, `keep_signals` and `blind` turn those
    on or off. `new_passkey` shuts out all who have paired, and `reset_settings` goes back to the
    defaults.

    Returns what is now on the kit. Raises InputError for a request that cannot be met, and KitError
    if the board or the link fails. Either way the board keeps what it had, unless the message says
    otherwise.
    """
    if model.demo_reason and not demo_model:
        raise InputError(
            f"Model {model.id} is fit only for a demonstration: {model.demo_reason.rstrip('.')}. "
            "Add --demo-model to deploy it, and the kit will mark each result as one."
        )
    if new_passkey and ble is False:
        raise InputError("--new-passkey needs BLE, and --no-ble switches it off. Give only one.")
    given = {"name": name, "mains_hz": mains_hz, "session_seconds": session_seconds}
    given |= {"keep_signals": keep_signals, "blind": blind}
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if channel is not None:
        changes["channel"] = kit_settings.kit_channel(channel, model)
    kit_settings.check_changes(changes)
    asked = None if board is None else get_board(board)
    port = port or find_port()

    with raw_repl(port) as remote:
        target = find_target(remote, asked)
        stored = remote.read(_SETTINGS)
        own = kit_settings.updated_settings(
            None if reset_settings else stored,
            changes,
            board=target.board,
            board_id=remote.evaluate("__import__('machine').unique_id()"),
            ble=ble,
            new_passkey=new_passkey,
        )
        settings = kit_settings.with_defaults(own, target.board)
        _check_length(settings)
        bundle = make_bundle(
            model, demo_model=demo_model, board=target.board, channel=own.get("channel")
        )
        check_runtime(remote, bundle)
        folders.stage(remote, bundle)
        switched = folders.switch(remote, bundle)
        remote.replace(_SETTINGS, kit_settings.encode(own))

    earlier = kit_settings.readable(stored, target.board)
    if ble is False and earlier:  # it may be the radio that keeps the old bundle from starting
        stored = kit_settings.encode(earlier | {"passkey": None})
    status = _confirm(bundle, settings, _Undo(port=port, settings=stored, switched=switched))
    notes = (
        *target.notes,
        *switched.notes,
        _radio_note(settings, status),
        *_reset_notes(earlier, changes, own),
        channel_note(model, bundle.channel),
        front_end_note(model, target.board),
        model.baseline_warning,
    )
    return Deployed(
        port=port,
        model=bundle.model,
        demo=bundle.demo,
        mpy_bytes=bundle.mpy_bytes,
        name=settings["name"],
        passkey=settings["passkey"],
        notes=tuple(note for note in notes if note),
        keep_signals="keep_signals" in own,
        blind="blind" in own,
        room=status.room,
        board=target.board.name,
        channel=bundle.channel or model.channel,
        can_pair=status.can_pair,
    )


def _check_length(settings: dict[str, Any]) -> None:
    """Refuse what no kit can do. What this kit has memory for, it says itself once it runs."""
    if settings.get("keep_signals") and settings["session_seconds"] > MAX_KEPT_SECONDS:
        raise InputError(
            f"No kit can keep the signal of a session of {settings['session_seconds']} s. Give "
            f"--seconds {MAX_KEPT_SECONDS} or less (most boards have memory for less than that), "
            "or --no-keep-signals."
        )


def _confirm(bundle: Bundle, settings: dict[str, Any], undo: _Undo) -> Status:
    """Ask the kit itself. If the new bundle does not come up, put back what was there."""
    try:
        with connect(port=undo.port, timeout_s=_START_S) as kit:
            status = kit.status()
        if status.model != bundle.model or not status.self_test:
            raise KitError(status.fault or f"It reports model {status.model}.")
    except KitError as error:
        raise KitError(
            f"The new bundle did not start at {undo.port}. {error} {undo.run()}"
        ) from error
    if short := _NO_MEMORY.match(status.fault or ""):
        longest = int(short[1])
        remedies = [f"give --seconds {longest} or less"] if longest else []
        if settings["passkey"] is not None:
            remedies.append("switch the radio off with --no-ble")
        remedies.append("train a smaller model")
        raise InputError(
            f"A kit holds a session in memory until it ends, and beside model {bundle.model} the "
            f"one at {undo.port} has room for {longest} s, not {settings['session_seconds']}. To "
            f"keep signals, {', or '.join(remedies)}. {undo.run()}"
        )
    if status.fault:
        raise KitError(
            f"The bundle is on the kit at {undo.port}, but the kit reports: {status.fault}"
        )
    return status


def _radio_note(settings: dict[str, Any], status: Status) -> str | None:
    if settings["passkey"] is not None and not status.ble:
        return (
            "BLE did not start on this board, so the kit works over serial only. Try a stronger "
            "supply, or deploy with --no-ble."
        )
    if status.can_pair is False:
        return (
            "This kit has too little memory left to pair over BLE, so no new phone or computer can "
            "connect. Its button and its cable work. Deploy a smaller model, or give --no-ble."
        )
    return None


def _reset_notes(
    earlier: dict[str, Any], changes: dict[str, Any], now: dict[str, Any]
) -> list[str]:
    """What a study depends on, and --reset-settings took away unasked."""
    return [
        f"--reset-settings has switched --{key.replace('_', '-')} off."
        for key in (*settings_file.SWITCHES, "channel")
        if earlier.get(key) and key not in changes and key not in now
    ]
