"""What a file or its events table marks as bad is never taken for EEG."""

import pytest
from edfio import EdfAnnotation
from numpy.testing import assert_allclose

from eegscreen.recordings import edf, source_files, via_mne
from support.recording_files import (
    Channel,
    gaps,
    read,
    wave,
    write_edf,
    write_interrupted,
    write_text,
    write_with_mne,
)

DATA = wave()
MARKS = [(0.75, 0.5, "BAD_ACQ_SKIP"), (5, 1, "eyes closed"), (9.5, 3, "bad blink")]
GAPS = [(192, 128), (2432, 128)]


@pytest.fixture(autouse=True)
def _small_pieces(monkeypatch):
    monkeypatch.setattr(edf, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(via_mne, "_PIECE_VALUES", 256)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_spans_annotated_as_bad_become_gaps(tmp_path, name):
    marks = [EdfAnnotation(*mark) for mark in MARKS]
    data = read(write_edf(tmp_path / name, Channel("Fp1", DATA), annotations=marks)).data
    assert gaps(data) == GAPS
    assert_allclose(data[320:2432], DATA[320:2432], atol=0.01)


def test_a_brainvision_comment_can_mark_a_bad_span(tmp_path):
    path = write_with_mne(tmp_path / "a.vhdr", {"Fp1": DATA}, marks=MARKS[:2])
    assert gaps(read(path).data) == GAPS[:1]


@pytest.mark.parametrize("suffix", [".edf", ".vhdr"])
def test_bad_spans_in_a_bids_events_table_become_gaps(tmp_path, suffix):
    path = tmp_path / f"sub-01_task-rest_eeg{suffix}"
    if suffix == ".edf":
        write_edf(path, Channel("Fp1", DATA))
    else:
        write_with_mne(path, {"Fp1": DATA})
    rows = [("onset", "duration", "trial_type"), ("n/a", "n/a", "start"), *MARKS]
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    events = write_text(tmp_path / "sub-01_task-rest_events.tsv", text, "utf-8-sig")
    assert gaps(read(path).data) == GAPS
    assert events in source_files(path)


def test_a_bad_span_after_a_pause_keeps_its_place(tmp_path):
    path = write_interrupted(tmp_path / "sub-01_eeg.edf", DATA[:1024], [0, 1, 100, 101])
    write_text(tmp_path / "sub-01_events.tsv", "onset\tduration\tvalue\n101\t0.5\tBAD_\n")
    assert gaps(read(path).data) == [(512, 60 * 256), (63 * 256, 128)]
