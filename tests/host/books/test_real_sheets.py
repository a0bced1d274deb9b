"""Label sheets as teams keep them, given through the command line."""

import pytest

from eegscreen.cohorts import load_cohort

ALL = "P001 patient, P002 control, P003 patient, P004 control"


@pytest.fixture
def give(shared, study, cli):
    def run(name):
        sheet = shared / "sheets" / name
        return cli("collect", "--out", study.folder, "--labels", sheet, "--no-kit", "--json").json[
            0
        ]

    return run


def test_a_code_given_to_two_people_is_named_until_it_is_corrected(study, give):
    study.add_all("P001", "P002", "P003", "P003")
    (problem,) = give("codes.csv")["problems"]
    assert (problem["code"], "kit-a #3 and kit-a #4" in problem["message"]) == ("code_reused", True)
    for name in ("codes-corrected.csv", "codes.csv"):
        assert (give(name)["problems"], study.people()) == ([], ALL)


def test_the_second_weeks_sheet_does_not_take_the_first_weeks_sessions(study, give):
    study.add_all(None, None)
    give("week1.csv")
    give("week2.csv")
    study.add_all(None, None)
    (problem,) = give("week2.csv")["problems"]
    assert study.people() == "P001 patient, P002 control, ? -, ? -"
    assert "--confirm" in problem["message"]
    study.type("--confirm")
    assert study.people() == "P001 patient, P002 control, P003 control, P004 patient"


def test_someone_who_withdraws_stays_out_and_an_empty_cell_changes_nothing(four, give):
    give("codes.csv")
    assert "An empty cell changes nothing" in str(give("withdrawn.csv")["notes"])
    assert give("codes.csv")["problems"] == []
    entries = load_cohort(four.folder).entries
    assert [(e.subject, e.label) for e in entries] == [("P001", 1), ("P003", 1), ("P004", 0)]


def test_a_code_with_letters_for_zeros_gets_a_suggestion(study, give):
    study.add_all("P001", "POO2", "P003", "P004")
    (problem,) = give("codes.csv")["problems"]
    assert (study.column("label")[1], "P002" in problem["message"]) == ("", True)


@pytest.mark.parametrize(
    ("name", "people"),
    [
        ("merged-kit.xlsx", "P001 patient, P002 control, P003 -, P004 -"),
        ("merged-label.xlsx", ALL),
        ("two-weeks.xlsx", ALL),
    ],
)
def test_merged_cells_and_every_worksheet_are_read(four, give, name, people):
    assert (give(name)["problems"], four.people()) == ([], people)


def test_each_cell_that_is_a_date_or_no_age_is_named_and_not_stored(study, give):
    study.add_all("P001", "P002", "3-4", "P004")
    birth, code, age = (problem["message"] for problem in give("dates.xlsx")["problems"])
    assert ("cell C2" in birth, "cell A4" in code, "cell C5" in age) == (True, True, True)
    assert ("P001" in birth, "code 3-4" in code, "390" in age) == (True, True, True)
    assert study.people() == "P001 patient, P002 control, 3-4 -, P004 control"
    assert study.column("age") == ["", "38", "", ""]
    assert not study.holds("1990-") + study.holds("32936")
    study.type("--set", **{"age=AGE": "age=36"})
    study.type("--label")
    study.type("--reject")
    assert (give("dates.xlsx")["problems"], study.column("label")[2]) == ([], "patient")
