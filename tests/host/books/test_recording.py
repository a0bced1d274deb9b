import numpy as np
import pytest

from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.kit.dataset import plan_recording, save_recording


def record(out, **options):
    destination = plan_recording(out, **options)
    save_recording(destination, np.full(512, 2000, np.uint16), channel="Fp1", kit="kit-a")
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
        ("", {"label": "control"}, "--subject"),
    ],
)
def test_mistakes_are_refused_before_anything_is_recorded(tmp_path, out, options, message):
    record(tmp_path, subject="P1", label="patient")
    with pytest.raises(InputError, match=message):
        plan_recording(tmp_path / out, **options)


@pytest.mark.parametrize("content", [b"name,score\n", b"\xff\xfe\x00", b"\xef\xbb\xbf"])
def test_a_file_that_is_no_manifest_is_refused(tmp_path, content):
    (tmp_path / "manifest.csv").write_bytes(content)
    with pytest.raises(InputError, match="--manifest"):
        plan_recording(tmp_path, subject="P1", label="patient")
