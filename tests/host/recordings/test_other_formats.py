import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from eegscreen.recordings import channel_names, source_files
from support.recording_files import gaps, read, refusal, wave, write_text, write_with_mne

DATA, OTHER = wave(0), wave(1)
CHANNELS = {"Fp2": OTHER, "Fp1": DATA}
NAMES = ["person.vhdr", "person.set", "person.fif", "person.fif.gz"]


@pytest.fixture
def brainvision(tmp_path):
    return write_with_mne(tmp_path / "person.vhdr", CHANNELS)


@pytest.mark.parametrize("name", NAMES)
def test_values_and_rate_are_those_written(tmp_path, name):
    signal = read(write_with_mne(tmp_path / name, CHANNELS, sfreq=250), "Fp1-Fp2")
    assert_allclose(signal.data, DATA - OTHER, atol=1e-4)
    assert (signal.sfreq, signal.scale_known, signal.notes) == (250, True, ())


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_cut_file_is_refused(tmp_path, name):
    path = write_with_mne(tmp_path / name, CHANNELS)
    path.write_bytes(path.read_bytes()[:600])
    assert "damaged" in refusal(path)


@pytest.mark.parametrize("name", ["person.set", "person.fif"])
def test_boundaries_and_spans_marked_bad_become_gaps(tmp_path, name):
    marks = [(1, 0.5, "BAD_muscle"), (3, 0, "boundary"), (5, 1, "eyes closed")]
    data = read(write_with_mne(tmp_path / name, CHANNELS, marks=marks)).data
    assert gaps(data) == [(256, 128), (768, 1)]


def test_a_channel_marked_bad_is_pointed_out(tmp_path):
    assert "bad" in read(write_with_mne(tmp_path / "a.fif", CHANNELS, bads=["Fp1"])).notes[0]


def test_eeglab_data_in_a_file_of_their_own_are_read_and_count_as_source(tmp_path):
    path = write_with_mne(tmp_path / "person.set", CHANNELS)
    fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
    fields["data"].T.astype("<f4").tofile(tmp_path / "person.fdt")
    savemat(path, fields | {"data": "person.fdt"}, appendmat=False)
    assert_allclose(read(path).data, DATA, atol=1e-4)
    assert [file.name for file in source_files(path)] == ["person.set", "person.fdt"]
    (tmp_path / "person.fdt").unlink()
    assert "missing" in refusal(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_eeglab_data_inside_the_set_are_read_compressed_or_not(tmp_path, compressed):
    path = write_with_mne(tmp_path / "person.set", CHANNELS)
    fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
    savemat(path, fields, appendmat=False, do_compression=compressed)
    assert_allclose(read(path).data, DATA, atol=1e-4)


def test_brainvision_is_named_by_any_of_its_three_files(brainvision):
    files = source_files(brainvision.with_suffix(".eeg"))
    assert [file.suffix for file in files] == [".vhdr", ".eeg", ".vmrk"]
    assert_allclose(read(brainvision.with_suffix(".eeg")).data, DATA, atol=1e-4)


def test_a_renamed_brainvision_set_is_read(brainvision):
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        brainvision.with_suffix(suffix).rename(brainvision.with_name("sub-01" + suffix))
    assert_allclose(read(brainvision.with_name("sub-01.vhdr")).data, DATA, atol=1e-4)


def test_a_copied_header_that_names_another_persons_data_is_refused(brainvision):
    other = write_with_mne(brainvision.with_name("other.vhdr"), {"Fp2": DATA, "Fp1": OTHER})
    other.write_bytes(brainvision.read_bytes())
    assert "DataFile" in refusal(other)


def test_brainvision_with_a_part_missing_or_short_is_refused(brainvision):
    header = brainvision.read_text("utf-8")
    write_text(brainvision, header.replace("NumberOf", "DataPoints=999999\nNumberOf", 1))
    assert "truncated" in refusal(brainvision)
    brainvision.with_suffix(".eeg").rename(brainvision.with_name("moved.eeg"))
    assert "person.eeg, which is missing" in refusal(brainvision)
    assert "moved.vhdr" in refusal(brainvision.with_name("moved.eeg"))


def test_an_eea_file_holds_each_channel_in_turn(tmp_path):
    values = np.arange(16 * 7680) + 0.25
    path = write_text(tmp_path / "a.eea", "".join(f"{value} \r\n" for value in values))
    signal = read(path, "T3")
    assert_array_equal(signal.data, values[4 * 7680 : 5 * 7680])
    assert (signal.sfreq, signal.scale_known) == (128, False)
    assert "122,879 values" in refusal(write_text(path, "1\n" * 122_879), "F7")


def test_what_is_no_file_is_refused(tmp_path):
    (tmp_path / "link.edf").symlink_to("nowhere")
    assert "does not exist" in refusal(tmp_path / "absent.edf")
    assert "datalad get" in refusal(tmp_path / "link.edf")
    assert "folder" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "channel", "position", "sfreq"),
    [
        ("formats/duplicate_channel_labels.edf", "F2", 1, 250),
        ("formats/duplicate_channel_labels.edf", "F1#2", 2, 250),
        ("formats/test_bdf_stim_channel.bdf", "Cz", 2, 500),
        ("formats/test_uneven_samp.edf", "3Hz +5/-5 V", 0, 100),
        ("data/eegmat/Subject00_1.edf", "Fp2", 1, 500),
        ("data/semmelweis/sub-002/eeg/sub-002_task-rest_eeg.edf", "T3", 7, 256),
    ],
)
def test_real_files_agree_with_mnes_own_edf_reader(shared, name, channel, position, sfreq):
    import mne

    expected = mne.io.read_raw(shared / name, verbose="error").get_data([position])[0] * 1e6
    signal = read(shared / name, channel)
    assert_allclose(signal.data, expected, atol=1e-6)
    assert signal.sfreq == sfreq


def test_the_real_slow_channel_keeps_its_rate_and_its_documented_levels(shared):
    signal = read(shared / "formats/test_uneven_samp.edf", "0.2Hz Blk 1/0uV")
    assert (signal.sfreq, set(signal.data.round(6))) == (12.8, {0, 1})


def test_the_real_old_brainvision_file_agrees_with_its_raw_floats(shared):
    path = shared / "formats/test_old_layout_latin1_software_filter.vhdr"
    stored = np.fromfile(path.with_suffix(".eeg"), "<f4").reshape(29, -1)
    data = read(path, "Fz").data
    assert gaps(data) == [(1, 1)]  # its second New Segment marker
    assert_allclose(np.delete(data, 1), stored[2] * 0.1, rtol=1e-6)
    assert len(channel_names(path)) == 24
