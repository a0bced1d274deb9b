"""Writes that either finish or leave the earlier content whole."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegscreen.errors import InputError


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises RuntimeError on a loop of links


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, making its folder if needed. Text is written as UTF-8."""
    target = _real(path)
    draft = _beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_output_folder(path: Path, *, marker: str) -> None:
    """Refuse a place that holds something other than our own earlier output, known by `marker`."""
    try:
        nearest = next(p for p in (_real(path), *_real(path).parents) if p.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file. Name a folder with --out.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write in {nearest}. Name another folder with --out.")
        if not path.is_dir() or (path / marker).exists():
            return
        if any(not child.name.startswith(".") for child in path.iterdir()):
            raise InputError(
                f"{path} holds other files and no {marker}. Name a new or empty folder with --out."
            )
    except OSError as error:
        raise _cannot_write(path, error) from error


@contextmanager
def staged_folder(path: Path, *, marker: str, whole: Collection[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files go into `path` if the block succeeds.

    Other files in `path` are the user's, and stay. Only the subfolders named in `whole` are ours
    alone, and are replaced with all that is in them.
    """
    check_output_folder(path, marker=marker)
    target = _real(path)
    # Inside a folder that exists, because its parent may be read-only or on another disk.
    work = _beside(target / "new" if target.is_dir() else target)
    try:
        (work / "new").mkdir(parents=True)
        yield work / "new"
        _swap(list(_moves(work / "new", target, {target / name for name in whole})), work)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _moves(new: Path, place: Path, whole: set[Path]) -> Iterator[tuple[Path, Path]]:
    if place.exists() and place.is_dir() != new.is_dir():
        raise InputError(f"{place} is in the way. Move it, or name another folder with --out.")
    if place.is_dir() and place not in whole:
        for child in sorted(new.iterdir()):
            yield from _moves(child, place / child.name, whole)
    else:
        yield new, place


def _swap(moves: list[tuple[Path, Path]], work: Path) -> None:
    """Make every move, or none."""
    steps = [(new, place, work / f"earlier-{i}") for i, (new, place) in enumerate(moves)]
    try:
        for new, place, earlier in steps:
            if place.is_dir():
                place.rename(earlier)
            elif place.exists():
                # Copied, not moved: even a kill then finds the old file or the new in its place.
                shutil.copy2(place, earlier)
            new.replace(place)
    except BaseException:
        for new, place, earlier in steps:
            if not new.exists():
                place.rename(new)
            if earlier.exists() and not place.exists():
                earlier.rename(place)
        raise
