"""Tells a file's format and opens it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings import limits, via_mne
from eegscreen.recordings.edf import looks_like_edf, open_edf
from eegscreen.recordings.eea import open_eea
from eegscreen.recordings.source import Source
from eegscreen.recordings.tables import refuse_other_files
from eegscreen.recordings.text import open_table
from eegscreen.recordings.types import ReadOptions

_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read `path` into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def require_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a recording in it.")
    if path.is_symlink() and not path.exists():
        raise InputError(
            f"{path} is a link to a file that is not there. "
            "In a DataLad dataset, fetch it with `datalad get`."
        )
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the data to a file first.")


def _header_file(path: Path) -> Path:
    """A BrainVision or EEGLAB recording can be named by any of its files."""
    suffix = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


def _mne_format(path: Path) -> str | None:
    name = path.name.lower()
    return next((kind for end, kind in via_mne.FORMATS.items() if name.endswith(end)), None)


def open_source(path: Path, options: ReadOptions) -> Source:
    with file_errors(path):
        require_file(path)
        path = _header_file(path)
        limits.check_size(path, path.stat().st_size, limits.MAX_BINARY_BYTES)
        with path.open("rb") as file:
            start = file.read(256)
        suffix = path.suffix.lower()
        if looks_like_edf(start):
            return open_edf(path)
        if start and (kind := _mne_format(path)):
            return via_mne.open_with_mne(path, kind)
        refuse_other_files(path, start)
        if suffix in (".edf", ".bdf"):
            return open_edf(path)
        if suffix in (".eeg", ".vmrk", ".fdt"):
            raise InputError(
                f"{path} cannot be read without its header, {path.stem}{_HEADER_OF[suffix]}. "
                "Put that in the same folder, or export the recording as EDF."
            )
        return open_eea(path) if suffix == ".eea" else open_table(path, options.rate)


def source_files(path: Path) -> tuple[Path, ...]:
    """Every file whose bytes decide the signal, for caching by content."""
    with file_errors(path):
        require_file(path)
        path = _header_file(path)
        kind = _mne_format(path)
        return (path, *via_mne.companion_files(path, kind)) if kind else (path,)
