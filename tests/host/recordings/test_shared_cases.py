"""Files with the layouts of public ones that were once misread, and the right answer for each."""

import gzip

import numpy as np
import pytest

from eegscreen.recordings import channel_names
from support.recording_files import gaps, read, refusal


@pytest.fixture
def devices(shared):
    return shared / "device-files/more"


@pytest.fixture
def tables(shared):
    return shared / "cohort-files"


@pytest.fixture
def probability(cli):
    return lambda *args: cli("predict", *args, "--json").json[0]["probability"]


@pytest.mark.parametrize(
    ("name", "channels", "sfreq", "seconds", "deviation"),
    [
        ("eximia_a.nxe", None, 1450, 1.5, 7.61),
        ("lsl_chunks_a.xdf", ("Fp1",), 250, 60, None),
        ("bci2000_a.dat", ("Fp1", "Fp2"), 160, 60, 9.56),
        ("neuroscan_a.cnt", ("Fp1", "Fp2"), 400, 60, 16.9),
        ("swapped_rows_a.csv", None, 125, 24, None),
    ],
)
def test_the_rate_the_length_and_the_size(devices, name, channels, sfreq, seconds, deviation):
    names = channel_names(devices / name)
    signal = read(devices / name, names[0])
    assert (signal.sfreq, len(signal.data), gaps(signal.data)) == (sfreq, sfreq * seconds, [])
    assert channels in (None, names)
    assert deviation is None or signal.data.std() == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize(
    ("name", "ending", "flags"),
    [
        ("swapped_rows_a.csv", "csv", "--channel Ch1"),
        ("swapped_rows_a.csv", "csv", "--channel Ch1 --rate 125"),
        ("emotiv_edf_a.edf", "csv", "--channel AF3"),
        ("bci2000_a.dat", "edf", ""),
        ("neuroscan_a.cnt", "cnt", ""),
        ("persyst_a.lay", "lay", ""),
    ],
)
def test_the_result_is_that_of_the_same_signal_in_a_plain_form(
    devices, probability, name, ending, flags
):
    path = devices / name
    expected = probability(devices / f"{path.stem}_twin.{ending}", *flags.split())
    assert expected is not None
    assert probability(path, *flags.split()) == pytest.approx(expected, abs=0.02)


def test_emotivs_edf_has_two_channels_and_two_gaps(devices):
    path = devices / "emotiv_edf_a.edf"
    signal = read(path, "AF3")
    assert (channel_names(path), signal.sfreq, len(signal.data)) == (("AF3", "AF4"), 128, 45 * 128)
    assert (len(gaps(signal.data)), round(np.isnan(signal.data).sum() / 128, 2)) == (2, 1.28)


def test_a_plotters_pairs_are_read(devices):
    data = read(devices / "plotter_pairs_a.txt", "raw", rate=256).data
    assert (np.isfinite(data).sum(), data[:2].tolist()) == (20 * 256, [581, 552])


def test_files_with_no_readable_eeg_are_refused_as_what_they_are(devices, cli):
    assert "Curry" in refusal(devices / "curry7_a.dat")
    assert "no raw EEG" in refusal(devices / "emotiv_no_eeg_a.csv")
    run = cli("predict", devices / "slow_edf_a.edf")
    assert (run.code, "too slow for EEG" in run.err, "--rate" in run.err) == (2, True, False)


def test_wrapped_counts_give_the_result_of_the_signed_ones(tables, probability):
    flags = ("--rate", 250, "--channel", "Ch1")
    expected = probability(tables / "clean/wrapped_a.txt", *flags, "--unit", "counts")
    assert probability(tables / "wrapped_a.txt", *flags) == expected
    assert expected == pytest.approx(0.618, abs=0.02)


def test_four_people_get_no_verdict(tables):
    assert '"subject"' in refusal(tables / "many_people_a.csv", rate=128)


def test_no_segment_spans_two_trials(tables):
    data = read(tables / "trials_a.csv", "Ch4", rate=256).data
    assert gaps(data) == [(769 * k - 1, 1) for k in range(1, 10)]


def test_moscows_layout_under_another_ending_says_how_to_read_it(tables, tmp_path, probability):
    path = tmp_path / "stacked_a.txt"
    path.write_bytes(gzip.decompress((tables / "stacked_a.txt.gz").read_bytes()))
    for channel in (None, "F7"):
        assert "rename it to end in .eea" in refusal(path, channel, rate=128)
    renamed = path.rename(path.with_suffix(".eea"))
    assert probability(renamed, "--channel", "F7") == pytest.approx(0.446, abs=0.02)


def test_a_signal_that_is_too_large_names_the_flag_that_reads_it(tables, cli, probability):
    args = (tables / "too_large_a.csv", "--rate", 128, "--channel", "F7")
    run = cli("predict", *args)
    assert "--unit counts" in run.out + run.err
    assert probability(*args, "--unit", "counts") == pytest.approx(0.205, abs=0.02)


def test_a_matlab_array_is_read(tables, cli):
    [found] = cli("inspect", tables / "array_a.mat", "--json").json
    assert (len(found["channels"]), found["seconds"], found["sfreq"]) == (2, 30, 256)
