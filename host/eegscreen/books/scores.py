"""The kits' own results, which lie apart so that the rest of a folder can be shared blind.

`results.jsonl` has them all. Copying another folder in overwrites that file, so each line is also
a file of its own in the folder `results`.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegscreen.atomic import write_file
from eegscreen.kit.kept import KeptSignal

RESULTS = "results.jsonl"
RESULTS_FOLDER = "results"
_FORMAT = 1
_FILE = re.compile(rb'"file": ?"([A-Za-z0-9-]+_\d{4,}_[0-9a-f]{8})\.edf"')


def is_results_table(name: str) -> bool:
    """Also under a name such as "results (1).jsonl", from a merge, or as a backup."""
    return name.startswith("results") and ".jsonl" in name


def _lines(table: Path) -> Iterator[tuple[str, bytes]]:
    """Each line with its session's id, or with "" if it is none of ours."""
    for line in table.read_bytes().splitlines() if table.is_file() else ():
        found = _FILE.search(line)
        yield found[1].decode() if found else "", line


def read_results(tables: Iterable[Path]) -> dict[str, dict[str, Any]]:
    """By session. Recordings from before 0.3.0 have their kit, code and time only here."""
    results = {}
    for table in tables:
        for session, line in _lines(table):
            with suppress(ValueError):
                results[session] = json.loads(line)
    return results


def save_result(folder: Path, session: str, signal: KeptSignal) -> None:
    own = {"format": _FORMAT, "uid": signal.uid, "board": signal.board}
    line = json.dumps(own | signal.entry.to_json() | {"file": f"{session}.edf"})
    write_file(folder / RESULTS_FOLDER / f"{session}.json", f"{line}\n")


def gather_results(
    folder: Path, tables: Collection[Path], singles: Iterable[Path], removed: Collection[str]
) -> None:
    """Bring every result into both places, and take those of `removed` sessions out of all."""
    lines: dict[str | bytes, bytes] = {}
    for table in dict.fromkeys([folder / RESULTS, *tables]):
        found = list(_lines(table))
        stay = [(session, line) for session, line in found if session not in removed]
        for session, line in stay:
            if session or table == folder / RESULTS:
                lines.setdefault(session or line, line)
        if table != folder / RESULTS and len(stay) < len(found):
            write_file(table, b"".join(line + b"\n" for _, line in stay))
    saved = set()
    for single in sorted([*singles, *(folder / RESULTS_FOLDER).glob("*.json")]):
        if single.stem in removed:
            single.unlink(missing_ok=True)
            continue
        if single.parent.parent == folder:
            saved.add(single.stem)
        if single.stem not in lines:
            lines |= {session: line for session, line in _lines(single) if session == single.stem}
    for key, line in lines.items():
        if isinstance(key, str) and key not in saved:
            write_file(folder / RESULTS_FOLDER / f"{key}.json", line + b"\n")
    content, table = b"".join(line + b"\n" for line in lines.values()), folder / RESULTS
    if content != (table.read_bytes() if table.exists() else b""):
        write_file(table, content)
