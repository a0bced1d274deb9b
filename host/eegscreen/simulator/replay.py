"""Scoring recordings with the firmware itself."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError, KitError
from eegscreen.model import Model, firmware_source
from eegscreen.progress import track
from eegscreen.recordings import ReadOptions
from eegscreen.results import Result
from eegscreen.scoring import read_counts, result_of
from eegscreen.simulator.runtime import BOARD_FOLDER, CPYTHON_NOTE, Runtime, find_runtime
from eegscreen_codegen import compile_mpy

HEAP_KB = 128  # objects on a 64-bit PC are larger than on the board, whose heap is about 100 kB
_SOURCE_HEAP_KB = 2048  # with no viper the model comes as source, which must be compiled


@dataclass(frozen=True)
class Replay:
    """The firmware's integers for one signal."""

    outcome: dict[str, Any]
    epochs: list[list[int]]  # each epoch's features


def write_model_module(model: Model, folder: Path, runtime: Runtime) -> None:
    """Make `eegscreen_model` importable from `folder`: as a board has it, where that can run."""
    source = firmware_source(model, native=True)
    if runtime.march:
        compiled = compile_mpy(source, "eegscreen_model", march=runtime.march)
        (folder / "eegscreen_model.mpy").write_bytes(compiled)
    else:
        (folder / "eegscreen_model.py").write_text(source, encoding="utf-8")


def run_script(
    runtime: Runtime, script: str, folder: Path, *args: object, heap_kb: int = HEAP_KB
) -> list[Any]:
    """Run a script of `board/` with the firmware and `folder` on its path; parse its JSON lines."""
    if not runtime.march:
        heap_kb = max(heap_kb, _SOURCE_HEAP_KB)
    command = runtime.command(BOARD_FOLDER / script, path=[folder], heap_kb=heap_kb)
    run = subprocess.run(
        [*command, *map(str, args)], capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    if run.returncode:
        last_line = (run.stdout + run.stderr).strip().rpartition("\n")[2]
        raise KitError(
            f"The firmware failed in {runtime.name} ({last_line or f'exit {run.returncode}'}). "
            "Set EEGSCREEN_RUNTIME=cpython to run it without MicroPython."
        )
    return [json.loads(line) for line in run.stdout.splitlines()]


def replay_counts(
    signals: Iterable[NDArray[np.integer]], model: Model, *, runtime: Runtime | None = None
) -> list[Replay]:
    """Run each signal of ADC counts through the firmware's analyser."""
    runtime = runtime or find_runtime()
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        folder, count = Path(name), 0
        write_model_module(model, folder, runtime)
        for count, counts in enumerate(signals, start=1):
            counts.astype(np.uint16).tofile(folder / f"{count - 1}.u16")
        lines = run_script(runtime, "replay_main.py", folder, folder, count)
    replays, epochs = [], []
    for line in lines:
        if "epoch" in line:
            epochs.append(line["epoch"])
        else:
            replays.append(Replay(line["outcome"], epochs))
            epochs = []
    return replays


def replay(
    paths: Sequence[str | Path],
    model: Model,
    *,
    channel: str | None = None,
    options: ReadOptions | None = None,
    on_error: Callable[[InputError], None] | None = None,
) -> list[Result]:
    """A result for each recording, from the firmware. With `on_error`, a bad one goes there."""
    runtime = find_runtime()
    fallback = (CPYTHON_NOTE,) if runtime.name == "cpython" else ()
    read = []
    for path in track(paths, "Reading recordings"):
        try:
            read.append((str(path), read_counts(path, model, channel=channel, options=options)))
        except InputError as error:
            if on_error is None:
                raise
            on_error(error)
    replays = replay_counts((signal.counts for _, signal in read), model, runtime=runtime)
    return [
        result_of(
            run.outcome, model, file=file, runtime=runtime.name, notes=signal.notes + fallback
        )
        for (file, signal), run in zip(read, replays, strict=True)
    ]
