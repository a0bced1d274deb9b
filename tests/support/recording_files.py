"""Writes known signals in the formats that users bring."""

import warnings
from dataclasses import dataclass

import edfio
import numpy as np
import pytest

from eegscreen.errors import InputError
from eegscreen.recordings import ReadOptions, read_signal


def wave(seed=0, samples=2560):
    """Something like EEG in µV, with three decimals so that text holds it exactly."""
    noise = np.random.default_rng(seed).normal(0, 40, samples + 7)
    return np.convolve(noise, np.ones(8) / 8, "valid").round(3)


def read(path, channel="Fp1", **options):
    return read_signal(path, channel, ReadOptions(**options))


def refusal(path, channel="Fp1", **options):
    """The message with which a file is refused, which must name it."""
    with pytest.raises(InputError) as caught:
        read(path, channel, **options)
    assert path.stem in str(caught.value)
    return str(caught.value)


def gaps(data):
    """(start, length) of each run of NaN."""
    edges = np.flatnonzero(np.diff(np.isnan(data), prepend=False, append=False))
    return [(int(start), int(end - start)) for start, end in edges.reshape(-1, 2)]


@dataclass
class Channel:
    label: str
    data: np.ndarray
    sfreq: float = 256
    unit: str = "uV"


def write_edf(path, *channels, **header):
    """BDF if `path` says so. Labels and units are put in as Latin-1, which edfio will not write."""
    is_bdf = path.suffix.lower() == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if is_bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [signal(np.asarray(c.data, float), c.sfreq) for c in channels]
    content = bytearray(file(signals, **header).to_bytes())
    count = int(content[252:256])
    for i, channel in enumerate(channels):
        label, unit = 256 + 16 * i, 256 + 96 * count + 8 * i
        content[label : label + 16] = channel.label.encode("latin-1").ljust(16)
        content[unit : unit + 8] = channel.unit.encode("latin-1").ljust(8)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def patch(path, offset, text):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(text)] = text
    path.write_bytes(content)
    return path


def write_interrupted(path, data, starts):
    """EDF+D (or BDF+D) at 256 Hz whose 1 s records begin at `starts`."""
    room = [edfio.EdfAnnotation(0, None, "room for longer onsets")]
    content = bytearray(write_edf(path, Channel("Fp1", data), annotations=room).read_bytes())
    content[196:197] = b"D"
    size = (len(content) - 768) // len(starts)
    samples = 256 * (3 if path.suffix == ".bdf" else 2)
    for i, start in enumerate(starts):
        at = 768 + i * size
        content[at + samples : at + size] = (b"+%g\x14\x14" % start).ljust(size - samples, b"\0")
    path.write_bytes(content)
    return path


def write_with_mne(path, channels, *, sfreq=256, marks=(), bads=()):
    """BrainVision, EEGLAB or FIF, by the suffix. `marks` are (onset, duration, text)."""
    import mne

    with mne.use_log_level("critical"), warnings.catch_warnings(action="ignore"):
        info = mne.create_info(list(channels), sfreq, "eeg")
        info["bads"] = list(bads)
        raw = mne.io.RawArray(np.array(list(channels.values())) * 1e-6, info)
        if marks:
            raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
        raw.save(path) if ".fif" in path.name else raw.export(path)
    return path


def table(columns, *, delimiter=",", header=True):
    """Text of named columns. None is an empty cell."""
    rows = [list(columns)] * header + list(zip(*columns.values(), strict=True))
    return "".join(delimiter.join("" if c is None else str(c) for c in row) + "\n" for row in rows)


def write_text(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def write_workbook(path, **sheets):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def openbci_text(data, *, sfreq=250, keep=slice(None)):
    """As the OpenBCI GUI 5 saves it: stamped in bursts, as the serial port delivers them."""
    index = np.arange(len(data))
    arrival = 1.7e9 + (index // 120 + 1) * 120 / sfreq + index % 120 * 1e-5
    columns = {
        "Sample Index": index % 256 * 1.0,
        "EXG Channel 0": (data - 31_000).round(3),
        "EXG Channel 1": np.full(len(data), -187500.02),
        "Accel Channel 0": np.zeros(len(data)),
        "Other": np.full(len(data), 192.0),
        "Timestamp": np.array([f"{t:.11E}" for t in arrival]),
        "Timestamp (Formatted)": np.array(["2023-11-14 22:13:20.000"] * len(data)),
    }
    return (
        f"%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = {sfreq} Hz\n"
        "%Board = OpenBCI_GUI$BoardCytonSerial\n"
    ) + table({name: values[keep] for name, values in columns.items()}, delimiter=", ")
