"""How a model remembers its people without naming them: by hashes of their ids and kits."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eegscreen.errors import InputError
from eegscreen.model.types import Model
from eegscreen.recordings import source_files

FORMAT = 1


def _hash(kind: str, text: str) -> str:
    return hashlib.sha256(f"{kind}:{text}".encode(errors="replace")).hexdigest()[:16]


def _plain(text: str) -> str:
    """Without case, accents, punctuation and leading zeros: `P-007` and `p7` are one id."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())
    return re.sub(r"(?<!\d)0+(?=\d)", "", bare) or text


def _id_hash(subject: str) -> str:
    return _hash("id", _plain(re.sub(r"(?i)^sub-|(?<=\d)[.,]0+$", "", subject)))


def _kit_hashes(kits: Iterable[str]) -> set[str]:
    return {_hash("kit", _plain(kit)) for kit in kits if kit}


def _cohort_hash(path: Path) -> str:
    """A cohort is known by its folder's name, which stays when it grows, moves or is copied."""
    whole = path.resolve()
    return _hash("cohort", (whole.parent if whole.is_file() else whole).name.casefold())


def remember(subjects: Iterable[str], kits: Iterable[str], cohort: Path) -> dict[str, Any]:
    """What a model stores under `people`. `kits` are names and boards; `cohort` is its path."""
    return {
        "format": FORMAT,
        "ids": sorted(map(_id_hash, set(subjects))),
        "kits": sorted(_kit_hashes(kits)),
        "cohort": _cohort_hash(cohort),
    }


class Remembered:
    """The people in a model's `provenance` or `baseline`. Models before 0.3.0 have none."""

    def __init__(self, source: dict[str, Any]) -> None:
        stored = source.get("people") or {}
        self.known = stored.get("format") == FORMAT
        self._ids = set(stored["ids"] if self.known else ())
        self._kits = set(stored["kits"] if self.known else ())
        self._cohort = stored.get("cohort")

    def has_id(self, subject: str) -> bool:
        return _id_hash(subject) in self._ids

    def has_kit(self, kits: Iterable[str]) -> bool:
        return not self._kits.isdisjoint(_kit_hashes(kits))

    def is_cohort(self, path: Path) -> bool:
        return self._cohort == _cohort_hash(path)


def file_digest(path: Path) -> str:
    """A hash of all the bytes that decide a recording's signal, or "" if they cannot be read."""
    digest = hashlib.sha256()
    try:
        for source in source_files(path):
            with source.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except (OSError, InputError):
        return ""
    return digest.hexdigest()


def uses_of(
    model: Model,
    *,
    subject: str,
    kits: Iterable[str] = (),
    files: Iterable[Path] = (),
    folder: Path | None = None,
) -> list[str]:
    """Which of `training` and `baseline` the model used a person of a study's `folder` for.

    `kits` are the names and boards that recorded them, and `files` their recordings. A model from
    before 0.3.0 is known only by the files, so ask before they are deleted.
    """
    kits, digests = list(kits), {file_digest(file)[:16] for file in files}
    uses = []
    for use, source in (("training", model.provenance), ("baseline", model.baseline or {})):
        people = Remembered(source)
        here = people.has_kit(kits) or (folder is not None and people.is_cohort(folder))
        if (here and people.has_id(subject)) or digests & set(source.get("digests", ())):
            uses.append(use)
    return uses
