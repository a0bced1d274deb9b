import datetime
import tracemalloc

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegscreen.errors import InputError
from eegscreen.recordings import read_recording, read_signal, write_kit_edf
from eegscreen_device.constants import LOST
from support.recording_files import (
    Channel,
    gaps,
    patch,
    read,
    refusal,
    wave,
    write_edf,
    write_interrupted,
)

DATA = wave()
RECORDS, RECORD_SECONDS, SIGNALS = 236, 244, 252


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "person.edf", Channel("Fp1", DATA))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "A.EDF", "a.rec", "no-extension"])
def test_values_and_rate_are_those_written(tmp_path, name):
    signal = read(write_edf(tmp_path / name, Channel("O1", -DATA), Channel("Fp1", DATA)))
    assert_allclose(signal.data, DATA, atol=0.002)
    assert (signal.sfreq, signal.scale_known, signal.notes) == (256, True, ())


@pytest.mark.parametrize(
    ("unit", "microvolts"),
    [("uV", 1), ("µV", 1), ("Âµ" + "V", 1), ("UV", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3)],
)
def test_each_unit_is_brought_to_microvolts(tmp_path, unit, microvolts):
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", DATA / microvolts, unit=unit))
    assert_allclose(read(path).data, DATA, atol=0.01)


@pytest.mark.parametrize("unit", ["", "mmHg"])
def test_a_blank_or_foreign_unit_is_an_unknown_scale_until_the_flag_gives_it(tmp_path, unit):
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", DATA / 1000, unit=unit))
    assert not read(path).scale_known
    assert "--unit" in read(path).notes[0]
    assert_allclose(read(path, unit="mV").data, DATA, atol=0.01)


def test_a_stated_unit_that_cannot_be_right_is_pointed_out_and_can_be_overridden(tmp_path):
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", DATA, unit="V"))
    assert "--unit" in read(path).notes[0]
    assert_allclose(read(path, unit="uV").data, DATA, atol=0.01)


def test_accents_nul_padding_and_decimal_commas_in_the_header_are_read(edf):
    patch(edf, 8, "X F 01-JAN-1980 Zoë_Müller".encode("latin-1"))
    patch(edf, 168, b"99.99.99")
    patch(edf, RECORDS, b"10\0\0\0\0\0\0" + b"1,000   ")
    patch(edf, 256, b"Fp1".ljust(16, b"\0") + "Électrode".encode("latin-1"))
    assert_allclose(read(edf).data, DATA, atol=0.002)


@pytest.mark.parametrize("count", [b"-1      ", b"0       "])
def test_an_unfinished_record_count_is_taken_from_the_size(edf, count):
    assert_allclose(read(patch(edf, RECORDS, count)).data, DATA, atol=0.002)


@pytest.mark.parametrize("count", [b"10      ", b"-1      "])
def test_a_cut_last_record_is_left_out_with_a_note(edf, count):
    edf.write_bytes(patch(edf, RECORDS, count).read_bytes()[:-101])
    signal = read(edf)
    assert_allclose(signal.data, DATA[:-256], atol=0.002)
    assert "last record" in signal.notes[0]


def test_bytes_after_the_counted_records_are_not_taken_for_signal(edf):
    edf.write_bytes(edf.read_bytes() + b"trailer " * 200)
    assert len(read(edf).data) == len(DATA)


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (RECORDS, b"99999999", "claims 99,999,999 records and the file holds 10"),
        (RECORD_SECONDS, b"30000   ", "limit is 72 h"),
        (RECORD_SECONDS, b"0       ", "no duration"),
        (RECORD_SECONDS, b"0.000001", "sampling rate"),
        (SIGNALS, b"9999", "limit is 1,024"),
        (SIGNALS, b"2   ", "size does not fit"),
        (SIGNALS, b"many", "must be a number"),
        (256 + 104, b"1       1       ", 'range of "Fp1"'),
        (256 + 216, b"99999999", "truncated"),
    ],
)
def test_an_impossible_header_is_refused_with_its_cause(edf, offset, text, cause):
    assert cause in refusal(patch(edf, offset, text))


@pytest.mark.parametrize(("size", "cause"), [(0, "empty"), (100, "ends"), (300, "ends")])
def test_a_file_that_ends_in_its_header_is_refused(edf, size, cause):
    edf.write_bytes(edf.read_bytes()[:size])
    assert cause in refusal(edf)


def test_each_channel_keeps_its_own_rate(tmp_path):
    fast = wave(1, 5120)
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", DATA), Channel("Fp2", fast, 512))
    assert (read(path).sfreq, read(path, "Fp2").sfreq) == (256, 512)
    assert_allclose(read(path, "Fp2").data, fast, atol=0.002)


def test_a_difference_of_two_rates_is_taken_at_the_lower(tmp_path):
    def sine(hz, sfreq):
        return 20 * np.sin(2 * np.pi * hz * np.arange(10 * sfreq) / sfreq + 0.1)

    channels = Channel("Fp1", sine(10, 256)), Channel("Fp2", sine(7, 512), 512)
    signal = read(write_edf(tmp_path / "a.edf", *channels), "Fp1-Fp2")
    assert_allclose(signal.data[50:-50], (sine(10, 256) - sine(7, 256))[50:-50], atol=0.1)


def test_the_rate_flag_never_overrides_a_header(edf):
    signal = read(edf, rate=500)
    assert signal.sfreq == 256
    assert "--rate 500 is not used" in signal.notes[0]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_pauses_between_records_become_gaps(tmp_path, name):
    starts = [0, 1, 2, 5.5, 6.5, 7.5, 8.5, 9.5, 40_000, 40_001]
    data = read(write_interrupted(tmp_path / name, DATA, starts)).data
    assert gaps(data) == [(3 * 256, 640), (8 * 256 + 640, 60 * 256)]
    assert_allclose(data[~np.isnan(data)], DATA, atol=0.002)


def test_a_file_marked_discontinuous_with_no_pause_has_no_gap(tmp_path):
    assert gaps(read(write_interrupted(tmp_path / "a.edf", DATA, range(10))).data) == []


def test_one_channel_of_a_large_file_is_read_without_holding_the_others(tmp_path):
    channels = [Channel(f"E{i}", DATA[:256]) for i in range(256)]
    path = patch(write_edf(tmp_path / "long.edf", *channels), RECORDS, b"1000    ")
    with path.open("r+b") as file:
        file.truncate(257 * 256 + 1000 * 256 * 512)
    tracemalloc.start()
    samples = len(read(path, "E7").data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 1000 * 256
    assert peak < path.stat().st_size / 3


def test_saturation_of_one_electrode_stays_visible_in_a_difference(tmp_path):
    channels = Channel("Fp1", np.minimum(DATA, 15)), Channel("Fp2", wave(1))
    path = write_edf(tmp_path / "a.edf", *channels)
    assert_array_equal(read(path, "Fp1-Fp2").clipped, DATA > 14.9995)
    assert read(path, "Fp2").clipped is None


def test_the_patients_name_reaches_no_output(tmp_path, cli, model_dir):
    patient = edfio.Patient(name="Zebulon_Quux", birthdate=datetime.date(1961, 5, 2))
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", DATA), patient=patient)
    runs = [cli("inspect", path, "--json"), cli("predict", path, "--model", model_dir)]
    runs.append(cli("inspect", patch(path, 256 + 216, b"Zebulon ")))
    assert [run.code for run in runs] == [0, 0, 2]
    assert not any(word in run.out + run.err for run in runs for word in ("Zebulon", "1961"))


def test_kit_counts_and_lost_samples_survive_the_round_trip(tmp_path):
    counts = np.random.default_rng(0).integers(0, 4096, 700).astype(np.uint16)
    counts[[0, 1, 300]] = 0, 4095, 2000 | LOST
    write_kit_edf(tmp_path / "kit.edf", counts, channel="Fp1-Fp2")
    signal = read_signal(tmp_path / "kit.edf", None, default_channel="Fp1")
    assert_array_equal(signal.data, np.where(counts > 4095, np.nan, counts))
    assert (signal.adc_counts, signal.sfreq, signal.channel) == (True, 256, "Fp1-Fp2")
    assert edfio.read_edf(tmp_path / "kit.edf").signals[0].data[1] == 4095


def test_a_newer_kit_recording_is_refused(tmp_path):
    path = tmp_path / "kit.edf"
    write_kit_edf(path, [1, 2, 3], channel="Fp1")
    path.write_bytes(path.read_bytes().replace(b"eegscreen-kit-1", b"eegscreen-kit-2"))
    assert "Upgrade" in refusal(path)


def test_all_channels_means_the_scalp_electrodes(tmp_path):
    labels = "EEG T3-REF", "EEG FP1-REF", "EEG Cz-REF", "EEG A1-REF", "ECG", "-"
    path = write_edf(tmp_path / "a.edf", *(Channel(x, wave(i)) for i, x in enumerate(labels)))
    recording = read_recording(path)
    assert recording.ch_names == ("T7", "Fp1", "Cz")
    assert_allclose(recording.data, [wave(0), wave(1), wave(2)], atol=0.002)
    with pytest.raises(InputError, match="no EEG channel"):
        read_recording(path, [])
