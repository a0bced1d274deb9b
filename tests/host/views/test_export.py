import csv
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from eegscreen.bids_export import export_bids
from eegscreen.bids_export.names import subject_labels
from eegscreen.books import amend, collect
from eegscreen.cohorts import load_cohort
from eegscreen.cohorts.people import person_key
from eegscreen.frontend import PROFILES, save_front_end
from eegscreen.kit import connect
from eegscreen.recordings import read_signal, write_kit_edf
from eegscreen.scoring import predict
from eegscreen.synthetic import write_edf
from eegscreen.training import evaluate, train
from eegscreen_device.constants import LOST
from support.board import fast_kit
from support.firmware import PATIENCE_S
from support.generated import QUICK, warnings_of
from support.signals import counts, eeg
from support.study_folders import add_session, give_sheet, snapshot

pytestmark = pytest.mark.usefixtures("brief_checks")
CODES = ["P-01", "P01", "p.01", *(f"P{i:02d}" for i in range(4, 14))]
GAP = slice(5 * 256 + 7, 5 * 256 + 39)


def lose(counts):
    counts[GAP] = LOST
    return counts


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Thirteen people on two boards. P13 has no label, P04 came twice, and GONE withdrew."""
    folder, rows = tmp_path_factory.mktemp("export") / "study", []
    for i, code in enumerate([*CODES, "P04", "GONE"]):
        kit, front_end = (("north", "exg-pill"), ("south", "npg-lite"))[i // 2 % 2]
        data = eeg(24.5, i, patient=i % 2 == 1, effect=0.5)
        add_session(
            folder, i + 1, code, data=data, kit=kit, day=i, front_end=PROFILES[front_end], edit=lose
        )
    for i, code in enumerate(CODES[:-1]):
        own = {"age": 80 + i, "sex": "fmx"[i % 3], "medication": ("", "clozapine à 25 mg")[i % 2]}
        kept = {"consented": "2026-02-11", "probability": "0.77"}
        rows.append({"code": code, "label": ("control", "patient")[i % 2], **own, **kept})
    give_sheet(folder, rows, keep=["medication", "consented", "probability"])
    amend(folder, subject="P04", same_person=True)
    amend(folder, subject="GONE", label="withdrawn")
    return folder


@pytest.fixture(scope="module")
def bids(study):
    return export_bids(study, study.with_name("bids")).out


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def only(folder, pattern):
    (path,) = folder.rglob(pattern)
    return path


def validator_errors(folder):
    program = Path(sys.executable).with_name("bids-validator-deno")
    run = subprocess.run([program, folder, "--format", "json"], capture_output=True, check=False)
    issues = json.loads(run.stdout)["issues"]["issues"]
    return [issue for issue in issues if issue["severity"] == "error"]


def test_the_official_validator_passes_the_export(bids):
    assert validator_errors(bids) == []


@pytest.mark.sweep
def test_the_validator_passes_it_with_dates_and_notices_a_fault(study, tmp_path):
    export_bids(study, tmp_path, dates=True)
    assert validator_errors(tmp_path) == []
    only(tmp_path, "sub-P05_*_eeg.json").write_text("{}")
    assert validator_errors(tmp_path)


def test_predict_gives_each_exported_file_what_it_gives_the_original(study, bids, model, tmp_path):
    originals, exported = (load_cohort(folder).entries for folder in (study, bids))
    pairs = zip(*(sorted(e, key=lambda e: e.subject) for e in (originals, exported)), strict=True)
    for original, copy in pairs:
        alone = shutil.copy(copy.path, tmp_path / "alone.edf")
        results = [predict(path, model) for path in (original.path, copy.path, alone)]
        assert results[0].probability is not None
        assert len({repr(replace(result, file=None, notes=())) for result in results}) == 1


def test_train_gives_the_export_what_it_gives_the_folder(study, bids):
    on_folder, on_export = (train(load_cohort(path), "Fp1", QUICK) for path in (study, bids))
    assert on_export.model.classifier == on_folder.model.classifier
    for key in ("subjects", "auc", "auc_ci", "brier", "confusion", "verdicts", "leave_one_out"):
        assert on_export.metrics[key] == on_folder.metrics[key]
    assert "by medication" in warnings_of(on_export)["metadata_confound"]
    # The export of a study is no other cohort.
    assert "12 of" in warnings_of(evaluate(load_cohort(bids), on_folder.model))["training_overlap"]


def test_it_leaves_out_the_withdrawn_the_scores_and_the_dates(bids):
    everything = b"".join(
        content[:768] if path.suffix == ".edf" else content
        for path, content in snapshot(bids).items()
    )
    assert not re.search(rb"GONE|probability|0\.77|2026|\.03\.26", everything)
    people = table(bids / "participants.tsv")
    assert sorted(row["code"] for row in people) == sorted(CODES)
    assert len({row["participant_id"].lower() for row in people}) == len(CODES)
    explained = json.loads((bids / "participants.json").read_text("utf-8"))
    assert list(people[0]) == ["participant_id", *explained]


@pytest.mark.parametrize(
    ("column", "cell", "is_date"),
    [
        ("visit date", "46083", True),
        ("DOB", "19840302", True),
        ("born", "30743", True),
        ("remarks", "seen on 2026-03-02", True),
        ("remarks", "came back on 2 March 2026", True),
        ("dosing", "1-0-1", False),
        ("postcode", "46083", False),
    ],
)
def test_a_kept_column_of_dates_is_left_out_however_it_is_written(tmp_path, column, cell, is_date):
    add_session(tmp_path / "study", 1, "P1")
    give_sheet(tmp_path / "study", [{"code": "P1", "label": 1, column: cell}], keep=[column])
    out = export_bids(tmp_path / "study", tmp_path / "bids").out
    assert (cell not in (out / "participants.tsv").read_text()) == is_date


def test_the_export_takes_the_same_states_of_the_eyes_as_the_folder(tmp_path):
    folder, rows = tmp_path / "study", []
    for seq, (code, eyes) in enumerate([("A", "closed"), ("A", "open"), ("B", "open")], 1):
        add_session(folder, seq, code)
        rows.append({"kit": "north", "seq": seq, "label": 1, "condition": f"eyes {eyes}"})
    give_sheet(folder, rows)
    for data in (folder, export_bids(folder, tmp_path / "bids").out):
        taken = [(entry.subject, entry.condition) for entry in load_cohort(data).entries]
        assert taken == [("A", "eyes closed"), ("B", "eyes open")]


def test_dates_are_kept_when_asked_for(study, tmp_path, cli):
    assert cli("export", study, "--out", tmp_path, "--dates", "--json").json
    assert table(only(tmp_path, "sub-P05_*scans.tsv"))[0]["acq_time"] == "2026-03-06T10:05:00Z"
    raw = mne.io.read_raw_edf(only(tmp_path, "sub-P05_*.edf"), verbose="error")
    assert raw.info["meas_date"].isoformat() == "2026-03-06T10:05:00+00:00"


def alpha_power(microvolts, sfreq=256):
    hz, power = welch(microvolts, sfreq, nperseg=2 * sfreq)
    return power[(hz >= 8) & (hz < 13)].sum()


def opened_by_mne(path):
    """As MNE-Python reads the file by itself, and as MNE-BIDS reads it with its sidecars."""
    with mne.utils.use_log_level("error"):
        return mne.io.read_raw_edf(path), mne_bids.read_raw_bids(
            mne_bids.get_bids_path_from_fname(path)
        )


@pytest.mark.parametrize("person", [4, 6], ids=["exg-pill", "npg-lite"])
def test_mne_reads_microvolts_and_the_lost_and_padded_spans(bids, person):
    path = only(bids, f"sub-{CODES[person]}_*.edf")
    went_in = alpha_power(eeg(24.5, person, patient=False, effect=0.5))
    for raw in opened_by_mne(path):
        assert alpha_power(1e6 * raw.get_data()[0]) == pytest.approx(went_in, rel=0.15)
        assert set(raw.annotations.description) == {"BAD_ACQ_SKIP"}
        skipped = np.isnan(raw.get_data(reject_by_annotation="NaN", verbose="error")[0])
        assert np.flatnonzero(skipped).tolist() == [*range(GAP.start, GAP.stop), *range(6272, 6400)]
        assert (raw.info["highpass"], raw.info["lowpass"], raw.ch_names) == (1, 48, ["Fp1"])
    assert raw.info["line_freq"] == 50


def test_mne_gets_the_alpha_power_that_went_into_a_virtual_kit(model, recording, tmp_path, cli):
    with fast_kit(recording, model, settings={"keep_signals": True}) as board:
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            board.stall(125, at=20.3)
            kit.screen(seconds=30)
        assert cli("collect", "--out", tmp_path / "study", "--port", board.port, "--json").json
    (done,) = cli("export", tmp_path / "study", "--out", tmp_path / "bids", "--json").json
    assert done["gain"] == {"measured": 0, "assumed": 1}
    went_in = alpha_power(read_signal(recording, "Fp1").data[: 35 * 256])
    for raw in opened_by_mne(only(tmp_path / "bids", "*.edf")):
        spectrum = raw.compute_psd(fmin=8, fmax=12.5, n_fft=512, verbose="error")
        assert 1e12 * spectrum.get_data().sum() == pytest.approx(went_in, rel=0.25)
        # MNE-BIDS lists a span twice: from the file, and from events.tsv.
        assert raw.annotations.duration == pytest.approx(0.125, abs=0.01)
        assert raw.annotations.onset[0] == pytest.approx(20.3, abs=0.05)


def test_a_released_folder_says_that_its_gain_is_assumed_until_one_is_given(tmp_path, cli):
    study, bids = tmp_path / "study", tmp_path / "bids"
    write_kit_edf(study / "a.edf", counts(eeg(20), "exg-pill-1000"), channel="Fp1-TP9")
    (study / "manifest.csv").write_text(
        "file,subject,label,device\na.edf,Åsa 1,patient,kit\n", "utf-8"
    )
    assert "gain_assumed" in cli("export", study, "--out", bids).out
    about = json.loads(only(bids, "sub-Asa1_*_eeg.json").read_text("utf-8"))
    assert [about[key] for key in ("GainSource", "EEGReference", "PowerLineFrequency")] == [
        "assumed",
        "TP9",
        "n/a",
    ]
    save_front_end(replace(PROFILES["exg-pill"], name="ours", gain=1000.0), tmp_path / "ours.json")
    flags = ("--front-end", tmp_path / "ours.json", "--mains", 60)
    assert "gain_assumed" not in cli("export", study, "--out", bids, *flags).out
    about = json.loads(only(bids, "*_eeg.json").read_text("utf-8"))
    assert (about["GainSource"], about["PowerLineFrequency"]) == ("measured", 60)
    microvolts = 1e6 * opened_by_mne(only(bids, "*.edf"))[1].get_data()[0]
    assert alpha_power(microvolts) == pytest.approx(alpha_power(eeg(20)), rel=0.1)
    assert read_signal(only(bids, "*.edf"), "Fp1-TP9").adc_counts


def test_a_recording_of_another_device_keeps_its_microvolts_and_stays_synthetic(tmp_path):
    data = eeg(20.5, sfreq=200)
    write_edf(tmp_path / "study/a.edf", data[:4000], sfreq=200)
    (tmp_path / "study/manifest.csv").write_text("file,subject,label,synthetic\na.edf,A,1,yes\n")
    cohort = load_cohort(export_bids(tmp_path / "study", tmp_path / "bids").out)
    signal = read_signal(cohort.entries[0].path, "Fp1")
    assert (cohort.synthetic, signal.sfreq, signal.clipped) == (True, 200, None)
    assert signal.data == pytest.approx(data[:4000], abs=0.1)


def test_a_second_export_drops_who_has_withdrawn_and_keeps_what_the_team_added(study, tmp_path):
    study, out = shutil.copytree(study, tmp_path / "study"), tmp_path / "bids"
    export_bids(study, out, dates=True)
    description = json.loads((out / "dataset_description.json").read_text())
    (out / "dataset_description.json").write_text(json.dumps(description | {"License": "CC0"}))
    (out / "sub-P06/notes.txt").write_text("ours")
    amend(study, subject="P05", label="withdrawn")
    assert export_bids(study, out).left_out["withdrawn"] == 2
    assert not list(out.glob("sub-P05*"))
    assert not any(
        b"P05" in text or b"2026-" in text
        for path, text in snapshot(out).items()
        if path.suffix != ".edf"
    )
    assert json.loads((out / "dataset_description.json").read_text())["License"] == "CC0"
    assert (out / "sub-P06/notes.txt").read_text() == "ours"


@pytest.mark.parametrize("out", ["study", "study/bids", "theirs", "other", "other/file", "."])
def test_nothing_is_written_over_or_into_the_study(tmp_path, cli, out):
    add_session(tmp_path / "study", 1, "P1")
    collect(None, tmp_path / "study")
    for name in ("theirs/dataset_description.json", "other/file"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("{}")
    before = snapshot(tmp_path)
    run = cli("export", tmp_path / "study", "--out", tmp_path / out)
    assert (run.code, run.err.count("\n"), snapshot(tmp_path)) == (2, 1, before)


def test_a_study_with_nothing_to_export_leaves_no_folder(tmp_path, cli):
    add_session(tmp_path / "study", 1, "P1")
    amend(tmp_path / "study", subject="P1", label="withdrawn")
    run = cli("export", tmp_path / "study", "--out", tmp_path / "bids")
    assert (run.code, [path.name for path in tmp_path.iterdir()]) == (2, ["study"])


@given(st.sets(st.text("pP0 17-_.éx日", max_size=4), max_size=30))
def test_no_two_codes_get_the_same_label(codes):
    labels = subject_labels(codes)
    assert all(re.fullmatch("[A-Za-z0-9]+", labels[code]) for code in codes)
    assert len(set(map(person_key, labels.values()))) == len(codes)
