"""Times the firmware beside its plain rivals, watches the heap, and prints one JSON line."""

import gc
import json
import sys
import time
from array import array

import eegscreen_model  # type: ignore[import-not-found]
from bench_float_welch import FloatWelch

from eegscreen_device import constants as c
from eegscreen_device.analyzer import Analyzer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ROUNDS = 9


def race(ours: "Callable[[], object]", theirs: "Callable[[], object]") -> "list[int]":
    """The best time of each in µs. They take turns, so that a busy machine slows both."""
    best = [1 << 29, 1 << 29]
    for _ in range(_ROUNDS):
        for i, work in enumerate((ours, theirs)):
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
    analyzer, plain = Analyzer(eegscreen_model), FloatWelch()

    def stream() -> None:
        analyzer.push(samples, 0, len(samples))

    def one_by_one() -> None:
        for i in range(len(samples)):
            analyzer.push(samples, i, i + 1)

    stream()
    segments, bands = analyzer.segments, analyzer.outcome()["bands"]
    spectrum = plain.spectrum(samples)
    powers = [sum(spectrum[c.BAND_EDGES[i] : c.BAND_EDGES[i + 1]]) for i in range(5)]
    ours, theirs = race(stream, lambda: plain.spectrum(samples))
    return {
        "welch_us": ours / (segments + 1),  # once primed, each second gives a segment
        "float_welch_us": theirs / segments,
        "welch_difference": max(
            abs(bands[i] * sum(powers) / powers[i] / 1e6 - 1) for i in range(5)
        ),
        "stream_alloc": allocated(stream) + allocated(one_by_one),
    }


def forest_figures(rows: "list[list[int]]") -> "dict[str, Any]":
    (ours, heap), (stock, stock_heap) = load("our_forest"), load("stock_forest")

    def scorer(score: "Callable[[list[int]], object]") -> "Callable[[], None]":
        def score_all() -> None:
            for row in rows:
                score(row)

        return score_all

    times = race(scorer(ours.score), scorer(stock.score))
    return {
        "forest_us": times[0] / len(rows),
        "stock_forest_us": times[1] / len(rows),
        "forest_heap": heap,
        "stock_forest_heap": stock_heap,
        "forest_difference": max(abs(ours.score(r) / 1000 - stock.score(r)[1]) for r in rows),
        "forest_alloc": allocated(scorer(ours.score)),
        "stock_forest_alloc": allocated(lambda: stock.score(rows[0])),
    }


def main() -> None:
    with open(sys.argv[1] + "/inputs.json") as file:
        inputs = json.load(file)
    figures = welch_figures(array("H", inputs.pop("counts")))
    figures.update(forest_figures(inputs["rows"]))
    print(json.dumps(figures))


main()
