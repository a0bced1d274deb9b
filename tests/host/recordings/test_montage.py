import pickle

import pytest
from numpy.testing import assert_allclose

from eegscreen.recordings import MissingChannelError, canonical_channel, read_signal
from support.recording_files import Channel, read, refusal, wave, write_edf

A, B, C = wave(0), wave(1), wave(2)


@pytest.fixture
def stored(tmp_path):
    """A file with A, B and C under the given labels."""

    def write(*labels):
        return write_edf(tmp_path / "person.edf", *map(Channel, labels, (A, B, C)))

    return write


@pytest.mark.parametrize(
    ("label", "reference"),
    [
        ("FP1", None),
        ("Fp1[1]", None),
        ("EEG Fp1-LE", "linked ears"),
        ("EEG FP1-REF", None),
        ("Fp1.", None),
        (" fp1", None),
        ("EEG.Fp1", None),
        ("Fp1-A1", "A1"),
        ("Fp1:M2", "M2"),
        ("Fp1 - AVG", "average"),
        ("Fp1 (uV)", None),
    ],
)
def test_each_spelling_of_a_name_finds_the_channel(stored, label, reference):
    signal = read(stored("Fp10", label, "Fp2"), "fp1")
    assert_allclose(signal.data, B, atol=0.002)
    assert (signal.channel, signal.reference) == ("Fp1", reference)


@pytest.mark.parametrize(("old", "new"), [("T3", "T7"), ("T4", "T8"), ("T5", "P7"), ("T6", "P8")])
def test_old_and_new_names_are_the_same_electrode(stored, old, new):
    assert_allclose(read(stored("Cz", old), new).data, B, atol=0.002)
    assert_allclose(read(stored("Cz", new), old).data, B, atol=0.002)
    assert canonical_channel(f"EEG {old.lower()}-fp1") == f"{new}-Fp1"


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (("Fp1", "Fp2"), A - B),
        (("EEG Fp2-LE", "EEG Fp1-LE"), B - A),
        (("Fp1", "Fp2", "FP1-FP2"), C),
        (("Cz", "EEG Fp2-Fp1"), -B),
        (("Fp1-Cz", "Fp2-Cz"), A - B),
        (("Fp1-F7", "F7-Fpz", "Fpz-Fp2"), A + B + C),
        (("Fp1-A1", "Fp2-A2", "A2-A1"), A - B - C),
    ],
)
def test_a_difference_is_taken_as_stored_or_worked_out(stored, labels, expected):
    signal = read(stored(*labels), "Fp1-Fp2")
    assert_allclose(signal.data, expected, atol=0.005)
    assert (signal.channel, signal.notes) == ("Fp1-Fp2", ())


def test_a_difference_across_two_references_is_pointed_out(stored):
    assert "different references" in read(stored("Fp1-A1", "Fp2-A2"), "Fp1-Fp2").notes[0]


def test_channels_with_no_electrode_names_can_be_subtracted(stored):
    assert_allclose(read(stored("Ch1", "Ch2"), "ch2-ch1").data, B - A, atol=0.005)


def test_a_bipolar_channel_is_not_passed_off_as_its_first_electrode(stored):
    assert "It has Fp1-F7, F7-T7" in refusal(stored("Fp1-F7", "F7-T3"))
    assert "It has Fp1-Fp2" in refusal(stored("Fp1-Fp2"))


def test_a_reference_that_all_channels_share_is_no_part_of_their_names(stored):
    signal = read(stored("O1-Cz", "Fp1-Cz", "O2-Cz"))
    assert (signal.channel, signal.reference) == ("Fp1", "Cz")


def test_a_channel_minus_itself_is_refused(stored):
    with pytest.raises(MissingChannelError, match="always zero"):
        read(stored("T3", "Fp1"), "T3-T7")


def test_duplicate_labels_are_chosen_between_by_the_user(stored):
    path = stored("EEG Fp1-Ref", "EEG Fp2-Ref", "EEG Fp1-Ref")
    assert "--channel Fp1#1 or Fp1#2" in refusal(path)
    assert "duplicate" in refusal(path, "Fp1-Fp2")
    assert_allclose(read(path, "Fp1#2").data, C, atol=0.002)
    assert_allclose(read(path, "Fp1#2-Fp2").data, C - B, atol=0.005)
    assert_allclose(read(path, "Fp2").data, B, atol=0.002)


@pytest.mark.parametrize("dummy", ["-", "", ".", "Status", "ECG"])
def test_dummy_and_other_channels_leave_one_eeg_channel_to_stand_in(stored, dummy):
    signal = read_signal(stored(dummy, "O1", dummy), None, default_channel="Fp1")
    assert_allclose(signal.data, B, atol=0.002)
    assert "O1, stands in for Fp1" in signal.notes[0]


def test_a_lone_channel_answers_to_another_name_only_if_it_has_none(stored):
    assert read(stored("EEG")).channel == "Fp1"
    assert 'no channel "Fp1"' in refusal(stored("O1"))


def test_a_missing_channel_lists_those_there_also_across_processes(stored):
    with pytest.raises(MissingChannelError, match="--channel") as caught:
        read_signal(stored("F7", "F3", "ECG"), None, default_channel="Fp1")
    assert pickle.loads(pickle.dumps(caught.value)).available == ("F7", "F3")
