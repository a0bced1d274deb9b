"""The firmware against plain MicroPython, and the twin against SciPy, on synthetic signals."""

import json
import tempfile
import timeit
from pathlib import Path
from typing import Any

import m2cgen
import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from eegscreen import twin
from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.frontend import digitise
from eegscreen.model import firmware_source
from eegscreen.recordings import Signal
from eegscreen.simulator.replay import run_script, write_model_module
from eegscreen.simulator.runtime import find_runtime
from eegscreen.synthetic import synthetic_eeg, write_cohort
from eegscreen.training import TrainOptions, train
from eegscreen.training.fitting import Table
from eegscreen_codegen import compile_mpy, export_to_micropython
from eegscreen_device import constants as c

# Roomy, which favours the rivals: they allocate, and so collect less often than on a board.
_HEAP_KB = 2048


def measure(*, rounds: int = 15) -> dict[str, Any]:
    """Times and ratios are for this PC. A plain `forest` figure is for the bytecode style."""
    runtime = find_runtime()
    if not runtime.march:
        raise InputError(
            "bench needs MicroPython with viper, which does not exist for 64-bit ARM. On an x86-64 "
            "PC, put a `micropython` 1.27 or later on PATH."
        )
    options = TrainOptions(permutations=0, repeats=1, cache=False, jobs=1)
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        folder = Path(name)
        # A weak effect, as in real cohorts: a strong one would give small trees.
        manifest = write_cohort(folder / "cohort", people=60, seconds=30, effect=0.3)
        training = train(load_cohort(manifest), "Fp1", options)
        table = Table.of(training.people, options.recipe, options.band)
        forest = table.fit_sklearn(np.arange(len(table.rows)), training.labels, options.seed)
        ours = training.model.classifier.forest  # the same trees
        sources = {
            "our_forest": export_to_micropython(ours, score_only=True),
            "viper_forest": export_to_micropython(ours, style="viper", score_only=True),
            "stock_forest": m2cgen.export_to_python(forest),
        }
        for module, source in sources.items():
            (folder / f"{module}.mpy").write_bytes(compile_mpy(source, module, march=runtime.march))
        write_model_module(training.model, folder, runtime)
        shipped = compile_mpy(firmware_source(training.model, native=True), "eegscreen_model")
        data = synthetic_eeg(np.random.default_rng(1), seconds=600)
        counts = digitise(Signal(data=data, sfreq=c.SFREQ, channel="Fp1"), options.front_end).counts
        inputs = {"counts": counts[: 60 * c.SFREQ].tolist(), "rows": np.vstack(table.rows).tolist()}
        (folder / "inputs.json").write_text(json.dumps(inputs))
        (run,) = run_script(runtime, "bench_main.py", folder, folder, rounds, heap_kb=_HEAP_KB)
    return {
        "welch_speedup": round(run["float_welch_us"] / run["welch_us"], 1),
        "forest_speedup": round(run["stock_forest_us"] / run["forest_us"], 1),
        "viper_forest_speedup": round(run["stock_forest_us"] / run["viper_forest_us"], 1),
        "forest_heap_ratio": round(run["forest_heap"] / run["stock_forest_heap"], 3),
        "steady_alloc_bytes": run["stream_alloc"] + run["forest_alloc"],
        "twin_slowdown": _twin_slowdown(counts[: 60 * c.SFREQ], rounds),
        "twin_slowdown_10_min": _twin_slowdown(counts, rounds),
        "welch_us_per_segment": round(run["welch_us"], 1),
        "float_welch_us_per_segment": round(run["float_welch_us"], 1),
        "analysis_us_per_second": round(run["analysis_us"], 1),
        "welch_band_difference": round(run["welch_difference"], 6),
        "forest_us": round(run["forest_us"], 2),
        "stock_forest_us": round(run["stock_forest_us"], 2),
        "forest_heap_bytes": run["forest_heap"],
        "stock_forest_heap_bytes": run["stock_forest_heap"],
        "stock_forest_alloc_bytes": run["stock_forest_alloc"],
        "forest_score_difference": round(run["forest_difference"], 6),
        "forest_nodes": training.model.classifier.forest.nodes,
        "model_mpy_bytes": len(shipped),
        "runtime": runtime.name,
        "source": "synthetic signals, on this PC and not on a board",
    }


def _twin_slowdown(counts: NDArray[np.uint16], rounds: int) -> float:
    """The twin's time, with its quality gate, over that of `scipy.signal.welch`."""
    floats = counts.astype(float)
    rivals = (lambda: twin.analyse(counts), lambda: welch(floats, c.SFREQ, nperseg=c.SEGMENT))
    times = [[timeit.timeit(work, number=1) for work in rivals] for _ in range(rounds)]
    ours, theirs = np.min(times, axis=0)
    return round(float(ours / theirs), 2)
