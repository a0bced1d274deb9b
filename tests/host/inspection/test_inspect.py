import numpy as np
import pytest
from matplotlib.image import imread

from eegscreen.synthetic import synthetic_eeg
from support.cohort_trees import write_aszed
from support.recording_files import Channel, table, write_edf, write_text

EEG = synthetic_eeg(np.random.default_rng(0), seconds=40)


@pytest.fixture
def partly_flat(tmp_path):
    data = EEG.copy()
    data[10 * 256 : 20 * 256] = 0
    channels = (
        Channel("ECG", EEG),
        Channel("EEG T3-LE", EEG),
        Channel("EEG FP1-LE", data / 1e3, unit="mV"),
    )
    return write_edf(tmp_path / "person.edf", *channels)


def test_a_recording_is_described_by_what_was_read(cli, partly_flat):
    [found] = cli("inspect", partly_flat, "--json").json
    expected = {"channels": ["T7", "Fp1"], "channel": "Fp1", "sfreq": 256, "unit": "mV"}
    expected |= {"reference": "linked ears", "seconds": 40, "usable_seconds": 30, "reason": None}
    assert {key: found[key] for key in expected} == expected
    assert cli("inspect", partly_flat, "--channel", "t3", "--json").json[0]["usable_seconds"] == 40
    assert "Not EEG     ECG" in cli("inspect", partly_flat).out


def test_the_picture_shades_the_rejected_stretch_and_no_other(cli, partly_flat, tmp_path):
    assert cli("inspect", partly_flat, "--plot", tmp_path / "trace.png").code == 0
    pixels = imread(tmp_path / "trace.png")
    row = pixels[len(pixels) // 8]
    blue = np.flatnonzero(row[:, 2] - row[:, 0] > 0.2) / len(row)
    assert (blue.min(), blue.max()) == pytest.approx((0.27, 0.55), abs=0.04)


def test_a_picture_of_an_unknown_kind_is_refused_and_not_written(cli, partly_flat):
    before = partly_flat.read_bytes()
    run = cli("inspect", partly_flat, "--plot", partly_flat)
    assert (run.code, partly_flat.read_bytes()) == (2, before)


def test_a_recording_too_short_for_a_segment_is_still_shown(cli, tmp_path):
    path = write_text(
        tmp_path / "a.csv", table({"subject": [1] * 9, "label": [0] * 9, "O1": EEG[:9]})
    )
    assert "--rate" in cli("inspect", path).err
    [found] = cli("inspect", path, "--rate", 256, "--plot", tmp_path / "a.svg", "--json").json
    assert (found["channel"], found["reason"]) == ("O1", "too_short")


def test_a_cohort_is_described_with_its_devices_and_its_unreadable_file(cli, tmp_path):
    write_aszed(tmp_path, {1: ("Patient", [1]), 2: ("Patient", [1, 2]), 3: ("Control", [3])})
    broken = write_text(next(tmp_path.rglob("subject_3/2/Phase 4.edf")), "")
    [found] = cli("inspect", tmp_path, "--json").json
    assert [found[key] for key in ("subjects", "patients", "controls", "files")] == [3, 2, 1, 15]
    assert (found["rates"], found["seconds"]) == ({"200": 8, "256": 7}, 75)
    assert found["devices"] == {
        "Contec KT-2400": {"patients": 2, "controls": 0},
        "Discovery 24E": {"patients": 1, "controls": 1},
    }
    assert [person["reason"] for person in found["people"]] == [None, None, "too_short"]
    assert [skipped["file"] for skipped in found["skipped"]] == [str(broken)]
    assert "3: 2 patients, 1 controls" in cli("inspect", tmp_path).out


def test_a_manifest_is_told_from_a_recording_even_with_a_column_missing(cli, partly_flat, tmp_path):
    path = write_text(tmp_path / "list.csv", "file,subject,label,age\nperson.edf,1,case,30\n")
    assert cli("inspect", path, "--patient-label", "case", "--json").json[0]["patients"] == 1
    assert (
        'no channel "O1"' in cli("inspect", path, "--patient-label", "case", "--channel", "O1").err
    )
    write_text(path, "file,subject,age\nperson.edf,1,30\n")
    assert "no label column" in cli("inspect", path).err


def test_every_awkward_real_file_is_understood(cli, shared):
    found = [
        cli("inspect", path, "--json").json[0] for path in sorted((shared / "formats").iterdir())
    ]
    assert [(f["format"], f["sfreq"], round(f["seconds"])) for f in found] == [
        ("EDF+C", 250, 10),
        ("BDF", 500, 10),
        *[("BrainVision", 250, 1)] * 3,
        ("EDF", 100, 110),
    ]
