"""The commands that check a kit."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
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

    with _LiveTable(prints_rows=not as_json) as table:
        report = run_board_test(
            loaded, port, board=asked, patience=times, on_row=table.add, on_progress=table.show
        )
    if as_json:
        print_json(report.to_json())
    else:
        print(report.summary())
    if not report.passed:
        raise typer.Exit(KitError.exit_code)


class _LiveTable(ExitStack):
    """Prints each row as its step ends, and shows a bar for the step that runs."""

    def __init__(self, *, prints_rows: bool) -> None:
        super().__init__()
        self._prints_rows = prints_rows
        self._has_heading = False
        self._bar: Callable[..., None] | None = None

    def show(self, done: int, total: int, step: str) -> None:
        self._bar = self._bar or self.enter_context(progress_bar(step))
        self._bar(done, total or None, step)

    def add(self, row: "Row") -> None:
        from eegscreen.board_test.report import HEADING

        self.close()  # while a bar is up, what is printed goes to its stream
        self._bar = None
        if self._prints_rows:
            print(
                row.describe() if self._has_heading else f"{HEADING}\n{row.describe()}", flush=True
            )
            self._has_heading = True


def _ask_before_erasing(port: str, model: str) -> None:
    question = (
        f"This erases all results and uncollected signals on the kit at {port}, and puts model "
        f"{model} on it. Nobody may wear the electrodes. Go on? [y/N]"
    )
    print(question, end=" ", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was erased. Answer y, or add --yes (with make, YES=1).")
