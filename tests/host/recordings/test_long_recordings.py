"""Working in pieces gives what working on the whole gives, and holds far less."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile
from scipy.signal import resample_poly

from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES, digitise
from eegscreen.recordings import edf, read_signal, reading, resampling, via_mne
from eegscreen.recordings.resampling import bridge_gaps, join, ratio_of_rates, resample
from support.recording_files import Channel, table, wave, write_edf, write_interrupted, write_text

PILL = PROFILES["exg-pill"]


@pytest.mark.parametrize("sfreq", [100, 173.61, 250, 256, 1450, 44_100])
def test_pieces_of_any_length_give_exactly_what_numpy_and_scipy_give_for_the_whole(sfreq):
    data = wave(0, 30_000)
    for start, end in ((0, 40), (700, 701), (5000, 9000), (29_990, 30_000)):
        data[start:end] = np.nan
    known, ratio = np.flatnonzero(np.isfinite(data)), ratio_of_rates(256, sfreq)
    whole = np.interp(np.arange(len(data)), known, data[known])
    expected = resample_poly(whole, *ratio.as_integer_ratio(), window=("kaiser", 9), padtype="edge")
    pieces = np.split(data, [1, 20, 701, 3000, 6000, 7000, 9000, 20_000, 29_995])
    assert_array_equal(join(resample(bridge_gaps(pieces), ratio)), expected)


def test_the_front_end_gives_the_same_counts_in_small_pieces(tmp_path, monkeypatch):
    data = np.clip(wave(0, 20_000), -35, 35)
    data[9000:9100] = np.nan
    path = write_text(
        tmp_path / "a.csv", table({"time": np.arange(20_000) / 500, "Fp1 (adc)": data})
    )
    expected = digitise(read_signal(path, "Fp1"), PILL).counts
    for module in ("frontend", "recordings.resampling"):
        monkeypatch.setattr(f"eegscreen.{module}.PIECE_SAMPLES", 512)
    assert_array_equal(digitise(read_signal(path, "Fp1"), PILL).counts, expected)


@pytest.fixture
def all_are_long(monkeypatch):
    monkeypatch.setattr(reading, "LONG_SAMPLES", 1000)
    monkeypatch.setattr(resampling, "PIECE_SAMPLES", 2048)
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 10_000)


@pytest.mark.parametrize("sfreq", [200, 256, 1000])
@pytest.mark.parametrize("channel", ["Fp1", "Fp2-Fp1"])
def test_a_long_recording_gives_the_counts_of_a_short_one(tmp_path, all_are_long, sfreq, channel):
    clipped = np.minimum(wave(0, 40 * sfreq), 25) / 1000 + 3
    channels = Channel("Fp1", clipped, sfreq, "mV"), Channel("Fp2", wave(1, 40 * sfreq), sfreq)
    path = write_edf(tmp_path / "a.edf", *channels)
    whole, shrunk = read_signal(path, channel), read_signal(path, channel, shrink=True)
    assert (shrunk.sfreq, shrunk.stored_sfreq or shrunk.sfreq) == (min(sfreq, 256), sfreq)
    assert shrunk.clipped.any()
    expected, counts = (digitise(signal, PILL).counts for signal in (whole, shrunk))
    # A clipped sample that lies between two new ones may be marked on either.
    free = (expected < 4095) & (counts < 4095)
    assert np.mean(counts[free] == expected[free]) > 0.999
    assert np.mean(counts == 4095) == pytest.approx(np.mean(expected == 4095), rel=0.1)


def test_a_long_recording_keeps_its_gaps(tmp_path, all_are_long):
    path = write_interrupted(tmp_path / "a.edf", wave(0, 256 * 60), [*range(30), *range(45, 75)])
    whole, shrunk = read_signal(path, "Fp1"), read_signal(path, "Fp1", shrink=True)
    assert_allclose(shrunk.data, whole.data, atol=1e-9)
    assert shrunk.notes == whole.notes


def test_counts_that_wrap_late_in_a_long_recording_are_refused(tmp_path, all_are_long):
    counts = wave(0, 20_000) * 10 + np.linspace(30_000, 33_000, 20_000)
    wavfile.write(path := tmp_path / "a.wav", 256, counts.astype(int).astype(np.int16))
    with pytest.raises(InputError, match="wrapped around"):
        read_signal(path, None, shrink=True)


@pytest.mark.parametrize(("in_struct", "compressed"), [(True, False), (True, True), (False, True)])
def test_the_samples_inside_a_set_file_are_never_held_whole(
    tmp_path, monkeypatch, in_struct, compressed
):
    def save(path, data):
        names = np.array([(f"E{n}",) for n in range(255)] + [("Fp1",)], [("labels", object)])
        fields = {"setname": "a", "nbchan": 256, "pnts": data.shape[1], "trials": 1, "srate": 256.0}
        fields |= {"xmin": 0.0, "data": data, "icaact": data[:9], "chanlocs": names, "event": []}
        savemat(path, {"EEG": fields} if in_struct else fields, do_compression=compressed)
        return path

    data = np.zeros((256, 16_000), np.float32)
    data[-1] = wave(0, 16_000)
    monkeypatch.setattr(via_mne, "_PIECE_VALUES", 2**17)
    read_signal(save(tmp_path / "imports.set", data[:, :600]), "Fp1")
    path = save(tmp_path / "a.set", data)
    tracemalloc.start()
    signal = read_signal(path, "Fp1")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(signal.data, data[-1], atol=1e-9)
    assert peak < data.nbytes / 2
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="cut short"):
        read_signal(path, "Fp1")


def test_a_long_wav_is_scored_in_less_memory_than_twice_its_size(tmp_path, cli):
    counts = np.resize((wave(0, 100_003) * 100).astype(np.int16), 12_000_000)
    wavfile.write(path := tmp_path / "a.wav", 10_000, counts)
    tracemalloc.start()
    digitised = digitise(read_signal(path, None, shrink=True), PILL)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(digitised.counts), peak < 2 * counts.nbytes) == (1200 * 256, True)
    [found] = cli("inspect", path, "--json").json
    assert (found["sfreq"], found["seconds"]) == (10_000, 1200)
