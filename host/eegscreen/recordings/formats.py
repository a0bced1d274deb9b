"""Tells a file's format and opens it."""

from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings.edf import open_edf
from eegscreen.recordings.eea import open_eea
from eegscreen.recordings.source import Source
from eegscreen.recordings.text import open_text
from eegscreen.recordings.types import ReadOptions


def open_source(path: Path, options: ReadOptions) -> Source:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.suffix.lower() in (".edf", ".bdf"):
        return open_edf(path)
    return open_eea(path) if path.suffix.lower() == ".eea" else open_text(path, options.rate)


def source_files(path: Path) -> tuple[Path, ...]:
    """Every file whose bytes decide the signal."""
    return (path,)
