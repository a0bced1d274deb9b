"""A sheet's labels, added to a collected folder with no kit at hand."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from openpyxl import Workbook

from eegscreen.cohorts import CohortOptions, load_cohort
from eegscreen.errors import InputError
from eegscreen.kit.collection import collect
from eegscreen.kit.dataset import plan_recording, save_recording
from support.study import Study

COUNTS = np.full(256, 2000, np.uint16)


def add(folder, kit, seq, code=None, **options):
    return Study(folder).add(kit, seq, code, **options)


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    for session in [("a", 1, "007"), ("a", 2, "P2"), ("a", 3), ("b", 1), ("b", 2, "p2")]:
        add(folder, *session)
    return folder


def label(study, content, **options):
    sheet = study.parent / "sheet.csv"
    sheet.write_bytes(content.encode() if isinstance(content, str) else content)
    return collect(None, study, labels=sheet, options=CohortOptions(**options))


def column(study, name):
    with (study / "manifest.csv").open(newline="") as file:
        return [row[name] for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    "content",
    [
        "code,label,age\n007,control,31\nP2,patient,\nP9,control,20\n",
        "Ward 3\r\n\r\nID;Code;Diagnosis;Age\r\n1;7;HC;31\r\n2; p2 ;SZ;\r\n3;P9;HC;\r\n;;;\r\n",
        "Participant ID\tGroup\tAge\n7.0\t0\t31\nP2\t1\tn/a\nP9\t0\t\n".encode("utf-16"),
    ],
)
def test_a_sheet_of_codes_labels_each_session_of_a_person_and_lists_the_rest(study, content):
    done = label(study, content)
    assert column(study, "label") == ["control", "patient", "", "", "patient"]
    assert [text[:4] for text in done.unlabelled] == ["a #3", "b #1"]
    assert ["(P9): no such session" in row for row in done.unmatched_rows] == [True]
    cohort = load_cohort(study)
    assert [(e.subject, e.label, e.age, e.device) for e in cohort.entries] == [
        ("007", 0, 31, "a"),
        ("P2", 1, None, "a"),
        ("P2", 1, None, "b"),
    ]
    assert len(cohort.skipped) == 2


def test_a_workbook_names_button_sessions_and_a_later_sheet_labels_them(study, cli):
    book = Workbook()
    for row in [("Kit", "Session", "Code", "Label", "Name"), ("A", 3.0, "P3", None, "Jo Bloggs")]:
        book.active.append(row)
    book.active.append(("b", "#1", "P3"))
    book.save(path := study.parent / "field.xlsx")
    run = cli("collect", "--out", study, "--labels", path, "--no-kit")
    assert (run.code, "not copied: Name" in run.err) == (0, True)
    assert "Bloggs" not in (study / "manifest.csv").read_text()
    assert label(study, "code,label\nP3,ill\n", patient_label="ill").notes == ()
    assert column(study, "subject")[2:4] == ["P3", "P3"]
    assert column(study, "label") == ["", "", "patient", "patient", ""]


def test_a_corrected_label_is_reported_and_goes_to_all_of_the_persons_sessions(study):
    label(study, "code,label\nP2,patient\n")
    done = label(study, "kit,seq,label\na,2,control\nb,1,control\n")
    assert column(study, "label") == ["", "control", "", "control", "control"]
    assert sum("was patient, and is now control" in note for note in done.notes) == 2
    assert "Labelled sessions with no code: 1." in done.notes[-1]


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ("b,1,,patient", "give the row a `file`"),
        ("a,1,P2,patient", "has the code 007"),
        ("a,2,,patient\nb,2,,control", "two labels"),
    ],
)
def test_a_row_that_could_mean_two_things_labels_nothing(study, rows, why):
    twin = add(study, "b", 1, board="ffff")
    done = label(study, f"kit,seq,code,label\n{rows}\n")
    assert (set(column(study, "label")), why in done.unmatched_rows[0]) == ({""}, True)
    label(study, f"file,label\n{twin},control\n")
    assert (column(study, "label")[-1], column(study, "device")[-1]) == ("control", "b (ffff)")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("code,age\nP2,31\n", "no label column"),
        ("seq,label\n1,patient\n", "`kit` and `seq`"),
        ("code,label\nP2,maybe\n", "could mean patient or control"),
        ("code,label\nP2,patient\np2,control\n", "two labels"),
        ("kit,seq,label\na,3,patient\nA,03,control\n", "differ in label"),
        ("kit,seq,label\na,3-4,patient\n", "is no number"),
        ("", "is empty"),
    ],
)
def test_a_bad_sheet_is_refused_before_the_kit_is_looked_for(study, cli, content, message):
    before = (study / "manifest.csv").read_bytes()
    (sheet := study.parent / "sheet.csv").write_text(content)
    run = cli("collect", "--out", study, "--labels", sheet, "--port", study / "no-such-port")
    assert (run.code, message in run.err) == (2, True), run.err
    assert (study / "manifest.csv").read_bytes() == before


def test_codes_that_are_formulas_or_look_empty_stay_codes(tmp_path):
    codes = ["=1+1", "NA", "#12", "-", "../x"]
    for seq, code in enumerate(codes, 1):
        add(tmp_path / "s", "../k", seq, code)
    label(tmp_path / "s", "kit,seq,label\n" + "".join(f"../k,{n},hc\n" for n in range(1, 6)))
    assert [e.subject.lstrip("'") for e in load_cohort(tmp_path / "s").entries] == codes
    assert not [cell for cell in column(tmp_path / "s", "code") if cell[0] in "=-"]


def test_a_manifest_from_record_that_a_spreadsheet_saved_keeps_its_rows_and_form(tmp_path):
    folder = tmp_path / "study"
    save_recording(plan_recording(folder, subject="P1"), COUNTS, channel="Fp1", kit="a")
    (folder / "manifest.csv").write_bytes(b"File;Subject;Label;Note\r\nP1_01.edf;P1;;caf\xe9\r\n")
    add(folder, "a", 1, "P2")
    label(folder, "code,label\nP1,hc\nP2,sz\n")
    lines = (folder / "manifest.csv").read_bytes().splitlines()
    assert lines[0].startswith(b"\xef\xbb\xbffile;subject;label;")
    assert (lines[1][:21], ";café;".encode() in lines[1]) == (b"P1_01.edf;P1;control;", True)
    assert [(e.subject, e.label) for e in load_cohort(folder).entries] == [("P1", 0), ("P2", 1)]


def test_two_collections_at_once_lose_no_row(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda kit: [add(tmp_path, kit, seq) for seq in range(1, 9)], "ab"))
    assert len(column(tmp_path, "file")) == 16


def test_labels_need_a_collected_folder(tmp_path):
    with pytest.raises(InputError, match="no manifest"):
        label(tmp_path / "typo", "code,label\nP1,hc\n")
