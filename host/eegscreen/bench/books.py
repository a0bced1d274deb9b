"""How long the books of a large study take to derive, beside just reading its files."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen import books
from eegscreen.books.derive import derive
from eegscreen.books.ledger import Ledger
from eegscreen.books.recorded import session_id
from eegscreen.errors import EegscreenError
from eegscreen.progress import track
from eegscreen.recordings.kit import Origin, write_kit_edf
from eegscreen_device.constants import SFREQ

SESSIONS, KITS, SHEETS = 2000, 4, 20
_REPEATS = 3


def write_study(folder: Path, sessions: int) -> None:
    """Sessions of one second, since only headers are read. Half of them have no code."""
    rows = []
    for number in track(range(sessions), "Generating a study"):
        kit, seq, subject = f"kit-{number % KITS}", number // KITS + 1, f"P{number:04d}"
        code = subject if number % 2 else None
        origin = Origin(uid=f"{number:08x}" * 2, kit=kit, seq=seq, code=code)
        path = folder / f"{session_id(origin)}.edf"
        write_kit_edf(path, np.full(SFREQ, 2000), channel="Fp1", origin=origin)
        label = "patient" if number % 3 else "control"
        rows.append(f"{kit},{seq},{subject},{label},{20 + number % 50},{'fm'[number % 2]},none\n")
    size = -(-sessions // SHEETS)
    for start in track(range(0, sessions, size), "Giving its sheets"):
        sheet = folder.parent / f"sheet-{start}.csv"
        header = "kit,seq,subject,label,age,sex,medication\n"
        sheet.write_text(header + "".join(rows[start : start + size]))
        books.collect(None, folder, labels=sheet, keep=["medication"])


def _seconds(work: Callable[[], object]) -> float:
    """Of this process's own processor time, at the best of a few runs."""
    times = []
    for _ in range(_REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return round(min(times), 3)


def measure(sessions: int = SESSIONS) -> dict[str, Any]:
    """Seconds for a generated study. `read_ratio` compares deriving it with reading its bytes."""
    with tempfile.TemporaryDirectory() as work:
        folder = Path(work) / "study"
        write_study(folder, sessions)
        found = books.read_books(folder)
        if found.problems or sum(bool(s.label) for s in found.sessions) != sessions:
            raise EegscreenError("The generated study was not derived as it was written.")
        contents = Ledger(folder).contents
        recorded = contents.recorded.values()
        files = [path for path in folder.rglob("*") if path.is_file()]
        figures = {
            "derive_seconds": _seconds(lambda: derive(folder, recorded, contents.statements)),
            "read_seconds": _seconds(lambda: books.read_books(folder)),
            "collect_seconds": _seconds(lambda: books.collect(None, folder)),
            "bytes_seconds": _seconds(lambda: [path.read_bytes() for path in files]),
        }
    ratio = figures["read_seconds"] / max(figures["bytes_seconds"], 0.001)
    return {"sessions": sessions, **figures, "read_ratio": round(ratio, 1)}
