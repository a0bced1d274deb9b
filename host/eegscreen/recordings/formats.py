"""Tells a file's format and opens it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.recordings import arrays, limits, via_mne
from eegscreen.recordings.bci2000 import looks_like_bci2000, open_bci2000
from eegscreen.recordings.devices import as_described, open_text_recording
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
    **dict.fromkeys((".dap", ".rs3"), (".dat",)),
    **dict.fromkeys((".dpa", ".dpo"), ("",)),  # beside a.cdt lies a.cdt.dpa
    **dict.fromkeys((".21e", ".pnt"), (".EEG", ".eeg")),
}
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
BINARY_SUFFIXES = (".edf", ".bdf", ".wav", ".xdf", ".eea", *arrays.SUFFIXES, *via_mne.FORMATS)
"""Of recordings that are no tables."""
SUFFIXES = (*BINARY_SUFFIXES, *TABLE_SUFFIXES, *_HEADER_OF, ".data", ".raw", ".log")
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


def starts_a_recording(path: Path) -> bool:
    """Whether its name is that of a recording or, of a recording's several files, the header's."""
    endings = (*BINARY_SUFFIXES, *TABLE_SUFFIXES, ".eeg", ".dat", ".data", ".raw")
    return path.name.lower().endswith(endings) and _header_file(path) == path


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
        return as_described(open_edf(path, read_events(path)))
    if looks_like_wav(start):
        return open_wav(path)
    if start.startswith(b"XDF:"):
        return open_xdf(path, options.rate)
    if kind := via_mne.find_format(path, start):
        return as_described(via_mne.open_with_mne(path, kind, read_events(path)))
    if looks_like_bci2000(start):
        return open_bci2000(path)
    if not start.startswith(b"MATLAB "):
        refuse_other_files(path, start)
    if arrays.looks_like_array(path, start):
        return arrays.open_array(path, options.rate)
    if suffix in (".edf", ".bdf"):
        return open_edf(path)
    if suffix in (".eeg", ".vmrk", ".fdt"):
        raise InputError(
            f"{path} cannot be read without its header, {path.stem}{_HEADER_OF[suffix][0]}. "
            "Put that in the same folder, or export the recording as EDF."
        )
    return open_eea(path) if suffix == ".eea" else open_text_recording(path, options.rate)


def has_fixed_rate(path: Path) -> bool:
    """Whether its format always states the rate, so that --rate is not used."""
    path = _header_file(path)
    start = _start(path) if path.is_file() else b""
    known = looks_like_edf(start) or looks_like_wav(start) or looks_like_bci2000(start)
    return known or via_mne.find_format(path, start) is not None


def source_files(path: Path) -> tuple[Path, ...]:
    """Return every file whose bytes decide the signal at `path`, for caching by content."""
    with file_errors(path):
        require_file(path)
        path = _header_file(path)
        kind = via_mne.find_format(path, _start(path))
        sidecars = sidecar_files(path, "eeg.json")
        for table in ("channels.tsv", "events.tsv"):
            sidecars += sidecar_files(path, table)[-1:]
        return (path, *(via_mne.companion_files(path, kind) if kind else ()), *sidecars)
