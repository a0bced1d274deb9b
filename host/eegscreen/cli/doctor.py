"""The commands that check a kit."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from eegscreen.boards import BOARDS, get_board
from eegscreen.cli.common import JsonFlag, ModelOption, print_json
from eegscreen.cli.kit import BleOption, PortOption, progress_bar
from eegscreen.errors import InputError, KitError

if TYPE_CHECKING:
    from eegscreen.board_test import Row

app = typer.Typer()


@app.command()
def doctor(
    port: PortOption = None,
    ble: BleOption = None,
    no_display: Annotated[
        bool, typer.Option("--no-display", help="The kit was built without a display.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Have a kit measure its own timing, memory and input. Join its three leads first."""
    from eegscreen.kit import connect
    from eegscreen.kit.doctor import examine

    with connect(port=port, ble=ble) as kit:
        checkup = examine(kit, display=not no_display)
    if as_json:
        print_json(checkup.to_json())
    else:
        print(checkup.describe())
    if not checkup.passed:
        raise typer.Exit(KitError.exit_code)


@app.command("board-test")
def board_test(
    port: Annotated[
        str | None,
        typer.Option(
            "--port",
            help="The serial port, or a socket:// or rfc2217:// URL.",
            show_default="a virtual board",
        ),
    ] = None,
    board: Annotated[
        str | None,
        typer.Option(
            "--board", help=f"One of {', '.join(BOARDS)}.", show_default="found from the chip"
        ),
    ] = None,
    model: ModelOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Erase without asking.")] = False,
    patience: Annotated[
        str | None,
        typer.Option(
            "--patience",
            help="Wait this many times as long for a slow board.",
            metavar="X",
            show_default="1, or 5 for a URL",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Erase a kit, take it through all that it must do, and print a table to send to us."""
    from eegscreen.board_test import run_board_test
    from eegscreen.board_test.report import HEADING
    from eegscreen.kit.patience import factor
    from eegscreen.kit.serial_link import is_network_port
    from eegscreen.model import load_model

    times = None if patience is None else factor(patience, given_as="--patience")
    asked = None if board is None else get_board(board)
    loaded = load_model(model)
    if port is not None:
        is_network_port(port)  # refuses a mistyped one before the question
        if not yes:
            _ask_before_erasing(port, loaded.id)

    with progress_bar("Starting") as show:

        def print_row(row: "Row") -> None:
            print(
                f"{HEADING}\n{row.describe()}" if row.step == "board" else row.describe(),
                flush=True,
            )

        report = run_board_test(
            loaded,
            port,
            board=asked,
            patience=times,
            on_row=None if as_json else print_row,
            on_progress=lambda done, total, step: show(done, total or None, step),
        )
    if as_json:
        print_json(report.to_json())
    else:
        print(report.summary())
    if not report.passed:
        raise typer.Exit(KitError.exit_code)


def _ask_before_erasing(port: str, model: str) -> None:
    question = (
        f"This erases all results and uncollected signals on the kit at {port}, and puts model "
        f"{model} on it. Nobody may wear the electrodes. Go on? [y/N]"
    )
    print(question, end=" ", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was erased. Answer y, or add --yes (with make, YES=1).")
