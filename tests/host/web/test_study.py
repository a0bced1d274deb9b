"""The study's routes, and the commands in a problem as the page offers them."""

from pathlib import Path

import pytest

from eegscreen.books.names import typed
from eegscreen.web.remedies import with_remedies
from eegscreen.web.wording import for_page


@pytest.mark.parametrize("folder", ["/data/study", r"C:\My study (2)", "/a --b/`c`"])
@pytest.mark.parametrize("subject", ["P1", "--label", 'a"b', "x`y", "two words"])
def test_command_gives_its_arguments_however_it_is_quoted(folder, subject):
    command = f"`eegscreen amend {typed(folder)} --subject {typed(subject)} --same-person`"
    assert with_remedies(f"If so, type {command}.", Path(folder)) == [
        "If so, press ",
        {"subject": subject, "same_person": True},
        ".",
    ]


def test_examples_in_a_command_are_left_to_be_filled_in():
    message = (
        "Say `eegscreen amend s --session kit-a#4 --subject CODE --label patient`, or "
        "`eegscreen amend s --subject P1 --set age=AGE`, or `eegscreen erase --seq 4`."
    )
    assert with_remedies(message, Path("s"))[1:] == [
        {"session": "kit-a#4", "subject": "", "label": ""},
        ", or ",
        {"subject": "P1", "values": {"age": ""}},
        ", or `eegscreen erase --seq 4`.",
    ]


def test_flags_become_fields_but_not_inside_a_command():
    said = for_page("Check --keep, --keep-signals and `eegscreen deploy --port P`.")
    assert (
        said == "Check “Further columns to keep”, --keep-signals and `eegscreen deploy --port P`."
    )


def test_folder_with_no_study_is_left_alone_and_a_failure_is_remembered(api, tmp_path):
    assert api.get("study").json() is None
    refused = [
        api.get("study/trace", params={"file": "a.edf"}),
        api.get("study", params={"plan": 0}),
        api.post("study/amend", json={"subject": "P1", "label": "patient"}),
        api.post("study/amend", json={"folder": "elsewhere"}),
        api.post("study/withdraw", json={"subject": "P1", "confirmed": True}),
        api.post("collect"),
    ]
    assert [response.status_code for response in refused] == [400] * 6
    remembered = api.get("study/reports").json()["collection"]
    assert remembered == {"failure": refused[-1].json()["message"]}
    assert not (tmp_path / "study").exists()
