"""A team's ordinary mistakes: each is shown, and the command that its problem offers settles it."""

import pytest

from eegscreen import books
from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError

CODES = "code,label,age,sex\nP001,patient,33,m\nP002,control,38,f\nP003,patient,37,m\n"
NUMBERS = "kit,seq,subject,label\n"
WEEK_1 = NUMBERS + "kit-a,1,P001,patient\nkit-a,2,P002,control\n"
WEEK_2 = NUMBERS + "kit-a,1,P003,control\nkit-a,2,P004,patient\n"


def label_of(number):
    return "patient" if number % 2 else "control"


def thirteen(study, *, first_is_good):
    """Twelve people, of whom the sixth was recorded twice."""
    people = [*range(1, 7), *range(6, 13)]
    for seq, number in enumerate(people, 1):
        study.add("kit-a", seq, f"P{number:03d}", good=first_is_good or seq != 6)
    return [label_of(number) for number in people]


@pytest.mark.parametrize("first_is_good", [False, True])
@pytest.mark.parametrize(
    ("header", "row", "problem"),
    [
        ("kit,seq,subject,label", "kit-a,{0},P{0:03d},{1}", "contradicts_code"),
        ("kit,seq,code,label", "kit-a,{0},P{0:03d},{1}", "contradicts_code"),
        ("kit,seq,label", "kit-a,{0},{1}", "numbers_shifted"),
    ],
)
def test_a_sheet_that_lacks_a_repeat_mislabels_nobody(study, first_is_good, header, row, problem):
    truth = thirteen(study, first_is_good=first_is_good)
    done = study.give("\n".join([header, *(row.format(n, label_of(n)) for n in range(1, 13))]))
    assert study.column("label") == truth[:7] + [""] * 6
    assert (done.problems[0].code, len(done.unmatched_rows)) == (problem, 6)
    study.type("--reject")
    study.give("code,label\n" + "".join(f"P{n:03d},{label_of(n)}\n" for n in range(1, 13)))
    assert study.column("label") == truth
    assert study.problems() == (["code_reused"] if first_is_good else [])


def test_nor_does_it_if_it_spells_the_codes_its_own_way_or_some_sessions_have_none(study):
    study.add_all("P001", "P001", "P002", "P003")
    study.add_all("Q1", "Q1", None, "Q3", "Q4", kit="kit-b")
    rows = [f"kit-a,{n},S{n},{label_of(n)}\n" for n in (1, 2, 3)]
    rows += [f"kit-b,{n},Q{n},{label_of(n)}\n" for n in (1, 2, 3, 4)]
    study.give(NUMBERS + "".join(rows))
    assert study.people() == (
        "S1 patient, P001 -, P002 -, P003 -, Q1 patient, Q1 patient, ? -, Q3 -, Q4 -"
    )


def test_a_mended_sheet_settles_its_waiting_rows(study):
    truth = thirteen(study, first_is_good=False)
    for numbers in (range(1, 13), [*range(1, 6), *range(7, 14)]):
        rows = [f"kit-a,{seq},P{n:03d},{label_of(n)}\n" for n, seq in enumerate(numbers, 1)]
        done = study.give(NUMBERS + "".join(rows), name="sheet.csv")
    assert (study.column("label"), done.problems) == (truth, ())


def test_a_sheet_whose_last_row_is_one_off_does_not_pass_for_settling_the_repeat(study):
    study.add_all("P001", "P001", "P002")
    study.give(NUMBERS + "kit-a,1,P001,patient\nkit-a,2,P002,control\n")
    assert study.people() == "P001 patient, P001 patient, P002 -"
    assert study.problems() == ["contradicts_code", "code_reused"]


@pytest.mark.parametrize("way", ["amend", "column", "file"])
def test_two_codes_that_were_swapped_wait_until_they_are_confirmed(four, way):
    four.give(CODES + "P004,control,28,f\n")
    swap = "kit,seq,subject{}\nkit-a,3,P004{}\nkit-a,4,P003{}\n"
    for _ in range(2):  # saying it again is no confirmation
        assert "P004 is kit-a #4" in four.give(swap.format("", "", "")).problems[0].message
    assert four.column("subject")[2:] == ["P003", "P004"]
    if way == "amend":
        four.type("--confirm")
    elif way == "column":
        four.give(swap.format(",confirm", ",yes", ",x"))
    else:
        four.give("file,subject\n{},P004\n{},P003\n".format(*four.column("file")[2:]))
    assert four.people().endswith("P004 control, P003 patient")
    assert (four.column("age")[2:], four.problems()) == (["28", "37"], [])


def test_a_repeat_after_a_poor_recording_is_no_problem(study):
    study.add("kit-a", 1, "P001", good=False)
    study.add("kit-a", 2, "P001")
    assert study.refresh().problems == study.give(CODES).problems == ()


@pytest.mark.parametrize("way", ["amend", "rows", "column", "exclusion"])
def test_two_good_sessions_under_one_code_are_in_doubt_until_the_team_speaks(study, way):
    study.add_all("P001", "P001")
    (problem,) = study.give(CODES).problems
    assert (problem.code, "kit-a #1 and kit-a #2" in problem.message) == ("code_reused", True)
    assert load_cohort(study.folder).problems == (("code_reused", problem.message),)
    if way == "amend":
        study.type("--same-person")
    elif way == "rows":
        study.give("kit,seq,subject\nkit-a,1,P001\nkit-a,2,P001\n")
    elif way == "column":
        study.give("code,same person\nP001,yes\n")
    else:
        books.amend(study.folder, session="kit-a#1", exclude="talked")
    assert study.give(CODES).problems == ()
    study.add("kit-a", 3, "p001")
    assert study.problems() == ["code_reused"]


@pytest.mark.parametrize("way", ["amend", "sheet", "edit"])
def test_after_a_code_is_corrected_an_old_sheet_does_not_label_the_wrong_one(study, way):
    study.add_all("P001", "P002", "P003", "P003")
    study.give(sheet := CODES + "P004,control,28,f\n")
    if way == "amend":
        study.type("--session", CODE="P004")
    elif way == "sheet":
        study.give("kit,seq,subject\nkit-a,4,P004\n")
    else:
        study.edit(3, subject="P004")
    assert study.give(sheet).problems == ()
    assert study.people().endswith("P003 patient, P004 control")


def test_a_row_that_settles_a_reused_code_may_name_someone_who_was_recorded(study):
    study.add_all("P001", "P001", "P002")
    study.give(CODES)
    assert study.give(NUMBERS + "kit-a,2,P002,control\n").problems == ()
    assert study.people() == "P001 patient, P002 control, P002 control"


@pytest.mark.parametrize("code", [None, "1"])
@pytest.mark.parametrize("second", ["patient", "control"])
def test_one_number_as_a_subject_on_two_kits_is_not_taken_for_one_person(study, code, second):
    for kit, label in (("kit-a", "patient"), ("kit-b", second)):
        study.add(kit, 1, code)
        study.give(f"{NUMBERS}{kit},1,1,{label}\n")
    assert "code_reused" in study.problems()
    assert study.column("label") == (["patient"] * 2 if second == "patient" else ["", ""])
    assert study.give(f"{NUMBERS}kit-b,1,B1,{second}\n").problems == ()
    assert study.people() == f"1 patient, B1 {second}"


def test_nor_is_it_when_one_sheet_lists_both_kits(study):
    for kit in ("kit-a", "kit-b"):
        study.add_all(None, None, kit=kit)
    study.give(NUMBERS + "kit-a,1,1,hc\nkit-a,2,2,sz\nkit-b,1,1,hc\nkit-b,2,3,sz\n")
    assert study.problems() == ["code_reused"]


def test_a_label_given_under_a_shared_code_is_in_doubt_once_the_two_are_parted(study):
    for kit, label in (("kit-a", "patient"), ("kit-b", "control")):
        study.add(kit, 1, "1")
        study.give(f"code,label\n1,{label}\n")
    study.give(NUMBERS + "kit-b,1,B1,control\n")
    assert study.problems() == ["two_labels"]
    study.type("--label")
    assert (study.people(), study.problems()) == ("1 patient, B1 control", [])


def test_a_subject_mistyped_as_someone_elses_does_not_relabel_them(study):
    study.add_all(None, None)
    study.give(NUMBERS + "kit-a,1,P001,patient\n")
    study.give(NUMBERS + "kit-a,2,P001,control\n")
    assert (study.people(), study.problems()) == ("P001 -, P001 -", ["two_labels"])
    study.edit(1, subject="P010", label="control")
    assert (study.refresh().problems, study.people()) == ((), "P001 patient, P010 control")


@pytest.mark.parametrize("sheet_comes_first", [False, True])
def test_after_a_flash_the_new_sheet_leaves_the_old_sessions_alone(study, sheet_comes_first):
    study.add_all(None, None)
    study.give(WEEK_1)
    if sheet_comes_first:
        assert [problem.code for problem in study.give(WEEK_2).problems] == ["changes_person"]
    study.add_all(None, None)
    if not sheet_comes_first:
        study.give(WEEK_2)
    study.give(WEEK_1)
    assert study.people() == "P001 patient, P002 control, ? -, ? -"
    assert study.problems() == ["number_reused"]
    study.type("--confirm")
    for sheet in (WEEK_2, WEEK_1):
        assert study.give(sheet).problems == ()
    assert study.people() == "P001 patient, P002 control, P003 control, P004 patient"


def test_after_a_flash_sessions_with_codes_need_no_confirmation(study):
    study.add_all("P001", "P002")
    study.add_all("P003", "P004")
    assert study.give(WEEK_1 + WEEK_2.removeprefix(NUMBERS)).problems == ()
    assert study.people() == "P001 patient, P002 control, P003 control, P004 patient"


@pytest.mark.parametrize("subject", ["", "1"])
def test_after_a_flash_a_team_that_goes_by_numbers_alone_relabels_nobody(study, subject):
    for label in ("patient", "control"):
        study.add("kit-a", 1)
        study.give(f"{NUMBERS}kit-a,1,{subject},{label}\n")
    assert (study.column("label"), study.problems()) == (["patient", ""], ["number_reused"])


def test_a_row_waits_for_its_session_but_not_across_a_flash(study):
    study.add("kit-a", 1)
    study.give(WEEK_1 + "kit-a,3,P003,patient\nkit-b,1,P009,control\n")
    for kit, seq in (("kit-a", 2), ("kit-b", 1), ("kit-a", 2), ("kit-a", 3)):
        study.add(kit, seq)
    assert study.people() == "P001 patient, P002 control, P009 control, ? -, ? -"
    assert set(study.problems()) == {"number_reused"}


@pytest.mark.parametrize("typed", ["POO2", "P02", "p-002", "P020"])
def test_a_mistyped_code_stays_unlabelled_and_the_right_one_is_suggested(study, typed):
    study.add_all("P001", typed, "P003")
    (problem,) = study.give(CODES).problems
    assert (study.column("label")[1], "Is it P002?" in problem.message) == ("", True)
    study.type("--subject")
    assert (study.people(), study.problems()) == ("P001 patient, P002 control, P003 patient", [])


def test_a_sheet_may_give_codes_other_names_and_later_ones_go_by_either(study):
    study.add_all("A1", "A2")
    study.give("code,label\nA1,patient\n")
    study.give("code,subject\nA1,S01\nA2,S02\n")
    study.give("code,label\nA2,control\n")
    study.add("kit-a", 3, "A1", good=False)
    assert study.people() == "S01 patient, S02 control, S01 patient"
    study.give("code,label\nA1,withdrawn\n")
    assert study.column("excluded") == ["withdrawn", "", "withdrawn"]


def test_every_change_is_listed_under_the_code_that_the_team_knows(study):
    study.add_all("P001", "P002", "P003", "P003")
    assert study.give(CODES).changes == ()
    done = study.give("kit,seq,subject,label,age,sex\nkit-a,4,P004,hc,28,f\nkit-a,1,,,34,\n")
    assert done.changes == (
        "P001 (kit-a #1): the age was 33, and is now 34.",
        "P003 (kit-a #4): the subject was P003, and is now P004; the label was patient, and is "
        "now control; the age was 37, and is now 28; the sex was m, and is now f.",
    )
    assert set(done.changes) <= set(done.notes)


def test_an_old_sheet_does_not_undo_a_correction_but_its_own_next_version_may(four):
    four.give(CODES, name="codes.csv")
    four.give("code,label,age\nP001,control,34\n")
    done = four.give(CODES, name="codes.csv")
    assert (four.rows()[0]["label"], four.rows()[0]["age"]) == ("control", "34")
    assert ([p.code for p in done.problems], "still has the age 33" in str(done.notes)) == (
        ["old_label"],
        True,
    )
    four.type("--label")
    assert (four.rows()[0]["label"], four.problems()) == ("patient", [])
    for label in ("patient", "control"):
        four.give(CODES.replace("P002,control", f"P002,{label}"), name="codes.csv")
        assert (four.rows()[1]["label"], four.problems()) == (label, [])


@pytest.mark.parametrize("keep", [(), ["device"]])
def test_a_sheet_cannot_change_the_device(four, keep):
    four.give("code,label,device\nP001,patient,Pill\nP002,control,Pill\n", keep=keep)
    entries = load_cohort(four.folder).entries
    assert {entry.device for entry in entries} == {"kit-a"}
    assert (("device_note", "Pill") in entries[0].facts) == bool(keep)


def test_kept_columns_reach_training_and_stay_kept_and_all_others_stay_out(four):
    sheet = "code,label,Medication,operator,condition,Name\nP00{},sz,{},Zoé,rest,Jo Bloggs\n"
    four.give(sheet.format(1, "none"), keep=["medication, operator"])
    four.give(sheet.format(2, "clozapine"))
    first, second = load_cohort(four.folder).entries
    assert {("medication", "clozapine"), ("operator", "Zoé"), ("kit", "kit-a")} < set(second.facts)
    assert {name for name, _ in second.facts} == {"medication", "operator", "kit", "board"}
    assert (first.condition, four.column("medication")[0]) == ("rest", "none")
    assert four.manifest.read_bytes().startswith(b"\xef\xbb\xbf")
    assert not four.holds("Bloggs")
    with pytest.raises(InputError, match='no column "medicaton" to keep'):
        four.give(sheet.format(3, ""), keep=["medicaton"])


@pytest.mark.parametrize(
    "sheet",
    [
        "code,participant,label\nP001,Jo Bloggs,patient\n",
        "code,person,label\nP001,Bloggs,patient\n",
        'kit,seq,subject,label\nkit-a,1,"Bloggs, Jo",patient\n',
    ],
)
def test_a_name_in_place_of_a_code_is_not_stored(four, sheet):
    four.give(sheet)
    assert (four.people()[:12], four.holds("Bloggs")) == ("P001 patient", [])


@pytest.mark.parametrize("way", ["amend", "sheet", "edit"])
def test_a_label_can_be_taken_back_and_a_session_excluded_with_a_reason(four, way):
    four.give(CODES)
    if way == "amend":
        books.amend(four.folder, subject="P001", label="none")
        books.amend(four.folder, session="kit-a#2", exclude="fell asleep")
    elif way == "sheet":
        four.give("kit,seq,label,exclude\nkit-a,1,none,\nkit-a,2,,fell asleep\n")
    else:
        four.edit(0, label="")
        four.edit(1, excluded="fell asleep")
    assert [entry.subject for entry in load_cohort(four.folder).entries] == ["P003"]
    four.give(CODES)
    assert (four.people()[:14], four.column("excluded")[1]) == ("P001 -, P002 -", "fell asleep")
    done = books.amend(four.folder, session=four.column("file")[1], include=True)
    assert done.changes == ("P002 (kit-a #2): is in the study again.",)
    assert four.column("label")[1] == "control"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Say what to amend"),
        ("--subject P001", "Say what to change"),
        ("--label control", "Say whom"),
        ("--subject POO1 --label control", "Is it P001?"),
        ("--subject P001 --label ill", "Give patient, control"),
        ("--session kit-a#9 --exclude x", "no session"),
        ("--session kit-a#1 --subject CODE", "cannot be a subject"),
        ("--session kit-a#1 --subject NA", "cannot be a subject"),
        ("--subject P001 --set age=390", "no age in years"),
        ("--subject P001 --set device=x", "no column"),
        ("--subject P001 --set age", "age=34"),
        ("--confirm all", "No row waits"),
        ("--confirm all --subject P001", "Say what to amend"),
    ],
)
def test_a_wrong_amendment_is_refused_and_changes_nothing(four, cli, words, message):
    before = {path: path.read_bytes() for path in four.holds("")}
    run = cli("amend", four.folder, *words.split())
    assert (run.code, message in run.err) == (2, True), run.err
    assert {path: path.read_bytes() for path in four.holds("")} == before


@pytest.mark.parametrize("old", ["kit,seq,code,label\nkit-a,2,P003,patient\n", "the manifest"])
def test_an_old_sheet_that_was_never_given_takes_no_corrected_session_back(study, old):
    study.add_all("P003", "P003")
    study.give(CODES)
    old = study.manifest.read_text() if old == "the manifest" else old
    study.give(NUMBERS + "kit-a,2,P004,control\n")
    for _ in range(2):
        assert [problem.code for problem in study.give(old).problems] == ["changes_person"]
        assert study.people() == "P003 patient, P004 control"


@pytest.mark.parametrize("mended", ["numbers", "codes", "codes first"])
def test_bare_labels_that_are_one_off_never_replace_right_ones(study, mended):
    study.add_all("P001", "P002", "P002", "P003", "P004")
    truth = ["patient", "control", "control", "patient", "control"]
    off = "kit,seq,label\n" + "".join(f"kit-a,{n},{label_of(n)}\n" for n in range(1, 5))
    if mended != "codes first":
        study.give(off)
    if mended == "numbers":
        study.give("kit,seq,label\n" + "".join(f"kit-a,{n},{x}\n" for n, x in enumerate(truth, 1)))
        assert study.problems() == ["code_reused"]
    else:
        study.give(CODES + "P004,control,28,f\n")
    study.give(off)
    assert study.column("label") == truth


def test_a_plain_row_settles_a_code_that_is_one_slip_from_the_sheets(study):
    study.add_all("P001", "P020", "P003")
    study.give(CODES)
    assert study.give("kit,seq,code,label\nkit-a,2,P002,control\n").problems == ()
    assert study.people() == "P001 patient, P002 control, P003 patient"


def test_a_plain_row_parts_two_people_who_have_two_labels_under_one_name(study):
    study.add_all(None, None)
    for row in ("1,P001,patient", "2,P001,control", "2,P010,control"):
        study.give(f"{NUMBERS}kit-a,{row}\n")
    assert (study.people(), study.problems()) == ("P001 patient, P010 control", [])


@pytest.mark.parametrize("right", ["patient", "control"])
def test_a_sheet_of_one_row_settles_an_old_label_either_way(four, right):
    four.give(CODES)
    four.give(NUMBERS + "kit-a,1,P001,control\n")
    assert [problem.code for problem in four.give(CODES).problems] == ["old_label"]
    assert four.give(f"{NUMBERS}kit-a,1,P001,{right}\n").problems == ()
    assert four.column("label")[0] == right
