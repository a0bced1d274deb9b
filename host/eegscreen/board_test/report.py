"""The table of a board test. It holds no passkey, score or participant code."""

import textwrap
from dataclasses import asdict, dataclass
from typing import Any, Literal

from eegscreen import __version__
from eegscreen.kit.doctor import Checkup
from eegscreen.kit.serial_link import is_network_port

Outcome = Literal["pass", "warn", "fail", "skip"]

_COLUMNS = "{:<4}  {:<12}{:>7}{:>9}{:>10}{:>12}{:>6}  "
_FINDING_WIDTH = 46
HEADING = "\n".join(
    (
        _COLUMNS.format("", "", "Python", "system", "lost", "collection", "took").rstrip(),
        _COLUMNS.format("", "step", "heap kB", "heap kB", "segments", "ms", "s") + "finding",
    )
)


@dataclass(frozen=True, kw_only=True)
class Row:
    """One step. A figure is None where the step does not measure it.

    `warn` is for what is wired to the board, such as an open input, and fails nothing.
    """

    step: str
    outcome: Outcome
    finding: str
    heap_free: int | None = None  # bytes of Python's heap that were free after the step
    system_heap: int | None = None  # and of the system's, which the radio lives on
    lost_segments: int | None = None  # to late or missing samples
    collection_ms: float | None = None  # one garbage collection, with a kept session in memory
    seconds: float | None = None  # that the step took, by this computer's clock

    def describe(self) -> str:
        """Its lines of the table, which begins with `HEADING`."""
        figures = _COLUMNS.format(
            "FAIL" if self.outcome == "fail" else self.outcome,
            self.step,
            _figure(self.heap_free, ".1f", per=1000),
            _figure(self.system_heap, ".1f", per=1000),
            _figure(self.lost_segments, ".0f"),
            _figure(self.collection_ms, ".1f"),
            _figure(self.seconds, ".0f"),
        )
        lines = textwrap.wrap(
            self.finding, _FINDING_WIDTH, break_on_hyphens=False, break_long_words=False
        )
        return figures + f"\n{' ' * len(figures)}".join(lines)


@dataclass(frozen=True, kw_only=True)
class BoardReport:
    """What `run_board_test` found."""

    rows: tuple[Row, ...]
    port: str | None  # None for a virtual board
    board: str | None  # None if nothing answered
    model: str
    computer: str
    checkup: Checkup | None  # of the step `doctor`

    @property
    def passed(self) -> bool:
        return all(row.outcome != "fail" for row in self.rows)

    def to_json(self) -> dict[str, Any]:
        """The object that `board-test --json` prints."""
        return {
            "passed": self.passed,
            "rows": [asdict(row) for row in self.rows],
            "port": self.port,
            "virtual": self.port is None,
            "board": self.board,
            "model": self.model,
            "eegscreen": __version__,
            "computer": self.computer,
            "doctor": self.checkup and self.checkup.to_json(),
        }

    def describe(self) -> str:
        """The whole table, as `board-test` prints it."""
        return "\n".join([HEADING, *(row.describe() for row in self.rows), self.summary()])

    def summary(self) -> str:
        """What follows the rows: where the figures come from, and whether a step failed."""
        if self.port is None:
            where = "A virtual board: its figures are simulated, and are not a chip's."
        elif is_network_port(self.port):
            where = f"The board at {self.port}. Say whether it is physical or emulated."
        else:
            where = f"The board at {self.port}."
        failed = ", ".join(row.step for row in self.rows if row.outcome == "fail")
        return "\n".join(
            (
                f"\n{where}",
                f"eegscreen {__version__} on {self.computer}; model {self.model}.",
                f"Failed: {failed}." if failed else "No step failed.",
            )
        )


def _figure(value: float | None, form: str, *, per: int = 1) -> str:
    return "-" if value is None else format(value / per, form)
