"""Training on a generated cohort of ASZED's size, and on ten times as many people and files."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from eegscreen.errors import EegscreenError
from eegscreen.progress import track
from eegscreen.synthetic import synthetic_eeg, write_edf

PEOPLE, FILES = 153, 1931
_SECONDS = (5, 5, 20, 60)  # ASZED has many very short files


def write_large_cohort(folder: Path, people: int, files: int) -> Path:
    """Files at 200 Hz, dealt to the people in turn. Returns the manifest."""
    rows = ["file,subject,label,synthetic"]
    for person in track(range(people), "Generating a cohort"):
        lengths = np.resize(_SECONDS, len(range(person, files, people)))
        rng = np.random.default_rng(person)
        data = synthetic_eeg(rng, patient=person % 2 == 1, seconds=lengths.sum(), sfreq=200)
        for index, piece in enumerate(np.split(data, 200 * lengths.cumsum()[:-1])):
            write_edf(folder / f"{person}/{index}.edf", piece, sfreq=200)
            rows.append(f"{person}/{index}.edf,{person},{person % 2},yes")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    return folder / "manifest.csv"


def _train(manifest: Path, folder: Path) -> tuple[float, int]:
    """Seconds that `train` takes with its defaults, and its processes' peak memory in MB."""
    command = [sys.executable, "-m", "eegscreen", "train", str(manifest), "--channel", "Fp1"]
    command += ["--out", str(folder / "model"), "--json"]
    environment = os.environ | {"EEGSCREEN_CACHE": str(folder / "cache")}
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, env=environment, stdout=output)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.1)
        output.seek(0)
        if process.returncode or not json.load(output)["scored"]:
            raise EegscreenError("Training on the generated cohort failed.")
    return time.perf_counter() - start, peak // 10**6


def measure(people: int = PEOPLE, files: int = FILES) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="eegscreen-") as name:
        small, large = Path(name, "small"), Path(name, "large")
        manifest = write_large_cohort(small, people, files)
        (first, memory), (second, _) = _train(manifest, small), _train(manifest, small)
        tenfold, tenfold_memory = _train(write_large_cohort(large, 10 * people, 10 * files), large)
    return {
        "people": people,
        "files": files,
        "seconds": round(first, 1),
        "cached_seconds": round(second, 1),
        "tenfold_seconds": round(tenfold, 1),
        "time_growth": round(tenfold / first, 1),
        "cache_speedup": round(first / second, 1),
        "peak_mb": memory,
        "tenfold_peak_mb": tenfold_memory,
        "source": "synthetic recordings",
    }
