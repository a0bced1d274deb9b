"""Tells a file's format and opens it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings import limits, via_mne
from eegscreen.recordings.devices import open_text_recording
from eegscreen.recordings.edf import looks_like_edf, open_edf
from eegscreen.recordings.eea import open_eea
from eegscreen.recordings.sidecars import read_events, sidecar_files, with_sidecars
from eegscreen.recordings.source import Source
from eegscreen.recordings.tables import refuse_other_files
from eegscreen.recordings.types import ReadOptions
from eegscreen.recordings.wav import looks_like_wav, open_wav
from eegscreen.recordings.xdf import open_xdf

_HEADER_OF = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt"), (".EEG", ".eeg")),
}
BINARY_SUFFIXES = (".edf", ".bdf", ".wav", ".xdf", ".eea", *via_mne.FORMATS)
"""Of recordings that are no tables."""
SUFFIXES = (*BINARY_SUFFIXES, ".csv", ".tsv", ".txt", ".xlsx", *_HEADER_OF, ".data", ".raw", ".log")
"""Of every file that is, or belongs to, a recording. Text is read whatever its ending."""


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
    """A recording of several files can be named by any of them."""
    headers = (path.with_suffix(suffix) for suffix in _HEADER_OF.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def open_source(path: Path, options: ReadOptions) -> Source:
    with file_errors(path):
        require_file(path)
        return with_sidecars(_open(_header_file(path), options))


def _open(path: Path, options: ReadOptions) -> Source:
    limits.check_size(path, path.stat().st_size, limits.MAX_BINARY_BYTES)
    start, suffix = _start(path), path.suffix.lower()
    if looks_like_edf(start):
        return open_edf(path, read_events(path))
    if looks_like_wav(start):
        return open_wav(path)
    if start.startswith(b"XDF:"):
        return open_xdf(path, options.rate)
    if kind := via_mne.find_format(path, start):
        return via_mne.open_with_mne(path, kind, read_events(path))
    refuse_other_files(path, start)
    if suffix in (".edf", ".bdf"):
        return open_edf(path)
    if suffix in (".eeg", ".vmrk", ".fdt"):
        raise InputError(
            f"{path} cannot be read without its header, {path.stem}{_HEADER_OF[suffix][0]}. "
            "Put that in the same folder, or export the recording as EDF."
        )
    return open_eea(path) if suffix == ".eea" else open_text_recording(path, options.rate)


def source_files(path: Path) -> tuple[Path, ...]:
    """Every file whose bytes decide the signal, for caching by content."""
    with file_errors(path):
        require_file(path)
        path = _header_file(path)
        kind = via_mne.find_format(path, _start(path))
        sidecars = sidecar_files(path, "eeg.json")
        for table in ("channels.tsv", "events.tsv"):
            sidecars += sidecar_files(path, table)[-1:]
        return (path, *(via_mne.companion_files(path, kind) if kind else ()), *sidecars)
