"""Arrays kept on disk under a hash of all that they were computed from."""

import functools
import hashlib
import io
import os
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

import eegscreen
import eegscreen_codegen
import eegscreen_device

Arrays = dict[str, NDArray[Any]]

MAX_BYTES = 2 * 1024**3
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "mne", "edfio", "pyxdf")
_OWN_CODE = (
    "boards.py",
    "frontend.py",
    "scoring.py",
    "evaluation/*",
    "overview/*",
    "recordings/**/*",
    "training/*",
    "twin/*",
)
_DIGEST_LENGTH = 16  # of a recording's hash, at the start of its entries' names


def cache_folder() -> Path:
    base = os.environ.get("EEGSCREEN_CACHE") or platformdirs.user_cache_dir("eegscreen")
    return Path(base) / "features"


@functools.cache
def _code_version() -> bytes:
    """Any change to the code that computes an entry makes that entry unreachable."""
    host = Path(eegscreen.__file__).parent
    files = [file for pattern in _OWN_CODE for file in host.glob(pattern) if file.suffix == ".py"]
    files += [Path(eegscreen_device.__file__).with_name("constants.py")]
    files += [Path(eegscreen_codegen.__file__).with_name("forest.py")]
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.digest()


def cached(key: str | None, compute: Callable[[], Arrays], *, digest: str = "cohort") -> Arrays:
    """`compute()`, or what it gave before for `key`. A damaged or read-only cache costs only time.

    With None for a key, nothing is read or kept. An entry that describes one recording must
    give that file's `digest`, so that `forget` finds it.
    """
    if key is None:
        return compute()
    name = hashlib.sha256(_code_version() + f"{digest} {key}".encode()).hexdigest()
    path = cache_folder() / f"{digest[:_DIGEST_LENGTH]}-{name}.npz"
    unreadable = (OSError, ValueError, EOFError, zipfile.BadZipFile, NotImplementedError)
    with suppress(*unreadable), np.load(io.BytesIO(path.read_bytes())) as stored:
        return dict(stored)
    arrays = compute()
    draft = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds people's spectra
        np.savez(draft, allow_pickle=False, **arrays)
        draft.replace(path)
    return arrays


def forget(digests: Iterable[str]) -> int:
    """Delete all that is kept of these recordings, and return the number of entries.

    Entries from before 0.3.0 do not say whose they are, so they all go. Raises `OSError` if one
    cannot be deleted.
    """
    owners = {digest[:_DIGEST_LENGTH] for digest in digests}
    entries = [
        path
        for path in cache_folder().glob("*.npz")
        if "-" not in path.name or path.name.partition("-")[0] in owners
    ]
    for path in entries:
        path.unlink(missing_ok=True)
    return len(entries)


def prune() -> None:
    """Delete the oldest entries that are over the cache's size limit."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in cache_folder().glob("*.npz")]
        total = 0
        for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += stat.st_size
            if total > MAX_BYTES:
                path.unlink()
