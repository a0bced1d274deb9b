"""Scoring recordings with the firmware itself."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.boards import DEFAULT_BOARD, Adc
from eegscreen.errors import InputError, KitError
from eegscreen.model import Model, firmware_source
from eegscreen.progress import track
from eegscreen.recordings import ReadOptions
from eegscreen.results import Result
from eegscreen.scoring import read_counts, result_of
from eegscreen.simulator.runtime import BOARD_FOLDER, CPYTHON_NOTE, Runtime, find_runtime
from eegscreen_codegen import CodegenError, compile_mpy

HEAP_KB = 128  # objects on a 64-bit PC are larger than on the board, whose heap is about 100 kB
_MODEL_SOURCE = "eegscreen_model.py"
_SOURCE_HEAP_KB = 2048  # compiling that takes far more than loading it


@dataclass(frozen=True)
class Replay:
    """The firmware's integers for one signal."""

    outcome: dict[str, Any]
    epochs: list[list[int]]  # each epoch's features


def write_model_module(model: Model, folder: Path, runtime: Runtime) -> None:
    """Write `model` into `folder` as `eegscreen_model`: compiled, if `runtime` can load that."""
    source = firmware_source(model, native=True)
    if runtime.march:
        with suppress(CodegenError):  # without mpy-cross, MicroPython compiles it
            compiled = compile_mpy(source, "eegscreen_model", march=runtime.march)
            (folder / "eegscreen_model.mpy").write_bytes(compiled)
            return
    (folder / _MODEL_SOURCE).write_text(source, encoding="utf-8")


def run_script(
    runtime: Runtime, script: str, folder: Path, *args: object, heap_kb: int = HEAP_KB
) -> list[Any]:
    """Run a `script` of `board/` in `runtime`, and return its lines of JSON, parsed.

    It gets the arguments `args`, a heap of `heap_kb`, and the firmware and `folder` on its path.
    """
    if (folder / _MODEL_SOURCE).exists():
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
    signals: Iterable[NDArray[np.integer]],
    model: Model,
    *,
    runtime: Runtime | None = None,
    adcs: Sequence[Adc] | None = None,
) -> list[Replay]:
    """Returns the firmware's integers with `model` for each of `signals`: ADC counts at 256 Hz.

    `adcs` says for each signal which ADC read it, and so where it clips: by default the classic.
    `runtime` is the interpreter, by default the best that is found.
    """
    runtime = runtime or find_runtime()
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        folder, clips = Path(name), []
        write_model_module(model, folder, runtime)
        for index, counts in enumerate(signals):
            counts.astype(np.uint16).tofile(folder / f"{index}.u16")
            clips.append((adcs[index] if adcs else DEFAULT_BOARD.adc).clip)
        (folder / "clips.txt").write_text("".join(f"{low} {high}\n" for low, high in clips))
        lines = run_script(runtime, "replay_main.py", folder, folder)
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
    """Returns the firmware's result with `model` for each recording in `paths`.

    `channel` and `options` say how to read them, as for `predict`. A recording that cannot be read
    raises InputError, or is passed over and given to `on_error`.
    """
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
    adcs = [signal.adc for _, signal in read]
    replays = replay_counts((s.counts for _, s in read), model, runtime=runtime, adcs=adcs)
    return [
        result_of(
            run.outcome, model, file=file, runtime=runtime.name, notes=signal.notes + fallback
        )
        for (file, signal), run in zip(read, replays, strict=True)
    ]
