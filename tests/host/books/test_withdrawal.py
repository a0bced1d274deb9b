"""Someone who withdraws is in no analysis, and `withdraw` leaves nothing of them."""

import shutil

import numpy as np
import pytest

from eegscreen import books, cache
from eegscreen.books.collecting import save_signal
from eegscreen.books.sheets import read_label_sheet
from eegscreen.cohorts import CohortOptions, load_cohort
from eegscreen.errors import InputError
from eegscreen.model.people import file_digest
from support.study import Study, kept_signal

SHEET = "code,label,drug\nP001,patient,\nP002,control,lithium\nP003,patient,\nP004,control,\n"
NUMBERS = "kit,seq,subject,label\nkit-a,1,P001,patient\nkit-a,2,P002,control\n"
REST = "P001 patient, P003 patient, P004 control"


def analysed(study):
    cohort = load_cohort(study.folder)
    return [entry.subject for entry in cohort.entries] + [person[0] for person in cohort.absent]


@pytest.mark.parametrize(
    "sheet",
    [
        "code,label\np002,Withdrawn\n",
        "code,label\nP002,control\nP002,withdrew consent\n",
        "kit,seq,label\nkit-a,2,withdrawn\n",
        "code,withdrawn\nP001,no\nP002,2026-03-04\n",
        "subject,label,status\nP002,control,withdrawn\n",
    ],
)
def test_withdrawn_in_a_sheet_takes_a_person_out_until_it_is_undone(four, sheet):
    four.give(SHEET)
    assert "eegscreen withdraw" in str(four.give(sheet).notes)
    four.give(SHEET.replace("P002,control", "P002,patient"))
    four.add("kit-b", 1, "P002")
    assert (analysed(four), four.problems()) == (["P001", "P003", "P004"], [])
    with pytest.raises(InputError, match="has withdrawn"):
        books.plan_recording(four.folder, subject="P002")
    books.amend(four.folder, subject="P002", reinstate=True)
    assert analysed(four).count("P002") == 2


def test_withdraw_leaves_no_signal_score_row_leftover_or_spectrum(four, cli):
    four.add("kit-b", 7)
    four.give(SHEET, keep=["drug"], name="P002 and others.csv")
    four.give("kit,seq,subject,label\nkit-b,7,P002,control\nkit-c,3,P002,\n")
    four.edit(1, drug="valproate")
    theirs = [four.folder / row["file"] for row in four.rows() if row["subject"] == "P002"]
    samples = theirs[0].read_bytes()[800:900]
    shutil.copytree(four.folder, four.folder.parent / "copy")
    (four.folder.parent / "copy").rename(four.folder / "backup")
    for name in (theirs[0].name, "results.jsonl", "manifest.csv"):
        shutil.copy(four.folder / name, four.folder / f".{name}.0123abcd.tmp")
    digests = [file_digest(theirs[0]), file_digest(four.folder / four.column("file")[0])]
    for digest in digests:
        cache.cached("spectra", lambda: {"power": np.ones(3)}, digest=digest)

    asked = cli("withdraw", four.folder, "--subject", "p002")
    assert (asked.code, "--yes" in asked.err, theirs[0].name in asked.err) == (2, True, True)
    assert theirs[0].exists()
    (done,) = cli("withdraw", four.folder, "--subject", "p002", "--yes", "--json").json
    for trace in ("P002", "p002", "lithium", "valproate", samples, f'"{theirs[0].name}'):
        assert four.holds(trace) == []
    assert [any(cache.cache_folder().glob(f"{d[:16]}*")) for d in digests] == [False, True]
    assert (four.people(), four.problems()) == (REST, [])
    on_kits = [("kit-a", 2), ("kit-b", 7), ("kit-c", 3)]
    assert [(session["kit"], session["seq"]) for session in done["on_kits"]] == on_kits
    again = cli("withdraw", four.folder, "--subject", "P002", "--yes")
    assert "Connect kit-b, and type `eegscreen erase --seq 7`" in again.out
    assert "Train again" in again.out


def test_no_old_sheet_other_kit_or_merged_folder_brings_them_back(four, tmp_path):
    four.give(SHEET + "\n")
    four.give("kit,seq,subject,label\nkit-b,2,P002,control\n")
    other = Study(shutil.copytree(four.folder, tmp_path / "laptop"))
    other.add_all("P002", None, kit="kit-c")
    other.give("kit,seq,subject,label\nkit-c,2,P002,control\n")
    books.withdraw(four.folder, "P002")
    assert "that person has withdrawn" in four.give(SHEET).unmatched_rows[0]
    assert four.add_all("p002", None, kit="kit-b") == [None, None]
    shutil.copytree(other.folder, four.folder, dirs_exist_ok=True)
    assert analysed(four) == ["P001", "P003", "P004"]
    assert "kit-c #1, kit-c #2" in str(four.refresh().notes)
    assert (four.people(), four.holds("P002"), four.problems()) == (REST, [], [])
    assert len(list(four.folder.glob("*.edf"))) == len(list(four.folder.glob("results/*"))) == 3


def test_their_number_after_a_flash_is_someone_elses(study):
    study.add_all(None, None)
    study.give(NUMBERS)
    books.withdraw(study.folder, "P002")
    assert all(study.add_all(None, None))
    study.give(NUMBERS)
    assert study.people() == "P001 patient, ? -, ? -"
    assert books.withdraw(study.folder, "P002").on_kits == ()


@pytest.mark.parametrize("code", [None, "P004"])
def test_so_is_the_number_of_a_session_that_was_never_collected(study, code):
    study.add("kit-a", 1)
    study.give(NUMBERS)
    books.withdraw(study.folder, "P002")
    assert all(study.add_all(code, code))
    study.give(NUMBERS)
    assert len(study.rows()) == 3


@pytest.mark.parametrize(("who", "rest"), [("P003", "P004 control"), ("P004", "P003 patient")])
def test_of_two_people_who_shared_a_code_the_other_one_stays(study, who, rest):
    study.add_all("P003", "P003")
    study.give(SHEET)
    assert "code_reused" in books.withdraw(study.folder, "P003", dry_run=True).question()
    study.give("kit,seq,subject\nkit-a,2,P004\n")
    books.withdraw(study.folder, who)
    assert (study.give(SHEET).problems, study.people()) == ((), rest)


def test_a_session_with_their_code_mistyped_is_not_kept_in_silence(study):
    study.add_all("P001", "POO2")
    study.give(SHEET)
    assert "POO2 looks like theirs" in books.withdraw(study.folder, "P002").describe()
    (problem,) = study.refresh().problems
    assert "eegscreen withdraw" in problem.message
    books.withdraw(study.folder, "POO2")
    assert (study.people(), study.problems()) == ("P001 patient", [])


def test_a_second_kit_of_the_same_name_is_no_flash(study):
    study.add("eegscreen", 2, "P002", board="aa")
    study.add("eegscreen", 1, "P001", board="bb")
    assert books.withdraw(study.folder, "P002").on_kits == ({"kit": "eegscreen", "seq": 2},)


def test_a_slip_of_the_hand_deletes_nobody_elses_session(four):
    four.give(SHEET)
    books.withdraw(four.folder, "P002")
    assert four.give("kit,seq,subject\nkit-a,3,P002\n").problems[0].code == "names_withdrawn"
    four.edit(0, subject="P002")
    four.refresh()
    assert four.people() == REST


def test_a_signal_that_was_given_their_code_by_mistake_can_still_be_collected(four, tmp_path):
    books.withdraw(four.folder, "P002")
    (path := tmp_path / "s.csv").write_text("kit,seq,subject,label,confirm\nkit-b,1,P020,sz,yes\n")
    sheet = read_label_sheet(path, CohortOptions())
    assert save_signal(four.folder, kept_signal("kit-b", 1, "P002"), sheet)[0]
    assert four.people().endswith("P020 patient")


def test_the_models_that_used_them_and_the_teams_own_sheet_are_named(study, manifest, model_dir):
    shutil.copytree(manifest.parent, study.folder)
    shutil.copytree(model_dir, study.folder.parent / "models" / "first")
    entry = load_cohort(study.folder).entries[0]
    (study.folder / "ward.csv").write_text(f"code,bed\n{entry.subject},4\n")
    done = books.withdraw(study.folder, entry.subject)
    assert [path[-12:] for path in done.models] == ["models/first"]
    assert "ward.csv" in done.describe()
    cohort = load_cohort(study.folder)
    assert (entry.path.exists(), len(cohort.entries), cohort.synthetic) == (False, 23, True)


def test_a_mistyped_subject_removes_nothing(four, cli):
    run = cli("withdraw", four.folder, "--subject", "POO2", "--yes")
    assert (run.code, "Is it P002?" in run.err, len(four.rows())) == (2, True, 4)


def test_copies_under_other_names_go_too(four):
    four.give(SHEET)
    theirs = four.folder / four.column("file")[1]
    (four.folder / "a/b/c").mkdir(parents=True)
    for name in (f"{theirs.name}.bak", "a/b/c/x.edf", ".hidden"):
        shutil.copy(theirs, four.folder / name)
    for name in ("manifest.csv.bak", "manifest_old.csv", "old manifest.csv", "results.jsonl.bak"):
        source = "results.jsonl" if "results" in name else "manifest.csv"
        shutil.copy(four.folder / source, four.folder / name)
    books.withdraw(four.folder, "P002")
    assert (four.holds("P002"), four.people()) == ([], REST)
    assert "P003" in (four.folder / "manifest_old.csv").read_text()


@pytest.mark.parametrize("way", ["sheet", "edit"])
def test_another_name_does_not_bring_a_withdrawn_person_back(four, way):
    four.give(SHEET.replace("P002,control", "P002,withdrawn"))
    if way == "sheet":
        done = four.give(f"file,subject,label\n{four.column('file')[1]},S2,control\n")
    else:
        four.edit(1, subject="S2", label="control")
        done = four.refresh()
    assert analysed(four) == ["P001", "P003", "P004"]
    assert "kit-a #2" in str((done.notes, done.unmatched_rows))


def test_nor_does_the_code_that_the_kits_have_for_them(study):
    study.add_all("A1", "A2", "A4")
    study.give("kit,seq,subject,label\nkit-a,1,S1,patient\nkit-a,2,S2,control\n")
    books.amend(study.folder, session="kit-a#3", subject="S2")
    with pytest.raises(InputError, match="Is it S2"):
        books.withdraw(study.folder, "A4")
    assert "erase --code A2" in books.withdraw(study.folder, "S2").describe()
    # A4 may have been a slip, and be the code of someone who is still to come.
    assert [bool(file) for file in study.add_all("A2", "A4", kit="kit-b")] == [False, True]
    assert study.problems() == ["code_unknown"]


@pytest.mark.parametrize("code", ["A2", "SO2"])
def test_a_withdrawal_that_misses_its_person_is_a_problem(study, code):
    study.add_all("A1", "A2")
    study.give("kit,seq,subject,label\nkit-a,1,S01,patient\nkit-a,2,S02,control\n")
    (problem,) = study.give(f"code,label\n{code},withdrawn\n").problems
    assert (problem.code, "--subject S02" in problem.message) == ("withdrawal_unmatched", True)
    assert study.give("code,label\nS02,withdrawn\n").problems == ()
