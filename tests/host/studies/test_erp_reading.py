import re

import mne
import numpy as np
import pytest

from eegscreen.cohorts import CohortOptions
from eegscreen.errors import InputError
from eegscreen.studies.sparse_oscillators.erps import read_erps
from eegscreen.studies.sparse_oscillators.planted import plant_cohort
from support.study_cohorts import write_cohort

LABELS_NOTE = (
    'The labels of demographic.csv are read so: "0" as control, "1" as patient. '
    "--patient-label and --control-label change that."
)
KAGGLE_TIMES = np.arange(-1536, 1536) / 1024


def bump(times):
    return np.exp(-0.5 * ((times - 0.1) / 0.03) ** 2)


def write_kaggle(folder, people=2, lacking=()):
    """Bumps as high as the condition (Fz) and the subject (C3, with a tone at 200 Hz)."""
    rows = ['"subject","condition","Fz","C3","time_ms"']
    tone = np.sin(2 * np.pi * 200 * KAGGLE_TIMES)
    for subject in range(1, people + 1):
        for condition in (1, 2):
            if (subject, condition) not in lacking:
                fz, c3 = condition * bump(KAGGLE_TIMES), subject * bump(KAGGLE_TIMES) + tone
                samples = zip(fz, c3, 1000 * KAGGLE_TIMES, strict=True)
                rows += [f"{subject},{condition},{a:.4f},{b:.4f},{t:.4f}" for a, b, t in samples]
    (folder / "ERPdata.csv").write_text("\n".join(rows) + "\n")
    groups = [f"{subject}, {subject % 2}, M, 30, 12" for subject in range(1, people + 1)]
    header = "subject, group, gender, age, education"
    (folder / "demographic.csv").write_text("\n".join([header, *groups]) + "\n")
    return folder


def write_epochs(path, heights, *, tmin=-0.4, bads=()):
    """A trial for each (event code, height of the bump in µV)."""
    times = tmin + np.arange(275) / 250
    info = mne.create_info(["EEG C3", "T3", "VEOG"], 250, ["eeg", "eeg", "eog"])
    info["bads"] = list(bads)
    data = np.array([np.tile(1e-6 * height * bump(times), (3, 1)) for _, height in heights])
    events = np.array([[1000 * i, 0, code] for i, (code, _) in enumerate(heights)])
    names = {name: code for name, code in (("tone", 1), ("press", 2)) if code in events[:, 2]}
    mne.EpochsArray(data, info, events, tmin, names, verbose="error").save(path, verbose="error")


def write_manifest(folder, rows):
    (folder / "manifest.csv").write_text("\n".join(["file,subject,label", *rows]) + "\n")
    return folder / "manifest.csv"


@pytest.mark.parametrize("name", ["", "ERPdata.csv", "demographic.csv"])
def test_the_kaggle_table_is_low_passed_and_cut_to_the_papers_window(tmp_path, name):
    erps = read_erps(write_kaggle(tmp_path) / name, CohortOptions(), None)
    assert erps.series == [("1", "Fz"), ("1", "C3"), ("2", "Fz"), ("2", "C3")]
    assert erps.rows.labels.tolist() == [1, 0]
    assert not erps.cohort.synthetic
    assert erps.times[[0, -1]] == pytest.approx([-0.3, 0.6], abs=1 / 128)
    heights = np.array([[1, 1, 2, 1], [1, 2, 2, 2]])
    np.testing.assert_allclose(erps.data, heights[..., None] * bump(erps.times), atol=0.01)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace("-", "\N{MINUS SIGN}"),
        lambda text: f"Button and tone\n\n{text},,,,\n  \n",
        lambda text: text.replace("time_ms", "Time (ms)"),
        lambda text: re.sub(r"(?m)^(\d),(\d),", r"\1.0,\2.0,", text),
    ],
    ids=["decimal commas", "tabs", "title and empty rows", "header in words", "codes as 1.0"],
)
def test_a_table_that_a_spreadsheet_saved_again_gives_the_same_erps(tmp_path, resave):
    table = write_kaggle(tmp_path) / "ERPdata.csv"
    before = read_erps(tmp_path, CohortOptions(), None)
    table.write_text(resave(table.read_text()), encoding="utf-8")
    after = read_erps(tmp_path, CohortOptions(), None)
    assert (after.series, after.notes) == (before.series, [LABELS_NOTE])
    np.testing.assert_array_equal(after.data, before.data)


def test_a_person_who_lacks_a_condition_is_left_out_only_where_it_is_used(tmp_path):
    write_kaggle(tmp_path, people=10, lacking=[(4, 1)])
    both = read_erps(tmp_path, CohortOptions(), None)
    assert len(both.data) == 9
    assert both.notes == [LABELS_NOTE, "Left out, for a missing, flat or broken ERP: 4."]
    one = read_erps(tmp_path, CohortOptions(condition="2"), "c3")
    assert (len(one.data), one.series, one.notes) == (10, [("2", "C3")], [LABELS_NOTE])


def test_epochs_are_averaged_by_event_over_all_of_a_persons_trials(tmp_path):
    write_epochs(tmp_path / "a1-epo.fif", [(1, 1), (2, 10), (1, 2), (1, 3)])
    write_epochs(tmp_path / "a2-epo.fif", [(1, 6)])
    write_epochs(tmp_path / "b-epo.fif", [(2, 7), (1, 5)])
    rows = ["a1-epo.fif,a,patient", "a2-epo.fif,a,patient", "b-epo.fif,b,control"]
    erps = read_erps(write_manifest(tmp_path, rows), CohortOptions(), None)
    assert erps.series == [("tone", "C3"), ("tone", "T7"), ("press", "C3"), ("press", "T7")]
    heights = np.array([[3, 3, 10, 10], [5, 5, 7, 7]])
    np.testing.assert_allclose(erps.data, heights[..., None] * bump(erps.times), atol=0.01)


def test_short_epochs_bad_channels_and_damaged_files_are_reported(tmp_path):
    write_epochs(tmp_path / "a-epo.fif", [(1, 1)], tmin=-0.2)
    write_epochs(tmp_path / "b-epo.fif", [(1, 1)], bads=["T3"])
    (tmp_path / "c-epo.fif").write_bytes((tmp_path / "a-epo.fif").read_bytes()[:300])
    rows = [f"{name}-epo.fif,{name},control" for name in "abc"]
    erps = read_erps(write_manifest(tmp_path, rows), CohortOptions(), None)
    assert (erps.rows.subjects, erps.series) == (("a", "b"), [("tone", "C3")])
    notes = " ".join(erps.notes)
    assert "c-epo.fif is no readable file of epochs" in notes
    assert "cover only -195 to 594 ms" in notes


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:1], "has no ERP"),
        (lambda lines: ["subject,trial,Fz", *lines[1:]], "must name the columns"),
        (lambda lines: [*lines[:5], "1,1,oops,0,0", *lines[6:]], 'line 6: "oops" under Fz'),
        (lambda lines: [*lines, "2,2,0.1"], "has 3 cells and the header has 5"),
        (lambda lines: [*lines[:5], "1,1,0,5,0,-1496", *lines[6:]], "line 6 has 6 cells"),
        (lambda lines: [*lines, lines[9]], "subject 1 in condition 1 are not evenly"),
    ],
)
def test_a_damaged_table_is_refused_with_the_place(tmp_path, spoil, message):
    table = write_kaggle(tmp_path) / "ERPdata.csv"
    table.write_text("\n".join(spoil(table.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        read_erps(tmp_path, CohortOptions(), None)


def test_an_unknown_channel_or_condition_lists_those_there_are(tmp_path):
    write_kaggle(tmp_path)
    with pytest.raises(InputError, match=r'no channel "O1"\. It has Fz, C3'):
        read_erps(tmp_path, CohortOptions(), "C3,O1")
    with pytest.raises(InputError, match=r'no condition "3"\. It has 1, 2'):
        read_erps(tmp_path, CohortOptions(condition="3"), None)


def test_a_table_without_its_people_is_refused(tmp_path):
    (write_kaggle(tmp_path) / "demographic.csv").unlink()
    with pytest.raises(InputError, match=r"no demographic\.csv beside it"):
        read_erps(tmp_path, CohortOptions(), None)


def test_resting_recordings_are_refused_with_the_way_to_a_planted_cohort(cli, tmp_path):
    data = write_cohort(tmp_path / "data", people=2, seconds=2)
    run = cli("study", "sparse-oscillators", data, "--out", tmp_path / "out")
    assert run.code == 2
    assert "--plant" in run.err


def test_planting_replaces_a_planted_cohort_and_never_other_data(tmp_path):
    for patients in (1, 2):
        plant_cohort(tmp_path / "planted", patients=patients, controls=1)
    erps = read_erps(tmp_path / "planted", CohortOptions(), None)
    assert (erps.rows.labels.tolist(), erps.cohort.synthetic) == ([0, 1, 1], True)
    before = (write_kaggle(tmp_path) / "ERPdata.csv").read_bytes()
    with pytest.raises(InputError, match="holds other data"):
        plant_cohort(tmp_path)
    assert (tmp_path / "ERPdata.csv").read_bytes() == before
