"""Commands that put the firmware on a board, real or virtual."""

import shlex
import signal
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from eegscreen.boards import BOARDS, DEFAULT_BOARD, get_board
from eegscreen.cli.common import ChannelOption, JsonFlag, ModelOption, note, print_json
from eegscreen.cli.data import RateOption, UnitOption
from eegscreen.errors import InputError

app = typer.Typer()

PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        help="The serial port, or a socket:// or rfc2217:// URL.",
        show_default="the only board",
    ),
]
DemoFlag = Annotated[
    bool, typer.Option("--demo-model", help="Have the kit mark each result as a demonstration.")
]
_BOARD_HELP = f"One of {', '.join(BOARDS)}."
BoardOption = Annotated[str, typer.Option("--board", help=_BOARD_HELP)]
FoundBoardOption = Annotated[
    str | None, typer.Option("--board", help=_BOARD_HELP, show_default="found from the chip")
]
ElectrodesOption = Annotated[
    str | None,
    typer.Option(
        "--channel",
        help="Where the electrodes go, such as Fp1-TP9, or `model`. On another channel than the "
        "model's, results are demonstrations.",
    ),
]


@app.command()
def build(
    out: Annotated[Path, typer.Option("--out", help="The folder to write.")],
    model: ModelOption = None,
    demo_model: DemoFlag = False,
    board: BoardOption = DEFAULT_BOARD.name,
    channel: ElectrodesOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a board's bundle, for `mpremote cp -r` or `mpremote mip install`."""
    from eegscreen.deploy import build_bundle
    from eegscreen.deploy.notes import channel_note, front_end_note
    from eegscreen.model import load_model

    loaded = load_model(model)
    bundle = build_bundle(loaded, out, demo_model=demo_model, board=board, channel=channel)
    if loaded.demo_reason:
        note(f"The kit will mark each result as a demonstration: {loaded.demo_reason}")
    for text in (channel_note(loaded, bundle.channel), front_end_note(loaded, bundle.board)):
        if text:
            note(text)
    if as_json:
        sizes = {"mpy_bytes": bundle.mpy_bytes, "model_bytes": bundle.model_bytes}
        facts = {"model": bundle.model, "demo": bundle.demo, "board": bundle.board.name}
        print_json({"out": str(out), **facts, **sizes})
        return
    print(
        f"Built {out} for the {bundle.board.title}: {bundle.mpy_bytes / 1000:.1f} kB of .mpy, of "
        f"which model {bundle.model} is {bundle.model_bytes / 1000:.1f} kB.\n"
        f"Copy it with: mpremote connect PORT cp -r {shlex.quote(f'{out}/.')} : + reset"
    )


@app.command()
def flash(
    image: Annotated[Path, typer.Argument(help="A .bin file from micropython.org/download.")],
    port: PortOption = None,
    baud: Annotated[int, typer.Option(min=9600, help="The speed of the transfer.")] = 460_800,
    yes: Annotated[bool, typer.Option("--yes", help="Erase without asking.")] = False,
    keep_files: Annotated[
        bool, typer.Option("--keep-files", help="Replace only MicroPython, and erase no file.")
    ] = False,
    board: FoundBoardOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase a board and install MicroPython on it."""
    from eegscreen import deploy as deployment
    from eegscreen.kit import find_port

    checked = deployment.read_image(image, board=board)
    port = port or find_port()
    if not checked.boards:
        note(f"This image is for the {checked.chip}, on which the kit does not run.")
    if not (yes or keep_files):
        question = (
            f"Erase all of the board at {port}, with any results, uncollected signals and settings "
            "on it? --keep-files would spare them. [y/N]"
        )
        print(question, end=" ", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("Nothing was erased. Answer y, or add --yes.")
    deployment.flash(checked, port, baud=baud, keep_files=keep_files)
    if as_json:
        print_json({"port": port, "chip": checked.chip, "offset": checked.offset})
        return
    named = "" if board is None else f" --board {get_board(board).name}"
    print(f"Wrote {image} at {checked.offset:#x}. Next: eegscreen deploy --port {port}{named}")
    if board is None:
        for other in checked.boards[1:]:
            print(f"On an {other.title}, add --board {other.name}.")
    if any(possible.usb != "uart" for possible in checked.boards):
        print("The port may now have another name. If it is gone, press the board's reset button.")


@app.command()
def deploy(
    port: PortOption = None,
    model: ModelOption = None,
    demo_model: DemoFlag = False,
    name: Annotated[str | None, typer.Option(help="The kit's BLE name.")] = None,
    mains: Annotated[int | None, typer.Option(help="The mains frequency: 50 or 60.")] = None,
    seconds: Annotated[int | None, typer.Option(help="The length of a session.")] = None,
    ble: Annotated[bool | None, typer.Option("--ble/--no-ble", help="BLE on or off.")] = None,
    new_passkey: Annotated[
        bool, typer.Option("--new-passkey", help="Make another passkey, and forget paired clients.")
    ] = False,
    reset_settings: Annotated[
        bool, typer.Option("--reset-settings", help="Start again from the default settings.")
    ] = False,
    keep_signals: Annotated[
        bool | None,
        typer.Option(
            "--keep-signals/--no-keep-signals",
            help="Store each session's signal for `collect`. This needs the participants' consent.",
        ),
    ] = None,
    blind: Annotated[
        bool | None,
        typer.Option("--blind/--no-blind", help="Show only whether a recording was good."),
    ] = None,
    board: FoundBoardOption = None,
    channel: ElectrodesOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Install the firmware and a model on a board. Its log and settings are kept."""
    from eegscreen import deploy as deployment
    from eegscreen.model import load_model

    done = deployment.deploy(
        load_model(model),
        port,
        demo_model=demo_model,
        name=name,
        mains_hz=mains,
        session_seconds=seconds,
        ble=ble,
        new_passkey=new_passkey,
        reset_settings=reset_settings,
        keep_signals=keep_signals,
        blind=blind,
        board=board,
        channel=channel,
    )
    for text in done.notes:
        note(text)
    if as_json:
        print_json(asdict(done))
        return
    print(f"Model {done.model} is on the kit at {done.port}, and passed its self-test there.")
    print(f"The board is an {BOARDS[done.board].title}. The electrodes go on {done.channel}.")
    if done.demo:
        print("The kit marks each result as a demonstration.")
    if done.keep_signals:
        print(f"The kit keeps each session's signal, and has room for {done.room} more.")
    else:
        print("The kit keeps no signals.")
    print("Sessions are blind: no score is shown." if done.blind else "Sessions show their score.")
    if done.passkey is None:
        print("BLE is off.")
    elif done.can_pair is False:
        print(f"BLE name {done.name}, passkey {done.passkey:06d}, but the kit cannot pair.")
    else:
        print(f"BLE name {done.name}, passkey {done.passkey:06d}.")


@app.command()
def simulate(
    file: Annotated[Path, typer.Argument(help="The recording that the kit's ADC reads.")],
    model: ModelOption = None,
    speed: Annotated[float, typer.Option(help="Times real time; inf for flat out.")] = 1.0,
    channel: ChannelOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    seconds: Annotated[
        int | None,
        typer.Option(min=1, max=3600, help="A session's length.", show_default="the recording's"),
    ] = None,
    blank: Annotated[bool, typer.Option("--blank", help="Start with no bundle on it.")] = False,
    board: BoardOption = DEFAULT_BOARD.name,
) -> None:
    """Run a virtual kit until Ctrl-C. The first line of output is its serial port."""
    from eegscreen.model import load_model
    from eegscreen.recordings import ReadOptions
    from eegscreen.simulator import VirtualKit
    from eegscreen.simulator.terminal import attend

    # Held back, so that the port comes first even where both streams go to one place.
    notes: list[str] = []
    tell = notes.append
    kit = VirtualKit(
        file,
        load_model(model),
        speed=speed,
        channel=channel,
        options=ReadOptions(rate=rate, unit=unit),
        settings={"session_seconds": seconds} if seconds else None,
        blank=blank,
        board=board,
        on_note=lambda text: tell(text),
    )
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), kit:
        # A chip's own USB port goes at a reset, and may come back under another name.
        port = kit.device if kit.board.usb == "uart" else kit.port
        print(port, flush=True)
        tell = note
        for text in notes:
            note(text)
        note(
            f"This is a simulated board ({kit.board.title}), with sessions of "
            f"{kit.session_seconds} s. Try: eegscreen screen --port {port}"
        )
        attend(kit)
