"""Takes any board through all that a kit must do, and reports what it measured.

print(run_board_test(load_model(), "/dev/ttyUSB0").describe())
"""

import platform
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from eegscreen.board_test.report import BoardReport, Row
from eegscreen.board_test.steps import Steps
from eegscreen.boards import Board, get_board
from eegscreen.frontend import digitise, front_end_on
from eegscreen.kit.patience import stretched, waiting_longer
from eegscreen.kit.serial_link import is_network_port
from eegscreen.model import Model
from eegscreen.recordings import Signal
from eegscreen.simulator import VirtualKit
from eegscreen.synthetic import synthetic_eeg
from eegscreen_device.constants import SFREQ

__all__ = ["BoardReport", "Row", "run_board_test"]

# An emulated chip takes about 20 s to start, and a virtual board shares the computer's time.
_SLOW_PATIENCE = 5


def run_board_test(
    model: Model,
    port: str | None = None,
    *,
    board: Board | str | None = None,
    patience: float | None = None,
    starts: int = 300,
    on_row: Callable[[Row], None] | None = None,
    on_progress: Callable[[int, int, str], None] | None = None,
) -> BoardReport:
    """Test the board on `port`, or a virtual one. This erases its results and signals, unasked.

    `model` replaces the kit's own, and its settings are put back at the end. `board` is a name in
    `eegscreen.boards.BOARDS`, by default found from the chip. `patience` multiplies each time
    limit: by default EEGSCREEN_PATIENCE, and at least 5 for a network port. `starts` is how many
    sessions to start and cancel. `on_row` gets each row as its step ends, and `on_progress` gets
    (done, total, the step's name).

    A step that fails is a row. Only a wrong `board` or `patience` raises InputError, and then
    nothing was written. Returns the report, with a row for each step.
    """
    asked = None if board is None else get_board(board)
    if patience is None:
        slow = port is None or is_network_port(port)
        patience = max(stretched(1), _SLOW_PATIENCE if slow else 1)
    with ExitStack() as stack:
        stack.enter_context(waiting_longer(patience))
        used = port
        if used is None:
            used = stack.enter_context(_virtual_board(model, get_board(asked))).port
        steps = Steps(model, used, asked, starts, on_row, on_progress)
        steps.run()
    return BoardReport(
        rows=tuple(steps.rows),
        port=port,
        board=steps.board.name if steps.board else None,
        model=model.id,
        computer=f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        checkup=steps.checkup,
    )


def _virtual_board(model: Model, board: Board) -> VirtualKit:
    """One as `flash` leaves it, with generated EEG at its input."""
    microvolts = synthetic_eeg(np.random.default_rng(0), seconds=90)
    signal = Signal(data=microvolts, sfreq=SFREQ, channel=model.channel)
    counts = digitise(signal, front_end_on(board, model.front_end)).counts
    return VirtualKit(counts, model, board=board, speed=np.inf, blank=True)
