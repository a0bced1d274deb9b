"""WAV, XDF and the clinical formats."""

import os
import sys
import tracemalloc
import wave as wav

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegscreen.recordings import channel_names, source_files
from support import binary_files
from support.binary_files import write_xdf
from support.recording_files import gaps, patch, read, refusal, wave

N = 1000
DATA, OTHER = wave(0, N), wave(1, N)
CHANNELS = {"Fp2": OTHER, "Fp1": DATA}
STAMPS = 5000 + np.arange(N) / 250
CLINICAL = {
    "NK000001.EEG": binary_files.write_nihon_kohden,
    "person.cnt": binary_files.write_neuroscan,
    "person.lay": binary_files.write_persyst,
    "person.data": binary_files.write_nicolet,
    "person.dat": binary_files.write_bci2000,
    "person.gdf": binary_files.write_gdf,
    "person.nedf": binary_files.write_neuroelectrics,
}


@pytest.mark.parametrize("name", CLINICAL)
def test_a_clinical_format_gives_the_values_and_the_rate_written(tmp_path, name):
    path = CLINICAL[name](tmp_path / name, CHANNELS, 250)
    assert set(source_files(path)) == set(tmp_path.iterdir())
    for file in source_files(path):
        signal = read(file)
        assert_allclose(signal.data, DATA, atol=0.06)
        assert (signal.sfreq, signal.scale_known) == (250, True)
    path.write_bytes(path.read_bytes()[:99])
    assert "Doe" not in refusal(path)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("stated", [0, 777, -5])
def test_neuroscans_samples_show_their_size_where_its_count_is_wrong(tmp_path, dtype, stated):
    path = binary_files.write_neuroscan(tmp_path / "a.cnt", CHANNELS, 250, dtype, stated)
    assert_allclose(read(path).data, DATA, atol=0.06)


@pytest.mark.parametrize(("kind", "gain"), [("int32", "0.1muV"), ("float32", "1e-4mV")])
def test_bci2000_has_three_kinds_of_samples_and_gains_with_units(tmp_path, kind, gain):
    path = binary_files.write_bci2000(tmp_path / "a.dat", CHANNELS, 250, kind, gain)
    assert_allclose(read(path).data, DATA, atol=0.06)
    assert not read(binary_files.write_bci2000(path, CHANNELS, 250, kind, "auto")).scale_known


@pytest.mark.parametrize("in_counts", [True, False])
def test_egi_is_in_microvolts_whether_it_stores_them_or_counts(tmp_path, in_counts):
    path = binary_files.write_egi(tmp_path / "a.raw", CHANNELS, 250, in_counts=in_counts)
    assert_allclose(read(path, "E2").data, DATA, atol=0.5)


def test_eximia_is_in_microvolts(tmp_path):
    counts = np.round(DATA / (5000 / 65535)).astype("<i2")
    np.repeat(counts, 64).tofile(tmp_path / "a.nxe")
    assert_allclose(read(tmp_path / "a.nxe").data, DATA, atol=0.06)


@pytest.mark.parametrize(
    ("name", "start", "library"),
    [("a.set", b"MATLAB 7.3 MAT", "pymatreader"), ("a.cnt", b"RIFF....CNT ", "antio")],
)
def test_a_format_whose_library_is_missing_names_it(tmp_path, monkeypatch, name, start, library):
    monkeypatch.setitem(sys.modules, library, None)
    (tmp_path / name).write_bytes(start)
    assert f"pip install {library}" in refusal(tmp_path / name)


def write_wav(path, width, *channels):
    with wav.open(str(path), "wb") as file:
        file.setparams((len(channels), width, 10_000, 0, "NONE", ""))
        counts = np.column_stack(channels).ravel().tolist()
        file.writeframes(b"".join(x.to_bytes(width, "little", signed=True) for x in counts))
    return path


@pytest.mark.parametrize(("width", "factor"), [(2, 1), (3, 256)])
def test_wav_has_its_rate_numbered_channels_and_no_scale(tmp_path, width, factor):
    counts = (DATA * 100).astype(int)
    path = write_wav(tmp_path / "a.wav", width, counts[::-1], counts)
    signal = read(path, "Ch2")
    assert_array_equal(signal.data, counts * factor)
    assert (signal.sfreq, signal.scale_known) == (10_000, False)


def test_a_wav_whose_recorder_never_wrote_its_size_is_read_to_its_end(tmp_path):
    path = patch(write_wav(tmp_path / "a.wav", 2, DATA.astype(int)), 40, bytes(4))
    assert_array_equal(read(path, None).data, DATA.astype(int))


def test_a_wav_over_the_limit_is_refused_before_it_is_loaded(tmp_path):
    path = patch(write_wav(tmp_path / "a.wav", 2, DATA.astype(int)), 40, b"\xff" * 4)
    os.truncate(path, 700_000_000)  # takes no room on the disk
    tracemalloc.start()
    message, peak = refusal(path, None), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ("limit" in message, peak < 50e6) == (True, True)


def test_a_wav_that_is_cut_is_read_as_far_as_it_goes_or_refused(tmp_path):
    path = write_wav(tmp_path / "a.wav", 2, DATA.astype(int))
    path.write_bytes(path.read_bytes()[:1044])
    signal = read(path, None)
    assert (len(signal.data), signal.notes) == (500, ("It ends earlier than its header says.",))
    path.write_bytes(path.read_bytes()[:30])
    assert "damaged" in refusal(path)


def test_xdf_gives_its_eeg_stream_with_the_losses_that_its_stamps_show(tmp_path):
    keep = np.r_[0:600, 612:N]
    eeg = ("EEG", 250, {name: x[keep] for name, x in CHANNELS.items()}, STAMPS[keep])
    path = write_xdf(tmp_path / "a.xdf", ("Accelerometer", 50, {"X": OTHER}, STAMPS), eeg)
    signal = read(path)
    assert (channel_names(path), signal.sfreq, signal.stored_unit) == (("Fp2", "Fp1"), 250, "µV")
    assert gaps(signal.data) == [(600, 12)]
    assert_array_equal(signal.data[keep], DATA[keep])


@pytest.mark.parametrize(("chunk", "lateness"), [(12, 0.004), (32, 0.03), (125, 0.1)])
def test_chunks_that_lsl_stamps_as_they_arrive_are_no_gaps_and_a_pause_is(
    tmp_path, chunk, lateness
):
    index = np.arange(12_000)
    late = np.random.default_rng(0).uniform(0, lateness, len(index))[index // chunk]
    for pause, expected in ((0, []), (2, [6000])):
        stamps = 5000 + index / 250 + late + pause * (index >= 6000 // chunk * chunk)
        path = write_xdf(tmp_path / "a.xdf", ("EEG", 250, {"Fp1": wave(0, 12_000)}, stamps))
        starts = [start for start, _ in gaps(read(path).data)]
        assert starts == [at // chunk * chunk for at in expected]


def test_an_xdf_whose_nominal_rate_is_wrong_needs_the_rate_flag(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", ("EEG", 500, CHANNELS, STAMPS))
    assert "show 250 Hz" in refusal(path)
    assert_array_equal(read(path, rate=250).data, DATA)


def test_of_two_headsets_in_one_xdf_neither_is_taken_unasked(tmp_path):
    streams = [("EEG", 250, {"Fp1": x}, STAMPS) for x in (OTHER, DATA)]
    path = write_xdf(tmp_path / "a.xdf", *streams)
    assert "Fp1#1 or Fp1#2" in refusal(path)
    assert_array_equal(read(path, "Fp1#2").data, DATA)
    assert "different streams" in refusal(path, "Fp1#1-Fp1#2")


def test_an_xdf_that_is_cut_says_so_and_one_with_no_eeg_is_refused(tmp_path, capsys):
    path = write_xdf(tmp_path / "a.xdf", ("EEG", 250, CHANNELS, STAMPS))
    path.write_bytes(path.read_bytes()[:-50])
    signal = read(path)
    assert (len(signal.data), "cut short" in signal.notes[0]) == (900, True)
    assert "PPG" in refusal(write_xdf(path, ("PPG", 64, {"red": DATA}, STAMPS)))
