"""How long `eegscreen overview` takes on a generated study of 2,000 sessions."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen.books import collect
from eegscreen.errors import EegscreenError
from eegscreen.frontend import DEFAULT_FRONT_END, PROFILES, digitise
from eegscreen.progress import track
from eegscreen.recordings import Signal
from eegscreen.recordings.kit import Origin, write_kit_edf
from eegscreen.synthetic import synthetic_eeg

SESSIONS = 2000
_KITS, _SESSIONS_A_DAY = 4, 20


def _write_study(folder: Path, sessions: int) -> None:
    """A minute for each person, with a label, an age, a sex and an operator."""
    rng, front_end = np.random.default_rng(0), PROFILES[DEFAULT_FRONT_END]
    rows: list[tuple[object, ...]] = [("code", "label", "age", "sex", "operator")]
    for i in track(range(sessions), "Generating a study"):
        origin = Origin(
            uid=rng.bytes(8).hex(),
            kit=f"kit-{i % _KITS}",
            seq=1 + i // _KITS,
            code=f"P{i:04d}",
            time=datetime(2026, 1, 5, tzinfo=UTC) + timedelta(days=i / _SESSIONS_A_DAY),
            front_end=front_end.as_json(),
        )
        signal = Signal(data=synthetic_eeg(rng, seconds=60), sfreq=256, channel="Fp1")
        path = folder / f"{origin.kit}_{origin.seq:04d}_{origin.uid[:8]}.edf"
        write_kit_edf(path, digitise(signal, front_end).counts, channel="Fp1", origin=origin)
        label, sex, operator = map(rng.choice, (["patient", "control"], ["F", "M"], list("ABC")))
        rows.append((origin.code, label, rng.integers(18, 65), sex, operator))
    sheet = folder.with_name("sheet.csv")
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    collect(None, folder, labels=sheet, keep=["operator"])


def _seconds_of_overview(folder: Path, sessions: int) -> tuple[float, float]:
    """Of the whole command: by the clock, and of processor time (0 on Windows)."""
    command = [sys.executable, "-m", "eegscreen", "overview", str(folder), "--json"]
    environment = os.environ | {"EEGSCREEN_CACHE": str(folder.with_name("cache"))}
    start, before = time.perf_counter(), os.times()
    run = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=False)
    seconds, after = time.perf_counter() - start, os.times()
    if run.returncode or json.loads(run.stdout)["recordings"]["total"] != sessions:
        raise EegscreenError("The overview of the generated study failed.")
    user = after.children_user - before.children_user
    return seconds, user + after.children_system - before.children_system


def measure(sessions: int = SESSIONS) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        folder = Path(name, "study")
        _write_study(folder, sessions)
        (first, _), (second, processor) = (_seconds_of_overview(folder, sessions) for _ in range(2))
    return {
        "sessions": sessions,
        "seconds": round(first, 1),
        "cached_seconds": round(second, 1),
        "cached_processor_seconds": round(processor, 1),
        "cache_speedup": round(first / second, 1),
        "source": "synthetic recordings",
    }
