"""What a .mat, .npy or .npz file holds, by name, with MATLAB's structs and cells taken apart."""

import warnings
import zipfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.recordings import limits
from eegscreen.recordings.eeglab import unpacked_bytes

SUFFIXES = (".mat", ".npy", ".npz")
_NPY = b"\x93NUMPY"
_DEEPEST = 6

Variables = dict[str, NDArray[Any]]
"""Arrays of numbers or of text, with no axes of length 1. A name is like `EEG.chanlocs.labels`."""


def looks_like_array(path: Path, start: bytes) -> bool:
    by_name = bool(start) and path.suffix.lower() in (".mat", ".npz")
    return start.startswith((b"MATLAB ", _NPY)) or by_name


def read_variables(path: Path) -> tuple[str, Variables]:
    """The name of the format, and the variables."""
    with path.open("rb") as file:
        start = file.read(16)
    is_numpy = start.startswith((_NPY, b"PK")) or path.suffix.lower() == ".npz"
    kind = "NumPy" if is_numpy else "MATLAB"
    limits.check_size(path, path.stat().st_size, limits.MAX_ARRAY_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            content = _numpy(path, start) if is_numpy else _matlab(path, start)
        return kind, dict(_flatten("", content, _DEEPEST))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise anything in SciPy and h5py
        if "object" in str(error).lower() or "pickle" in str(error).lower():
            raise InputError(
                f"{path} holds Python objects, which are not loaded since they can run code. "
                "Save the samples alone, as an array of numbers."
            ) from error
        raise InputError(
            f"{path} is a {kind} file that is cut short or damaged. Copy it again."
        ) from error


def _numpy(path: Path, start: bytes) -> dict[str, Any]:
    if start.startswith(_NPY):
        # Mapping first shows a header that claims more than the file holds.
        return {"data": np.array(np.load(path, mmap_mode="r", allow_pickle=False))}
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_size(path, unpacked, limits.MAX_ARRAY_BYTES)
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _matlab(path: Path, start: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if not start.startswith(b"MATLAB 7.3"):
        with path.open("rb") as file:
            values = sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(file))
            # A struct or a cell counts as one value, whatever it holds.
            size = max(int(4 * values), unpacked_bytes(path))
            limits.check_size(path, size, limits.MAX_ARRAY_BYTES)
            file.seek(0)
            return dict(loadmat(file, simplify_cells=True))
    if not find_spec("pymatreader"):
        raise InputError(
            f"{path} has MATLAB's format 7.3, which needs a library: `pip install pymatreader`. "
            "Install it, or save the file with -v7."
        )
    from pymatreader import read_mat

    return dict(read_mat(str(path)))


def _flatten(name: str, value: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    elif isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    if not depth:
        return
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flatten(f"{name}.{key}".lstrip("."), item, depth - 1)
    elif isinstance(value, list) and not all(map(np.isscalar, value)):
        for number, item in enumerate(value, 1):
            yield from _flatten(f"{name}{{{number}}}", item, depth - 1)
    elif (array := np.squeeze(np.asarray(value))).dtype.kind in "iufUS" and array.size:
        yield name, array.astype(str) if array.dtype.kind == "S" else array
