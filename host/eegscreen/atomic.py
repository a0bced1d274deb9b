"""Writes that either finish or leave the earlier content whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegscreen.errors import InputError


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")


def write_file(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step, making its folder if needed. Text is written as UTF-8."""
    target = path.resolve()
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
        nearest = next(p for p in (path.resolve(), *path.resolve().parents) if p.exists())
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
def staged_folder(path: Path, *, marker: str) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` if the block succeeds.

    Entries at the top of the earlier folder that the new one lacks are the user's, and are kept.
    """
    check_output_folder(path, marker=marker)
    target = path.resolve()
    draft, earlier = _beside(target), _beside(target)
    try:
        draft.mkdir(parents=True)
        yield draft
        target.mkdir(exist_ok=True)
        earlier.mkdir()
        _swap_entries(draft, target, earlier)
        shutil.rmtree(earlier)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _swap_entries(draft: Path, target: Path, earlier: Path) -> None:
    names = sorted(child.name for child in draft.iterdir())
    try:
        for name in names:
            if (target / name).is_file() and (draft / name).is_file():
                # Copied, not moved: even a kill then finds the old file or the new in its place.
                shutil.copy2(target / name, earlier / name)
            elif (target / name).exists():
                (target / name).rename(earlier / name)
            (draft / name).replace(target / name)
    except BaseException:
        for name in names:
            if not (draft / name).exists():
                (target / name).rename(draft / name)
            if (earlier / name).exists() and not (target / name).exists():
                (earlier / name).rename(target / name)
        shutil.rmtree(earlier)
        raise
