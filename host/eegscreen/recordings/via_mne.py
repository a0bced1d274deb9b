"""The formats of laboratory and clinical amplifiers that MNE-Python reads."""

import filecmp
import io
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any

from eegscreen.errors import InputError
from eegscreen.recordings import eeglab, limits, neuroscan
from eegscreen.recordings.gaps import Interruptions, Mark
from eegscreen.recordings.labels import electrode
from eegscreen.recordings.source import Source, Stored, Trace, join_pieces
from eegscreen.recordings.tables import open_text
from eegscreen.recordings.units import MICROVOLTS, parse_unit

FORMATS = {
    ".vhdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".cnt": "Neuroscan",
    ".gdf": "GDF",
    ".lay": "Persyst",
    ".nxe": "eXimia",
    ".nedf": "Neuroelectrics",
    ".cdt": "Curry",
}
# Formats whose endings others use too: the ending, if it matters, and the first bytes.
_SIGNATURES = (
    ("Nihon Kohden", "", rb"(?:EEG-\d{4}|QI-403|DAE-2100)[A-Z ]+V\d\d\.\d\d"),
    ("ANT Neuro", ".cnt", rb"RIFF|RF64"),
    ("EGI", ".raw", rb"\0\0\0[\x02-\x07]"),
)
_READERS = {
    "Nihon Kohden": "nihon",
    "Neuroscan": "cnt",
    "ANT Neuro": "ant",
    "Neuroelectrics": "nedf",
}
_LIBRARIES = {"ANT Neuro": "antio", "Curry": "curryreader pandas"}
_BESIDE = {
    "Nihon Kohden": (".21E", ".PNT", ".LOG"),
    "Nicolet": (".head",),
    "Curry": (".dap", ".rs3"),
}
_PIECE_VALUES = 2**21
_BYTES_A_VALUE = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def find_format(path: Path, start: bytes) -> str | None:
    name = path.name.lower()
    for kind, ending, signature in _SIGNATURES:
        if name.endswith(ending) and re.match(signature, start):
            return kind
    if name.endswith(".data") and path.with_suffix(".head").is_file():
        return "Nicolet"
    if name.endswith(".dat") and any(path.with_suffix(end).is_file() for end in _BESIDE["Curry"]):
        return "Curry"
    return next((kind for end, kind in FORMATS.items() if start and name.endswith(end)), None)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    """MNE's messages are not passed on, since they can quote a header's personal fields."""
    import mne

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("critical"),
            redirect_stdout(io.StringIO()),  # its Persyst reader prints the date of birth
        ):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can raise anything in MNE
        text = str(error).lower()
        if "trials" in text or "no raw data" in text:
            cause = "holds epochs or averages and no continuous signal. Export the continuous one"
        elif isinstance(error, FileNotFoundError) or "could not find" in text:
            cause = "needs a data file that is missing. Keep the recording's files in one folder"
        else:
            cause = (
                f"is taken for {kind} data, but is cut short, damaged or of a kind that "
                "MNE-Python cannot read. Copy it again, or export it as EDF"
            )
        raise InputError(f"{path} {cause}.") from error


def _header_fields(path: Path) -> dict[str, str]:
    """The `key=value` lines of a BrainVision header, for what MNE does not pass on."""
    limits.check_size(path, path.stat().st_size, 16 * 2**20)
    with open_text(path) as file:
        pairs = re.findall(r"(?m)^(\w+) *=(.*)$", file.read())
    return {key.lower(): value.strip() for key, value in reversed(pairs)}


def _companion(path: Path, named: str, suffix: str) -> Path:
    """The file that a header names or, where the set has been renamed, the one named like it."""
    stated = path.parent / PureWindowsPath(named or "?").name
    return (
        stated
        if stated.is_file() or not path.with_suffix(suffix).is_file()
        else path.with_suffix(suffix)
    )


def _open_brainvision(path: Path) -> Any:
    import mne

    fields = _header_fields(path)
    if "datafile" not in fields:
        raise InputError(f"{path} is no BrainVision header: it names no DataFile. Copy it again.")
    count = int(fields.get("numberofchannels", 0))
    limits.check_channel_count(path, count)
    data = _companion(path, fields["datafile"], ".eeg")
    if not data.is_file():
        raise InputError(f"{path} needs {data.name}, which is missing. Put it in the same folder.")
    size = data.stat().st_size
    limits.check_size(data, size, limits.MAX_BINARY_BYTES)
    frame = count * _BYTES_A_VALUE.get(fields.get("binaryformat", ""), 0)
    # With one channel after another, a cut would move the start of every channel.
    cut = frame and size % frame and fields.get("dataorientation") == "VECTORIZED"
    if cut or int(fields.get("datapoints", 0)) * frame > size:
        raise InputError(
            f"{data} is truncated: it holds less than {path.name} says. Copy it again."
        )
    if fields.get("averaged") == "YES":
        raise InputError(f"{path} holds an average and no continuous signal. Export that instead.")
    twin = path.with_suffix(data.suffix)
    if twin.is_file() and not twin.samefile(data) and not filecmp.cmp(twin, data, shallow=False):
        raise InputError(
            f"{path} names {data.name} as its data, but {twin.name} lies beside it. "
            "Correct the header's DataFile line, or move the wrong file away."
        )
    if data.name != fields["datafile"]:
        return mne.io.read_raw_brainvision(path, overrides={"data_fname": data.name})
    return mne.io.read_raw_brainvision(path)


def _open_set_without_samples(content: bytes) -> Any:
    import mne

    with tempfile.TemporaryDirectory(prefix="eegscreen-") as folder:
        Path(folder, eeglab.DATA_FILE).touch()
        (copy := Path(folder, "copy.set")).write_bytes(content)
        return mne.io.read_raw_eeglab(copy)


def _open_raw(path: Path, kind: str) -> Any:
    import mne

    if kind == "BrainVision":
        return _open_brainvision(path)
    with path.open("rb") as file:
        needs = "pymatreader" if file.read(10) == b"MATLAB 7.3" else _LIBRARIES.get(kind, "")
    if not all(map(find_spec, needs.split())):
        raise InputError(
            f"{path} is {kind} data of a kind that needs a library: `pip install {needs}`. "
            "Install it, or export the recording as EDF."
        )
    read = getattr(mne.io, f"read_raw_{_READERS.get(kind, kind.lower())}")
    if kind == "Neuroscan":
        return read(path, **neuroscan.sample_options(path))
    options = {"Nicolet": {"ch_type": "eeg"}, "Nihon Kohden": {"encoding": "latin-1"}}
    return read(path, **options.get(kind, {}))


def companion_files(path: Path, kind: str) -> list[Path]:
    """The data, marker and continuation files that belong to `path`, as far as they are there."""
    files: list[Path] = []
    with suppress(InputError), _reading(path, kind):
        if kind == "BrainVision":
            fields = _header_fields(path)
            files.append(_companion(path, fields["datafile"], ".eeg"))
            files.append(_companion(path, fields.get("markerfile", ""), ".vmrk"))
        elif not (kind == "EEGLAB" and eeglab.split_set(path)):
            files += [path.with_suffix(suffix) for suffix in _BESIDE.get(kind, ())]
            files += map(Path, filter(None, _open_raw(path, kind).filenames))
    return [file for file in files if file.is_file() and not file.samefile(path)]


def _describe(path: Path, kind: str, raw: Any) -> Iterator[Stored]:
    fields = _header_fields(path) if kind == "BrainVision" else {}
    average = any(p["active"] and "average" in p["desc"].lower() for p in raw.info["projs"])
    for i, (name, type_) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        _, reference, _, unit, *_ = [*fields.get(f"ch{i + 1}", "").split(","), "", "", ""]
        yield Stored(
            label=name,
            sfreq=float(raw.info["sfreq"]),
            unit="V" if kind == "FIF" else unit or "µV",
            eeg=type_ == "eeg" or (type_ == "misc" and electrode(name) is not None),
            reference="average" if average else electrode(reference),
            note=f"It marks {name} as a bad channel." if name in raw.info["bads"] else None,
            samples=int(raw.n_times),
        )


def _gives_microvolts(kind: str, raw: Any, position: int) -> bool:
    """MNE takes these formats' microvolts a count for volts. No amplifier's step is 100 µV."""
    return kind in ("eXimia", "EGI") and bool(raw.info["chs"][position]["cal"] > 1e-4)


def open_with_mne(path: Path, kind: str, events: Sequence[Mark] = ()) -> Source:
    """`events` count as the file's own annotations do."""
    with _reading(path, kind):
        copy, inner = (kind == "EEGLAB" and eeglab.split_set(path)) or (b"", None)
        raw = _open_set_without_samples(copy) if inner else _open_raw(path, kind)
        if inner and inner.shape != (len(raw.ch_names), raw.n_times):
            raise ValueError("its header does not fit its samples")
        limits.check_channel_count(path, len(raw.ch_names))
        sfreq = float(raw.info["sfreq"])
        limits.check_length(path, raw.n_times, sfreq)
        channels = tuple(_describe(path, kind, raw))

    def pieces(positions: Sequence[int]) -> Iterator[list[Trace]]:
        own, picks = raw.annotations, list(positions)
        marks = map(Mark, own.onset - raw.first_time, own.duration, own.description)
        interruptions = Interruptions([*marks, *events])
        # MNE's Neuroelectrics reader can start only at every fifth sample.
        step = max(5, _PIECE_VALUES // len(channels) // 5 * 5)
        firsts = range(0, raw.n_times, step)
        from_mne = (raw.get_data(picks, at, min(at + step, raw.n_times)) for at in firsts)
        stretches = inner.volts(picks, step) if inner else from_mne
        for first in firsts:
            with _reading(path, kind):
                volts = next(stretches)
            piece = []
            for data, position in zip(volts, positions, strict=True):
                # Back to the stored unit, which is what --unit overrides.
                unit = parse_unit(channels[position].unit or "")
                if unit in MICROVOLTS and not _gives_microvolts(kind, raw, position):
                    data *= 1e6 / MICROVOLTS[unit]
                piece.append(Trace(interruptions.apply(path, data, first, sfreq), sfreq))
            yield piece

    return Source(
        path=path,
        format=kind,
        channels=channels,
        load=lambda positions: join_pieces(pieces(positions)),
        pieces=pieces,
    )
