"""Times the firmware beside its plain rivals, watches the heap, and prints one JSON line."""

import gc
import json
import sys
import time
from array import array

import eegscreen_model
from bench_float_welch import FloatWelch

from eegscreen_device import constants as c
from eegscreen_device import dsp
from eegscreen_device.analyzer import Analyzer
from eegscreen_device.constants import words
from eegscreen_device.gate import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ROUNDS = int(sys.argv[2])


def race(*rivals: "Callable[[], object]") -> "list[int]":
    """The best time of each in µs. They take turns, so that a busy machine slows them all."""
    best = [1 << 29] * len(rivals)
    for _ in range(_ROUNDS):
        for i, work in enumerate(rivals):
            gc.collect()
            start = time.ticks_us()
            work()
            best[i] = min(best[i], time.ticks_diff(time.ticks_us(), start))
    return best


def allocated(work: "Callable[[], object]") -> int:
    gc.collect()
    gc.disable()
    before = gc.mem_alloc()
    work()
    after = gc.mem_alloc()
    gc.enable()
    return after - before


def load(name: str) -> "tuple[Any, int]":
    """A module, and the heap that it keeps.

    The second of two copies is measured: the first also grows the interpreter's own name tables.
    """
    copies = [__import__(name)]
    del sys.modules[name]
    gc.collect()
    before = gc.mem_alloc()
    copies.append(__import__(name))
    gc.collect()
    return copies[1], gc.mem_alloc() - before


def welch_figures(samples: "array[int]") -> "dict[str, Any]":
    analyzer, plain, gate = Analyzer(eegscreen_model), FloatWelch(), Gate()
    ring, total = array("H", bytes(2 * c.SEGMENT)), words(2 * c.BINS)
    segments = len(samples) // c.HOP - 1

    def welch() -> None:
        dsp.copy(ring, 0, samples, 0, c.HOP)
        for start in range(c.HOP, len(samples), c.HOP):
            dsp.copy(ring, start & c.HOP, samples, start, c.HOP)
            gate.judge(ring, ~start & c.HOP)
            dsp.add(total, gate.power, c.BINS)

    def stream() -> None:
        analyzer.push(samples, 0, len(samples))

    def one_by_one() -> None:
        for i in range(len(samples)):
            analyzer.push(samples, i, i + 1)

    stream()
    bands, spectrum = analyzer.outcome()["bands"], plain.spectrum(samples)
    powers = [sum(spectrum[c.BAND_EDGES[i] : c.BAND_EDGES[i + 1]]) for i in range(5)]
    ours, theirs, everything = race(welch, lambda: plain.spectrum(samples), stream)
    return {
        "welch_us": ours / segments,
        "analysis_us": everything / (segments + 1),  # once primed, each second gives a segment
        "float_welch_us": theirs / segments,
        "welch_difference": max(
            abs(bands[i] * sum(powers) / powers[i] / 1e6 - 1) for i in range(5)
        ),
        "stream_alloc": allocated(stream) + allocated(one_by_one),
    }


def forest_figures(rows: "list[list[int]]") -> "dict[str, Any]":
    (ours, heap), (stock, stock_heap) = load("our_forest"), load("stock_forest")

    viper, arrays = __import__("viper_forest").score_array, [array("i", row) for row in rows]

    def scorer(score: "Callable[[Any], object]", given: "list[Any]" = rows) -> "Callable[[], None]":
        def score_all() -> None:
            for row in given:
                score(row)

        return score_all

    times = race(scorer(ours.score), scorer(stock.score), scorer(viper, arrays))
    return {
        "forest_us": times[0] / len(rows),
        "stock_forest_us": times[1] / len(rows),
        "viper_forest_us": times[2] / len(rows),
        "forest_heap": heap,
        "stock_forest_heap": stock_heap,
        "forest_difference": max(
            abs(score / 1000 - stock.score(row)[1])
            for row in rows
            for score in (ours.score(row), viper(array("i", row)))
        ),
        "forest_alloc": allocated(scorer(ours.score)) + allocated(scorer(viper, arrays)),
        "stock_forest_alloc": allocated(lambda: stock.score(rows[0])),
    }


def main() -> None:
    with open(sys.argv[1] + "/inputs.json") as file:
        inputs = json.load(file)
    figures = welch_figures(array("H", inputs.pop("counts")))
    figures.update(forest_figures(inputs["rows"]))
    print(json.dumps(figures))


main()
