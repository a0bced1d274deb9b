"""Waveforms in MATLAB's and NumPy's files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from eegscreen.recordings import channel_names
from support.recording_files import gaps, read, refusal, wave

A, B = wave(0), wave(1)
BOTH, TIME = np.array([A, B]), np.arange(len(A)) / 256
NAMES = np.array(["Fp2", "Fp1"], dtype=object)


def cells(*items):
    array = np.empty(len(items), dtype=object)
    for at, item in enumerate(items):
        array[at] = item
    return array


@pytest.mark.parametrize("array", [BOTH, BOTH.T, np.asfortranarray(BOTH), BOTH[None]])
def test_numpys_channels_may_be_rows_or_columns(tmp_path, array):
    np.save(path := tmp_path / "a.npy", array)
    assert channel_names(path) == ("Ch1", "Ch2")
    assert_array_equal(read(path, "Ch2", rate=256).data, B)
    assert "--rate" in refusal(path, "Ch2")


@pytest.mark.parametrize(
    "variables",
    [
        {"data": BOTH, "Fs": 256, "channels": NAMES},
        {"eeg": BOTH.T, "sampling_rate": 256.0, "sites": ["Fp2", "Fp1"]},
        {"Fp2": A, "Fp1": B, "t": TIME},
        {"Fp1": B, "fs": 256},
        {"x": B, "fs": 256},
        {"x": np.array([TIME, B])},
        {
            "EEG": {
                "data": BOTH,
                "srate": 256,
                "times": TIME * 1000,
                "chanlocs": np.array([("Fp2", 1), ("Fp1", 2)], [("labels", "O"), ("X", "O")]),
            }
        },
        {"ft": {"trial": cells(BOTH), "time": cells(TIME), "label": NAMES, "fsample": 256}},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_matlabs_variables_give_the_samples_the_rate_and_the_names(tmp_path, variables):
    savemat(path := tmp_path / "a.mat", variables, do_compression=True)
    signal = read(path)
    assert_array_equal(signal.data, B)
    assert (signal.sfreq, signal.notes[1:]) == (256, ())


def test_an_npz_is_read_with_its_unit_and_its_trials(tmp_path):
    trial = np.arange(len(B)) // 1280
    np.savez(path := tmp_path / "a.npz", data=BOTH / 1024, sfreq=256, unit="mV", trial=trial)
    signal = read(path, "Ch2")
    assert (signal.stored_unit, gaps(signal.data)) == ("mV", [(1280, 1)])


def test_matlabs_format_7_3_is_read(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"eeg": BOTH.T, "fs": [[256.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_array_equal(read(path, "Ch2").data, B)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"epochs": BOTH.reshape(2, 256, 10)}, "epochs"),
        ({"patient": BOTH, "control": BOTH[:, :2000]}, "2 arrays"),
        ({"s1": A, "s2": B[:2000]}, "2 arrays"),
        ({"trial": cells(BOTH, BOTH)}, "2 arrays"),
        ({"data": BOTH, "subject": np.arange(len(A)) // 1280}, "several people"),
        ({"ages": [20, 30]}, "no array of samples"),
    ],
)
def test_what_is_not_one_recording_is_refused(tmp_path, variables, cause):
    savemat(path := tmp_path / "a.mat", variables | {"fs": 256})
    assert cause in refusal(path, "Ch1")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_a_pickle_is_never_loaded_and_a_cut_file_is_refused(tmp_path):
    np.save(npy := tmp_path / "a.npy", cells(Trap()))
    np.savez(npz := tmp_path / "a.npz", data=cells(Trap()))
    assert all("Python objects" in refusal(path) for path in (npy, npz))
    np.save(npy, BOTH)
    savemat(mat := tmp_path / "a.mat", {"data": BOTH})
    for path in (npy, mat):
        path.write_bytes(path.read_bytes()[:999])
        assert "cut short" in refusal(path)


def test_each_channel_may_have_a_unit_and_a_rate_of_its_own(tmp_path):
    data = np.stack([wave(0) / 1000, wave(1)])
    names, units = ["Fp2", "Fp1"], ["mV", "uV"]
    np.savez(path := tmp_path / "a.npz", data=data, fs=[256, 256], labels=names, units=units)
    assert_allclose(read(path, "Fp1").data, wave(1))
    assert_allclose(read(path, "Fp2").data, wave(0))


def test_a_compressed_struct_counts_at_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr("eegscreen.recordings.limits.MAX_ARRAY_BYTES", 2**20)
    savemat(path := tmp_path / "a.mat", {"s": {"x": np.zeros((2, 2**17))}}, do_compression=True)
    assert "the limit for its kind" in refusal(path, "Ch1", rate=256)
