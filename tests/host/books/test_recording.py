import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

from eegscreen import books
from eegscreen.books.collecting import save_signal
from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES
from eegscreen.kit import Status
from eegscreen.kit.dataset import plan_recording, save_recording
from eegscreen.recordings import read_signal
from eegscreen.recordings.kit import read_kit_header, write_kit_edf
from eegscreen_device.constants import LOST
from support.study import Study, kept_signal


def record(out, level=2000, **options):
    destination = plan_recording(out, **options)
    save_recording(destination, np.full(512, level, np.uint16), channel="Fp1", kit="kit-a")
    return destination.path


def test_recordings_in_a_folder_make_a_cohort(tmp_path):
    for subject, label in [("P1", "patient"), ("C1", "control"), ("P1", "patient")]:
        record(tmp_path, subject=subject, label=label)
    entries = load_cohort(tmp_path / "manifest.csv").entries
    assert sorted((e.path.name, e.subject, e.label, e.device) for e in entries) == [
        ("C1_01.edf", "C1", 0, "kit-a"),
        ("P1_01.edf", "P1", 1, "kit-a"),
        ("P1_02.edf", "P1", 1, "kit-a"),
    ]


def test_a_manifest_from_a_spreadsheet_keeps_its_bytes_columns_and_separator(tmp_path):
    manifest = tmp_path / "people.csv"
    before = "\ufeffSubject;age;Label;File\r\nC1;31;control;old.edf".encode()
    manifest.write_bytes(before)
    record(tmp_path / "site" / "a.edf", subject="P1", label="patient", manifest=manifest)
    assert manifest.read_bytes() == before + b"\r\nP1;;patient;site/a.edf\r\n"


@pytest.mark.parametrize(
    ("out", "options", "message"),
    [
        ("P1_01.edf", {}, "exists already"),
        ("P1_01.edf/more", {}, "no writable folder"),
        ("", {"subject": "P1", "label": "control"}, "has P1 as a patient"),
        ("", {"subject": "P2", "label": "ill"}, "patient or control"),
        ("", {"subject": "../P2"}, "cannot be a subject's code"),
        ("", {"subject": "NA"}, "empty cell"),
        ("", {"subject": "7"}, "has 007"),
        ("", {"label": "control"}, "--subject"),
    ],
)
def test_mistakes_are_refused_before_anything_is_recorded(tmp_path, out, options, message):
    record(tmp_path, subject="P1", label="patient")
    record(tmp_path, subject="007")
    with pytest.raises(InputError, match=message):
        plan_recording(tmp_path / out, **options)


@pytest.mark.parametrize("content", [b"name,score\n", b"\xff\xfe\x00", b"\xef\xbb\xbf"])
def test_a_file_that_is_no_manifest_is_refused(tmp_path, content):
    (tmp_path / "manifest.csv").write_bytes(content)
    with pytest.raises(InputError, match="--manifest"):
        plan_recording(tmp_path, subject="P1", label="patient")


def test_recordings_that_end_at_the_same_moment_all_get_a_file_and_a_row(tmp_path):
    def save(destination):
        counts = np.full(512, 2000, np.uint16)
        return books.save_recording(destination, counts, channel="Fp1", kit="kit-a").path.name

    planned = [plan_recording(tmp_path, subject=f"P{n % 3}", label="control") for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        names = list(pool.map(save, planned))
    assert sorted(entry.path.name for entry in load_cohort(tmp_path).entries) == sorted(set(names))
    assert len(set(names)) == 6


def test_a_label_that_was_left_open_can_be_typed_into_the_manifest(study):
    record(study.folder, subject="P1")
    record(study.folder, subject="P2", label="patient")
    study.manifest.write_text("file,subject,label\nP1_01.edf,P1,control\nP2_01.edf,P2,\n")
    record(study.folder, subject="P3", label="patient")
    assert study.people() == "P1 control, P2 -, P3 patient"


@pytest.mark.parametrize("earlier_version", [False, True])
def test_two_laptops_recordings_of_one_name_both_outlive_a_merge(study, tmp_path, earlier_version):
    def levels():
        entries = load_cohort(study.folder).entries
        return sorted((read_signal(e.path, None).data[0], e.subject) for e in entries)

    other = Study(tmp_path / "laptop")
    for laptop, level in ((study, 1000), (other, 3000)):
        if earlier_version:
            write_kit_edf(laptop.folder / "P1_01.edf", np.full(512, level), channel="Fp1")
            laptop.manifest.write_text("file,subject,label,device\nP1_01.edf,P1,control,kit-a\n")
        else:
            record(laptop.folder, level, subject="P1", label="control")
    study.give("file,subject,label\nP1_01.edf,A1,patient\n")
    for _ in range(2):
        shutil.copytree(other.folder, study.folder, dirs_exist_ok=True)
        assert levels() == [(1000, "A1"), (3000, "P1")]
        assert study.refresh().problems == ()
        assert sorted(study.column("file")) == sorted(p.name for p in study.folder.rglob("*.edf"))
        assert levels() == [(1000, "A1"), (3000, "P1")]
    books.withdraw(study.folder, "A1")
    assert (levels(), study.holds(np.full(99, 1000, "<i2").tobytes())) == ([(3000, "P1")], [])


@pytest.mark.parametrize("again", [False, True])
def test_a_recording_that_was_deleted_by_hand_leaves_no_copy(study, again):
    record(study.folder, 1000, subject="P1").unlink()
    record(study.folder, subject="P1") if again else study.refresh()
    assert study.holds(np.full(99, 1000, "<i2").tobytes()) == []
    assert "file_missing" in study.problems()


@pytest.mark.parametrize("code", ["P=1/x", "X", None, "x" * 32])
def test_a_collected_file_stands_alone_and_marks_what_was_lost(study, tmp_path, code):
    counts = np.random.default_rng(0).integers(0, 4096, 768).astype(np.uint16)
    counts[[0, 301, 302, 303, 767]] = LOST
    profile = PROFILES["npg-lite"]
    facts = {"adc": profile.adc, "front_end": profile.as_json(), "mains_hz": 60, "counts": counts}
    signal = kept_signal("Ward 3, the east one", 999_999_999, code, **facts)
    time = datetime(2031, 2, 3, 4, 5, 6, tzinfo=UTC)
    signal = replace(signal, channel="Fp1-TP9", entry=replace(signal.entry, time=time))
    path = study.folder / save_signal(study.folder, signal)[0]
    written = path.stat().st_ino, path.read_bytes()
    save_signal(study.folder, signal)
    assert (path.stat().st_ino, path.read_bytes()) == written

    (tmp_path / "alone").mkdir()
    path = path.rename(tmp_path / "alone" / path.name)
    (s,) = books.read_books(path.parent).sessions
    assert (s.kit, s.board, s.seq) == (signal.entry.kit, signal.board, 999_999_999)
    assert (s.code, s.time, s.channel, s.mains_hz) == (code, time, "Fp1-TP9", 60)
    assert s.front_end == profile
    back = read_signal(path, None)
    np.testing.assert_array_equal(back.data, np.where(counts == LOST, np.nan, counts))
    assert back.adc == profile.adc
    marks = mne.io.read_raw_edf(path, verbose="warning").annotations
    spans = [(round(m["onset"] * 256), round(m["duration"] * 256), m["description"]) for m in marks]
    assert spans == [(at, n, "BAD_ACQ_SKIP") for at, n in ((0, 1), (301, 3), (767, 1))]


def test_a_streamed_file_has_the_kits_facts_and_marks_its_padding(tmp_path):
    plain = dict.fromkeys(("state", "fault", "self_test", "seconds", "display", "ble"))
    status = Status(name="k", board="0a0b", adc="esp32-c3", mains_hz=50, **plain)
    destination = plan_recording(tmp_path / "a.edf")
    books.save_recording(destination, np.full(300, 2000, np.uint16), channel="Fp2", kit=status)
    channel, origin = read_kit_header(destination.path)
    assert (channel, origin.board, origin.adc, origin.mains_hz) == ("Fp2", "0a0b", "esp32-c3", 50)
    (mark,) = mne.io.read_raw_edf(destination.path, verbose="error").annotations
    assert (round(mark["onset"] * 256), round(mark["duration"] * 256)) == (300, 212)
    assert len(read_signal(destination.path, None).data) == 300
    assert not books.is_study(tmp_path)
