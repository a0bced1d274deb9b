"""The peak memory of `predict` on generated recordings that are long, or at our limits."""

import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import psutil
from numpy.typing import NDArray

from eegscreen.errors import EegscreenError
from eegscreen.progress import track
from eegscreen.synthetic import synthetic_eeg

_UV_A_COUNT = 0.1
_EDF_RECORDS = slice(236, 244)


def _minutes(count: int, sfreq: int) -> Iterator[NDArray[np.int16]]:
    """One generated minute, again and again."""
    microvolts = synthetic_eeg(np.random.default_rng(0), seconds=60, sfreq=sfreq)
    minute = np.round(microvolts / _UV_A_COUNT).astype("<i2")
    return (minute for _ in range(count))


def write_wav(path: Path, minutes: int, sfreq: int) -> None:
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, sfreq, 0, "NONE", ""))
        for minute in _minutes(minutes, sfreq):
            file.writeframesraw(minute.tobytes())


def write_edf(path: Path, minutes: int, sfreq: int) -> None:
    top = 32767 * _UV_A_COUNT
    signal = edfio.EdfSignal.from_digital(
        np.zeros(sfreq, np.int16),
        sfreq,
        label="Fp1",
        physical_dimension="uV",
        physical_range=(-top, top),
        digital_range=(-32767, 32767),
    )
    header = bytearray(edfio.Edf([signal], data_record_duration=1).to_bytes()[: -2 * sfreq])
    header[_EDF_RECORDS] = b"%-8d" % (60 * minutes)
    with path.open("wb") as file:
        file.write(header)
        file.writelines(minute.tobytes() for minute in _minutes(minutes, sfreq))


def write_csv(path: Path, minutes: int, sfreq: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("time,Fp1\n")
        for number, minute in enumerate(_minutes(minutes, sfreq)):
            rows = zip(60 * number + np.arange(len(minute)) / sfreq, minute, strict=True)
            file.writelines(f"{t:.4f},{count * _UV_A_COUNT:.1f}\n" for t, count in rows)


# The name, the writer, the minutes and the rate. 72 h at 1,150 Hz is 298 million samples.
CASES: tuple[tuple[str, Callable[[Path, int, int], None], int, int], ...] = (
    ("1_min.edf", write_edf, 1, 250),
    ("50_min_10_khz.wav", write_wav, 50, 10_000),
    ("4_h_250_hz.csv", write_csv, 4 * 60, 250),
    ("72_h_250_hz.edf", write_edf, 72 * 60, 250),
    ("72_h_1150_hz.edf", write_edf, 72 * 60, 1150),
)


def peak_bytes(*arguments: str | Path) -> int:
    """The most memory that a command holds, the interpreter's own included."""
    command = [sys.executable, "-m", "eegscreen", *map(str, arguments)]
    process, peak = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error, OSError):  # it may just have ended
            peak = max(peak, _most_so_far(process))
        time.sleep(0.02)
    if process.returncode:
        raise EegscreenError(f"`eegscreen {' '.join(command[3:])}` failed.")
    return peak


def _most_so_far(process: psutil.Process) -> int:
    """Linux and Windows keep a process's peak. Elsewhere a short one may fall between two looks."""
    memory = process.memory_info()
    if sys.platform == "linux":
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return 1024 * int(line.split()[1])
    return int(getattr(memory, "peak_wset", memory.rss))


def measure() -> dict[str, Any]:
    """For each case, the file's size and the peak in MB. For the WAV, also their ratio."""
    figures: dict[str, Any] = {}
    for name, write, minutes, sfreq in track(CASES, "Scoring long recordings"):
        with tempfile.TemporaryDirectory(prefix="eegscreen-") as folder:
            write(path := Path(folder, name), minutes, sfreq)
            size, peak = path.stat().st_size, peak_bytes("predict", path)
        key = f"{path.suffix[1:]}_{path.stem}"
        figures[f"{key}_file_mb"] = round(size / 1e6, 1)
        figures[f"{key}_peak_mb"] = round(peak / 1e6)
    figures["wav_peak_ratio"] = round(
        figures["wav_50_min_10_khz_peak_mb"] / figures["wav_50_min_10_khz_file_mb"], 2
    )
    return figures
