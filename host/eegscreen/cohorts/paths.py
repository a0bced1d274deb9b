"""Finds the files that a manifest names, also when it was typed on another computer."""

import os
import re
import unicodedata
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from eegscreen.recordings import arrays
from eegscreen.recordings.formats import BINARY_SUFFIXES

# What a name with no ending may stand for. An array beside a recording is made from it.
_SUFFIXES = (
    *(end for end in BINARY_SUFFIXES if end not in arrays.SUFFIXES),
    ".csv",
    ".tsv",
    ".txt",
)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def visible(folder: Path) -> list[Path]:
    """What a folder holds, without hidden files, Office's locks and what macOS adds to archives."""
    if not folder.is_dir():
        return []
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$", "__MACOSX")))


class FileFinder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def find(self, cell: str) -> Path | None:
        """A path from the manifest's folder, or else from the working one."""
        text = cell.strip("\"'“” \0\u200b\u202a")
        if text.lower().startswith("file://"):
            text = unquote(text[len("file://") :])
        text = os.path.expanduser(text)
        for spelled in (text, text.replace("\\", "/")):
            if os.path.lexists(self._folder / spelled):
                return self._folder / spelled
        typed = PureWindowsPath(text)
        parts = typed.parts[1:] if typed.anchor else typed.parts
        # Of another computer's absolute path, the longest end that exists here is taken.
        for start in range(len(parts) if typed.anchor else 1):
            if found := self._walk(parts[start:]):
                return found
        return Path(text) if os.path.isfile(text) else None

    def _walk(self, parts: tuple[str, ...]) -> Path | None:
        """Follow `parts` as Windows would: in any letter case, and perhaps with no extension."""
        here = self._folder
        for part in parts:
            if part == "..":
                here /= part
                continue
            listing = self._listing(here)
            matches = listing.get(_fold(part))
            if not matches and part is parts[-1] and not re.search(r"\.[A-Za-z]{3,4}$", part):
                matches = [p for end in _SUFFIXES for p in listing.get(_fold(part) + end, ())]
            if not matches or len(matches) > 1:
                return None
            here = matches[0]
        return here if parts else None

    def _listing(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            for path in visible(folder) if os.access(folder, os.R_OK) else ():
                listing.setdefault(_fold(path.name), []).append(path)
        return self._listings[folder]
