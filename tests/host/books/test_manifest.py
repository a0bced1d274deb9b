"""The manifest is derived: it can be edited, overwritten, deleted and merged, and loses nothing."""

import json
import shutil
from pathlib import Path

import pytest

from eegscreen import books
from eegscreen.bench.books import measure
from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from support.study import Study

CODES = "code,label,age\nP001,patient,33\nP002,control,38\nP003,patient,37\nP004,control,28\n"
ALL = "P001 patient, P002 control, P003 patient, P004 control"


def scored(study):
    lines = (study.folder / "results.jsonl").read_text().splitlines()
    return sorted(json.loads(line)["file"] for line in lines)


def test_it_can_be_deleted_and_comes_back_the_same_with_every_edit(four, cli):
    four.give(CODES)
    four.edit(0, label="control", ward="Süd")
    done = four.refresh()
    assert done.changes == ("P001 (kit-a #1): the label was patient, and is now control.",)
    before = four.manifest.read_bytes()
    four.manifest.unlink()
    assert len(load_cohort(four.manifest).entries) == 4
    assert cli("collect", "--out", four.folder, "--no-kit").code == 0
    assert (four.manifest.read_bytes(), "Süd".encode() in before) == (before, True)
    (edit,) = (json.loads(p.read_text("utf-8")) for p in four.folder.glob("books/*_edit_*"))
    assert (edit["format"], edit["source"], edit["time"][:2]) == (
        1,
        "an edit of manifest.csv",
        "20",
    )


def test_an_edit_can_be_made_undone_and_made_again(four):
    four.give(CODES)
    for label in ("control", "patient", "control"):
        four.edit(0, label=label)
        assert (four.refresh().problems, four.column("label")[0]) == ((), label)


@pytest.mark.parametrize("stamps", [True, False])
def test_an_old_copy_saved_over_it_loses_no_session_and_undoes_no_correction(study, stamps):
    study.add_all("P001", "P002")
    study.give(CODES.replace("P001,patient", "P001,control"))
    old = [{k: v for k, v in row.items() if stamps or k != "stamp"} for row in study.rows()]
    study.add("kit-a", 3, "P003")
    study.add("kit-a", 4, "P004")
    study.give("code,label\nP001,patient\n")
    old[1]["age"] = "39"
    study.save(old)
    assert len(load_cohort(study.folder).entries) == 4
    assert "lacked 2 of the folder's sessions" in str(study.refresh().notes)
    assert (study.people(), study.column("age")[1]) == (ALL, "39")


def test_an_edit_that_is_saved_again_from_an_old_window_does_not_undo_a_later_one(four):
    four.give(CODES)
    four.edit(0, age="34")
    window = four.rows()
    four.give("code,label,age\nP001,,35\n")
    four.save(window)
    four.refresh()
    assert four.column("age")[0] == "35"


def test_what_a_spreadsheet_does_to_it_is_no_edit(study):
    study.add_all("007", "3-4", "1E5", "=1+1")
    study.give("code,label,age,site\n7,sz,33.5,Łódź\n3-4,hc,,\n1E5,hc,,\n=1+1,sz,,\n")
    before = study.manifest.read_bytes()
    rows = study.rows()
    for row, subject in zip(rows, ("7", "04-Mar", "1.00E+05"), strict=False):
        row.update(subject=subject, code=subject, time="24/12/2026 09:30")
    rows[0]["age"] = "33,5"
    study.save(rows[::-1], encoding="cp1252", delimiter=";")
    assert study.refresh().notes == ()
    study.manifest.unlink()
    study.refresh()
    assert study.manifest.read_bytes() == before


@pytest.mark.parametrize("index", ["", "Unnamed: 0"])
def test_nor_is_what_pandas_does_to_it_or_a_column_that_is_dropped(four, index):
    four.give("code,label,age,drug,dose\nP001,sz,33,None,1.50\n", keep=["drug,dose"])
    four.give("code,exclude\nP002,asleep\n")
    before = four.manifest.read_bytes()
    rows = [{index: n, **row} for n, row in enumerate(four.rows())]
    rows[0].update(drug="", dose="1.5", seq="1.0")
    four.save([{k: v for k, v in row.items() if k not in ("age", "excluded")} for row in rows])
    assert (four.refresh().changes, four.manifest.read_bytes()) == ((), before)


def test_what_was_recorded_cannot_be_edited_and_nor_can_a_half_sorted_table(four):
    four.give(CODES)
    rows = four.rows()
    rows[0].update(seq="9", device="Pill")
    for column in ("file", "subject", "label"):
        rows[2][column], rows[3][column] = rows[3][column], rows[2][column]
    four.save(rows)
    notes = str(four.refresh().notes)
    assert ("the seq of kit-a #1" in notes, "only some columns" in notes) == (True, True)
    assert [four.rows()[0][key] for key in ("seq", "device", "device_note")] == [
        "1",
        "kit-a",
        "Pill",
    ]
    assert four.column("age") == ["33", "38", "37", "28"]


@pytest.mark.parametrize("way", ["over it", "beside it", "inside it", "recordings only"])
def test_copying_another_laptops_folder_in_merges_the_two(study, tmp_path, way):
    study.add_all("P001", "P002")
    study.give(CODES)
    other = Study(tmp_path / "laptop")
    other.add_all("P003", None, kit="kit-b")
    other.give("kit,seq,subject,label\nkit-b,2,P004,control\n")
    other.edit(0, sex="f")
    if way == "over it":
        shutil.copytree(other.folder, study.folder, dirs_exist_ok=True)
    elif way == "beside it":
        for name in ("manifest.csv", "results.jsonl"):
            (other.folder / name).rename(other.folder / name.replace(".", " (2)."))
        shutil.copytree(other.folder, study.folder, dirs_exist_ok=True)
    elif way == "inside it":
        shutil.copytree(other.folder, study.folder / "laptop")
    else:
        for file in other.folder.glob("*.edf"):
            shutil.copy(file, study.folder)
    assert study.refresh().problems == ()
    if way == "recordings only":
        assert study.people() == ALL.replace("P004 control", "? -")
        return
    assert (study.people(), len(load_cohort(study.folder).entries)) == (ALL, 4)
    assert scored(study) == sorted(Path(file).name for file in study.column("file"))
    assert study.column("sex")[2] == ("" if way == "beside it" else "f")


@pytest.mark.parametrize("sheet", [None, "code,label\nP001,patient\nP003,patient\n"])
def test_labels_that_two_laptops_disagree_on_are_in_doubt(four, tmp_path, sheet):
    other = Study(shutil.copytree(four.folder, tmp_path / "laptop"))
    four.give(CODES)
    other.give("code,label\nP001,control\n")
    shutil.copytree(other.folder, four.folder, dirs_exist_ok=True)
    assert [p.code for p in four.give(CODES).problems] == ["two_labels"]
    four.give(sheet) if sheet else four.type("--label")
    assert (four.column("label")[0], four.problems()) == ("patient", [])


def test_a_copy_of_a_recording_is_no_session_and_a_lost_one_is_a_problem(four):
    four.give(CODES)
    first, second = (four.folder / file for file in four.column("file")[:2])
    shutil.copy(first, first.with_stem(f"{first.stem} - Copy"))
    second.unlink()
    assert ([p.code for p in four.refresh().problems], four.people()) == (["file_missing"], ALL)
    four.type("--exclude")
    assert four.problems() == []


def test_a_folder_can_be_shared_blind_and_reading_it_writes_nothing(four):
    four.give(CODES)
    assert {path.relative_to(four.folder).parts[0] for path in four.holds("0.731")} == {
        "results",
        "results.jsonl",
    }
    shutil.rmtree(four.folder / "results")
    (four.folder / "results.jsonl").unlink()
    four.edit(0, label="control")
    before = {path: path.read_bytes() for path in four.holds("")}
    assert books.read_books(four.folder).sessions[0].label == "control"
    assert {path: path.read_bytes() for path in four.holds("")} == before


@pytest.mark.parametrize("sign", ["~$manifest.csv", ".~lock.manifest.csv#", "refusal"])
def test_a_manifest_that_is_open_in_excel_gets_close_it(four, cli, monkeypatch, sign):
    def refuse(draft, target, replace=Path.replace):
        if target.name == "manifest.csv":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    (sheet := four.folder.parent / "sheet.csv").write_text(CODES)
    command = ("collect", "--out", four.folder, "--labels", sheet, "--no-kit")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse) if sign == "refusal" else (
            four.folder / sign
        ).touch()
        run = cli(*command)
    assert (run.code, "close it" in run.err) == (2, True)
    (four.folder / sign).unlink(missing_ok=True)
    assert (cli(*command).code, four.people()) == (0, ALL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:40], "damaged"),
        (lambda text: text.replace(": 1,", ": 2,", 1), "Upgrade"),
    ],
)
def test_a_damaged_or_newer_statement_is_refused(four, change, message):
    four.give(CODES)
    (path,) = four.folder.glob("books/*.json")
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        load_cohort(four.folder)


def test_another_folders_manifest_alone_adds_no_session(four, tmp_path):
    other = Study(tmp_path / "laptop")
    other.add("kit-b", 1, "P009")
    shutil.copy(other.manifest, four.manifest)
    done = four.refresh()
    assert (done.sessions, done.problems, "whole folder" in str(done.notes)) == (4, (), True)


def test_the_benchmark_derives_the_study_that_it_writes():
    assert measure(12).keys() >= {"derive_seconds", "read_ratio"}


def test_recordings_and_manifest_that_are_copied_without_their_books_keep_every_word(
    four, tmp_path
):
    four.add("kit-a", 5)
    four.give(CODES.replace("P004,control", "P004,withdrawn"))
    four.give("kit,seq,subject,label,exclude\nkit-a,5,P005,patient,\nkit-a,1,,,asleep\n")
    copy = Study(tmp_path / "copy")
    shutil.copytree(four.folder, copy.folder, ignore=shutil.ignore_patterns("books", "results*"))
    assert [entry.subject for entry in load_cohort(copy.folder).entries] == ["P002", "P003", "P005"]
    copy.refresh()
    for column in ("subject", "label", "age", "excluded"):
        assert copy.column(column) == four.column(column)
