"""A kit's results as JSON Lines or CSV."""

import csv
import io
import json
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.kit.messages import KitResult
from eegscreen_device.constants import BAND_NAMES

__all__ = ["COLUMNS", "save_export", "to_csv", "to_json_lines"]

COLUMNS = (
    *("kit", "seq", "code", "verdict", "probability", "reason"),
    *BAND_NAMES,
    *("clean_seconds", "model", "evidence", "demo"),
    *("time", "kept", "blind", "percentile", "doubt", "warnings"),
    *("recording", "total_seconds"),
)


def as_text(value: object) -> object:
    """Put an apostrophe before what a spreadsheet would run as a formula.

    One that is there already gets a second, so removing the first always gives the value back.
    """
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r", "'"))
    return f"'{value}" if risky else value


def recording_quality(entry: KitResult) -> str:
    """Either "good" or "poor". A blind kit's verdict is `no_result` for both."""
    return "good" if entry.good else "poor"


def to_json_lines(entries: Iterable[KitResult]) -> str:
    """A line of JSON for each of `entries`."""
    return "".join(json.dumps(entry.to_json()) + "\n" for entry in entries)


def to_csv(entries: Iterable[KitResult]) -> str:
    """A header, then a row for each of `entries`. Every text is quoted, for any spreadsheet."""
    text = io.StringIO()
    text.write(",".join(COLUMNS) + "\n")
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for entry in entries:
        values = entry.to_json() | (entry.result.bands or {})
        values |= {key: str(values[key]).lower() for key in ("demo", "kept", "blind")}
        values["warnings"] = " ".join(entry.result.warnings)
        writer.writerow(as_text(values.get(column)) for column in COLUMNS)
    return text.getvalue()


_parsed = lru_cache(maxsize=2048)(json.loads)


def _says(row: str, old: str) -> bool:
    """Whether `row` is `old` with more columns or keys, as a later version writes it."""
    if not old.startswith("{"):
        return row.startswith(f"{old},")
    try:
        before, now = _parsed(old), _parsed(row)
    except ValueError:
        return False
    return all(key == "notes" or now.get(key, ...) == value for key, value in before.items())


def save_export(path: Path, text: str) -> None:
    """Write `text` to `path`, replacing an earlier export only if the new one holds all of it.

    The kit may have overwritten what was exported before, so such a file can be the only copy.
    """
    try:
        earlier = path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else ""
    except OSError as error:
        raise InputError(
            f"Cannot use {path}: {error.strerror}. Name another with --out."
        ) from error
    rows = text.splitlines()
    if not all(any(_says(row, old) for row in rows) for old in {*earlier.splitlines()} - {*rows}):
        raise InputError(
            f"{path} holds lines that this export does not, and they would be lost. Name a new "
            "file with --out."
        )
    write_file(path, text)
