"""Runs a known signal through the DSP and the model. The host imports the signal and the digest."""

from array import array
from binascii import crc32

from .constants import SFREQ

if False:  # for the type checker; MicroPython compiles none of it
    from collections.abc import Iterator
    from typing import Any

    from .analyzer import Analyzer


def signal() -> "Iterator[array[int]]":
    """20 s of low-passed noise and a 10 Hz triangle wave, a second at a time in one buffer."""
    second = array("H", bytes(2 * SFREQ))
    state = 1
    noise = 0
    for _ in range(20):
        for i in range(SFREQ):
            state = (state * 75 + 74) % 65537
            noise += (state & 127) - 64 - (noise >> 3)
            second[i] = 1900 + noise + abs((10 * i & 255) - 128)
        yield second


def digest(outcome: "dict[str, Any]", score: int) -> int:
    """One number for an outcome and for the forest's score of its features."""
    numbers = [score, outcome["probability"]]
    return crc32(
        repr(numbers + outcome["segments"] + outcome["bands"] + outcome["features"]).encode()
    )


def check(analyzer: "Analyzer | None" = None) -> bool:
    """Whether this board gets the answer that the host put in the bundle."""
    import eegscreen_model
    from eegscreen_selftest import EXPECTED

    from .analyzer import Analyzer

    analyzer = analyzer or Analyzer(eegscreen_model)
    analyzer.reset()
    for second in signal():
        analyzer.push(second, 0, SFREQ)
    outcome = analyzer.outcome()
    features = outcome["features"]
    # The forest is asked directly too: a model may refuse this signal as unlike its training data.
    return bool(features) and digest(outcome, eegscreen_model.score(features)) == EXPECTED
