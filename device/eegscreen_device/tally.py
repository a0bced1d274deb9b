"""The sums of a session's scores, in thousandths. Plain Python: the host runs this file too."""

if False:  # for the type checker; MicroPython compiles none of it
    from collections.abc import Sequence


def calibrate(table: "Sequence[int]", score: int) -> int:
    """The probability for a forest score. `table` has it for every 50th score, 0 to 1000."""
    knot = min(score // 50, 19)
    return table[knot] + ((table[knot + 1] - table[knot]) * (score - 50 * knot) + 25) // 50


class Tally:
    """Running sums of the epochs' scores; they stay small ints for over a day."""

    def __init__(self, calibration: "Sequence[int]", epoch_segments: int) -> None:
        self.calibration = calibration
        self.epoch_segments = epoch_segments
        self.epochs = self.scores = self.percents = self.squares = 0

    def add(self, score: int) -> None:
        percent = (calibrate(self.calibration, score) + 5) // 10
        self.epochs += 1
        self.scores += score
        self.percents += percent
        self.squares += percent * percent
