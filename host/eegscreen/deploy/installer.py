"""Puts a bundle on a board so that, wherever it is interrupted, the old or the new one works.

The new bundle is copied, hashed and self-tested in a folder of its own. Two renames then swap it
in, and main.py falls back on the old folder if the power fails between them.
"""

import json
import re
from dataclasses import dataclass
from posixpath import dirname

from eegscreen.deploy.bundle import ARCH, FOLDER, MAIN, Bundle, make_bundle
from eegscreen.deploy.kit_settings import check_changes, updated_settings
from eegscreen.deploy.remote import Remote, raw_repl
from eegscreen.errors import InputError, KitError
from eegscreen.kit import Status, connect, find_port
from eegscreen.model import Model
from eegscreen.progress import track
from eegscreen_device import settings as settings_file

_LIVE, _NEW, _OLD = f"/{FOLDER}", f"/{FOLDER}.new", f"/{FOLDER}.old"
_SETTINGS = f"/{settings_file.PATH}"
_FOREIGN_MAIN = "/main_before_eegscreen.py"
_SPARE_BLOCKS = 12  # folders, the settings, and what littlefs needs to move things
# MicroPython's MP_NATIVE_ARCH_* in order.
_ARCHES = (
    *("no native code", "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp"),
    *("armv7emdp", "xtensa", "xtensawin", "rv32imc", "rv64imc"),
)


@dataclass(frozen=True, kw_only=True)
class Deployed:
    port: str
    model: str
    demo: bool
    mpy_bytes: int
    name: str
    passkey: int | None  # None: BLE is off
    notes: tuple[str, ...]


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
) -> Deployed:
    """Install the firmware and `model`. The log stays, and so does each setting left at None."""
    if model.demo_reason and not demo_model:
        raise InputError(
            f"Model {model.id} is fit only for a demonstration: {model.demo_reason.rstrip('.')}. "
            "Add --demo-model to deploy it, and the kit will mark each result as one."
        )
    if new_passkey and ble is False:
        raise InputError("--new-passkey needs BLE, and --no-ble switches it off. Give only one.")
    asked = {"name": name, "mains_hz": mains_hz, "session_seconds": session_seconds}
    changes = {key: value for key, value in asked.items() if value is not None}
    check_changes(changes)
    port = port or find_port()
    bundle = make_bundle(model, demo_model=demo_model)
    with raw_repl(port) as board:
        _check_board(board, bundle)
        settings = updated_settings(
            None if reset_settings else board.read(_SETTINGS),
            changes,
            board_id=board.evaluate("__import__('machine').unique_id()"),
            ble=ble,
            new_passkey=new_passkey,
        )
        _stage(board, bundle)
        board.replace(_SETTINGS, json.dumps(settings, indent=1).encode() + b"\n")
        notes = _switch(board, bundle)
    status = _confirm(port, bundle)
    if settings["passkey"] is not None and not status.ble:
        notes += ("BLE did not start on this board, so the kit works over serial only.",)
    return Deployed(
        port=port,
        model=bundle.model,
        demo=bundle.demo,
        mpy_bytes=bundle.mpy_bytes,
        name=settings["name"],
        passkey=settings["passkey"],
        notes=notes,
    )


def _check_board(board: Remote, bundle: Bundle) -> None:
    platform, machine, mpy = board.evaluate(
        "(sys.platform, getattr(sys.implementation, '_machine', ''), "
        "getattr(sys.implementation, '_mpy', 0))"
    )
    version, index = (mpy & 0xFF, mpy >> 8 & 3), mpy >> 10 & 0xF
    arch = _ARCHES[index] if index < len(_ARCHES) else "unknown"
    # An S2 or S3 could run the code, but has its ADC on other pins.
    if platform != "esp32" or (mpy and arch != ARCH) or re.search(r"ESP32-?S\d", machine):
        raise KitError(
            f"The board at {board.port} is {machine or platform} ({arch}), and the bundle is for "
            f"the classic ESP32 ({ARCH}). Use an ESP32-WROOM board."
        )
    if version != bundle.mpy_version:
        raise KitError(
            "The board at {} runs .mpy version {}.{}, and the bundle is {}.{}. Install MicroPython "
            "1.27 or 1.28 with `eegscreen flash`.".format(board.port, *version, *bundle.mpy_version)
        )


def _stage(board: Remote, bundle: Bundle) -> None:
    board.remove(_NEW)
    if board.exists(_LIVE):
        board.remove(_OLD)
    _check_room(board, bundle)
    files = {
        _NEW + path.removeprefix(FOLDER): content
        for path, content in bundle.files.items()
        if path != MAIN
    }
    for folder in sorted({dirname(_NEW), *map(dirname, files)}):
        board.make_folder(folder)
    for path in track(files, "Copying"):
        board.write(path, files[path])
    board.run(f"sys.path.insert(0, {_NEW!r})\nfrom eegscreen_device import selftest")
    board.run("passed = selftest.check()")
    if board.evaluate("passed") is not True:
        raise KitError(
            f"The new bundle failed its self-test on the board at {board.port}, so the kit keeps "
            "what it had. Install MicroPython again with `eegscreen flash`, or try another board."
        )


def _check_room(board: Remote, bundle: Bundle) -> None:
    block, _, _, free, *_ = board.evaluate("tuple(os.statvfs('/'))")
    needed = _SPARE_BLOCKS + sum(-(-len(content) // block) for content in bundle.files.values())
    if free < needed:
        raise KitError(
            f"The board at {board.port} has {free * block // 1000} kB free, and deploying needs "
            f"{needed * block // 1000} kB. Remove some of its files with `mpremote rm`."
        )


def _switch(board: Remote, bundle: Bundle) -> tuple[str, ...]:
    if board.exists(_LIVE):
        board.rename(_LIVE, _OLD)
    board.rename(_NEW, _LIVE)
    notes: tuple[str, ...] = ()
    main = board.read(f"/{MAIN}")
    if main and b"eegscreen_device" not in main:
        board.replace(_FOREIGN_MAIN, main)
        notes = (f"The board had a main.py of its own, which is now {_FOREIGN_MAIN}.",)
    board.replace(f"/{MAIN}", bundle.files[MAIN])
    return notes


def _confirm(port: str, bundle: Bundle) -> Status:
    """Ask the kit itself. If the new bundle does not come up, put the old one back."""
    try:
        with connect(port=port) as kit:
            status = kit.status()
        if status.model != bundle.model or not status.self_test:
            raise KitError(status.fault or f"It reports model {status.model}.")
    except KitError as error:
        outcome = "The earlier bundle is back." if _roll_back(port) else "Deploy again."
        raise KitError(f"The new bundle did not start at {port}. {error} {outcome}") from error
    if status.fault:
        raise KitError(f"The bundle is on the kit at {port}, but the kit reports: {status.fault}")
    return status


def _roll_back(port: str) -> bool:
    try:
        with raw_repl(port) as board:
            if not board.exists(_OLD):
                return False
            board.rename(_LIVE, _NEW)
            board.rename(_OLD, _LIVE)
    except KitError:
        return False
    return True
