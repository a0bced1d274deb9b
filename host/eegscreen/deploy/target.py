"""Finds which board is on a port, and whether it can run a bundle. Nothing is written."""

import json
from dataclasses import dataclass

from eegscreen.boards import BOARDS, CHIPS, Board, boards_with, chip_of_machine
from eegscreen.deploy.bundle import MANIFEST, Bundle
from eegscreen.deploy.remote import Remote
from eegscreen.errors import InputError, KitError
from eegscreen.kit.startup import KEEPING_FILES
from eegscreen_codegen.mpy import ARCHITECTURES

_INSTALL = f"Install MicroPython 1.29 (or 1.27 or 1.28) with {KEEPING_FILES}."


@dataclass(frozen=True, kw_only=True)
class Target:
    board: Board
    notes: tuple[str, ...] = ()


def find_target(remote: Remote, asked: Board | None) -> Target:
    """The board that was `asked` for, if its chip is the one on the port.

    Boards with one chip cannot be told apart. Unasked, a kit stays what it was deployed as, and a
    new one is taken for the plain board.
    """
    machine = remote.evaluate("getattr(sys.implementation, '_machine', '')")
    if not machine:
        raise KitError(f"The board at {remote.port} has too old a MicroPython. {_INSTALL}")
    chip = chip_of_machine(machine)
    if chip is None:
        raise KitError(
            f"The board at {remote.port} is {machine}, on which the kit does not run. Use a board "
            f"with one of these chips: {', '.join(known.title for known in CHIPS)}."
        )
    possible = boards_with(chip)
    if asked is not None and asked not in possible:
        raise InputError(
            f"The board at {remote.port} has an {chip.title}, and --board {asked.name} is for an "
            f"{asked.chip.title}. Nothing was written. Check --port, or give --board "
            f"{' or '.join(board.name for board in possible)}."
        )
    known = asked or _deployed_as(remote)
    if known in possible:
        return Target(board=known)
    plain, *others = possible
    notes = (
        f"This {chip.title} is taken for an {plain.title} with an amplifier wired on. If it is an "
        f"{other.title}, deploy again with --board {other.name}; the kit remembers that."
        for other in others
    )
    return Target(board=plain, notes=tuple(notes))


def check_runtime(remote: Remote, bundle: Bundle) -> None:
    """Refuse a MicroPython that could not load the bundle's files."""
    mpy = remote.evaluate("getattr(sys.implementation, '_mpy', 0)")
    version = (mpy & 0xFF, mpy >> 8 & 3)
    if version != bundle.mpy_version:
        has, needs = (".".join(map(str, pair)) for pair in (version, bundle.mpy_version))
        raise KitError(
            f"The board at {remote.port} runs .mpy version {has}, and the bundle is {needs}. "
            f"{_INSTALL}"
        )
    if mpy >> 10 & 0xF != ARCHITECTURES.index(bundle.board.march):
        raise KitError(
            f"The MicroPython at {remote.port} was built without {bundle.board.march} machine "
            f"code, which the kit needs. {_INSTALL}"
        )


def _deployed_as(remote: Remote) -> Board | None:
    # After a power cut in a deploy, only the old folder may be there.
    folder, _, name = MANIFEST.rpartition("/")
    manifest = remote.read(f"/{MANIFEST}") or remote.read(f"/{folder}.old/{name}")
    try:
        return BOARDS[json.loads(manifest or b"")["board"]]
    except (ValueError, TypeError, KeyError):
        return None
