"""A folder and a kit of 0.2.0 go on with nothing lost. Never remake these files.

`support/release_study.py` wrote them with that release's own code, from synthetic signals.
"""

import json
import shutil

import pytest

from eegscreen import books
from eegscreen.cohorts import CohortOptions, load_cohort
from eegscreen.scoring import predict
from support.board import fast_kit
from support.board.released import RELEASED, build_second_release, kit_of, released_model
from support.firmware import eeg_counts, needs_micropython
from support.release import python
from support.study import Study

SAMPLES = RELEASED / "0.2.0" / "site-study"
PEOPLE = [("P001", "control"), *[("P002", "control")] * 2, ("P003", "patient"), ("P005", "patient")]


def unpack(folder):
    folder.mkdir()
    for path in (SAMPLES / "folder").iterdir():
        shutil.copy(path, folder / path.name.removesuffix(".sample"))
    return Study(folder)


@pytest.fixture
def old(tmp_path):
    return unpack(tmp_path / "old")


def labelled(study):
    return [(s.subject, s.label) for s in books.read_books(study.folder).sessions if s.label]


def test_it_is_read_as_it_was_left_and_stays_so_once_it_has_books(old):
    files = {path: path.read_bytes() for path in old.holds("") if path != old.manifest}
    first = books.read_books(old.folder).sessions[0]
    assert (labelled(old), old.problems()) == (PEOPLE, ["not_listed"])
    assert first.values == {"age": "33", "sex": "m", "remarks": "café beforehand"}
    assert (first.name, first.board, first.time.year) == ("ward-3 #1", "02000000514d", 2026)
    entries = load_cohort(old.folder, CohortOptions()).entries

    old.refresh()
    assert old.manifest.read_bytes().startswith(b"\xef\xbb\xbffile;subject;label;device;kit;")
    assert {path: path.read_bytes() for path in files} == files
    old.manifest.unlink()
    shutil.rmtree(old.folder / "results")
    (old.folder / "results.jsonl").unlink()
    assert (old.refresh().changes, labelled(old)) == ((), PEOPLE)
    assert load_cohort(old.folder).entries == entries


def test_a_row_that_was_deleted_by_hand_is_asked_about(old):
    old.type("--exclude", REASON="moved")
    old.give("code,label\nP004,control\n")
    assert (labelled(old), old.problems()) == (PEOPLE, [])


def test_its_manifest_saved_over_a_newer_one_undoes_nothing(old):
    before = old.manifest.read_bytes()
    old.give("code,label\nP001,patient\nP004,control\n")
    old.type("--include")
    books.withdraw(old.folder, "P005")
    old.manifest.write_bytes(before)
    assert (old.refresh().problems, old.holds("P005")) == ((), [])
    assert labelled(old) == [("P001", "patient"), *PEOPLE[1:4], ("P004", "control")]


@pytest.mark.parametrize("below", ["", "laptop"])
def test_it_can_be_merged_into_a_new_study_and_someone_withdrawn(old, study, below):
    study.add("kit-a", 1, "P009")
    study.give("code,label\nP009,control\n")
    shutil.copytree(old.folder, study.folder / below, dirs_exist_ok=True)
    study.refresh()
    assert labelled(study) == [("P009", "control"), *PEOPLE]
    assert len(books.withdraw(study.folder, "P002").files) == 2
    assert (study.holds("P002"), len(labelled(study))) == ([], 4)


@needs_micropython
@pytest.mark.parametrize("firmware", ["as it was", "upgraded"])
def test_what_its_kit_still_holds_is_collected_into_it(old, once, release, cli, firmware):
    kit = SAMPLES / "kit"
    files = {p.relative_to(kit).as_posix(): p.read_bytes() for p in kit.rglob("*") if p.is_file()}
    if firmware == "upgraded":
        board = fast_kit(eeg_counts(1), released_model(), files=files)
    else:
        board = kit_of(*once("second-release", build_second_release), eeg_counts(1), files=files)
    with board:
        (done,) = cli("collect", "--out", old.folder, "--port", board.port, "--json").json
    new = books.read_books(old.folder).sessions[-1]
    assert (done["sessions"], new.code, new.seq, new.mains_hz, new.adc) == (7, "P006", 6, 60, None)
    assert (labelled(old), new.device) == (PEOPLE, "ward-3")
    results = [json.loads(line) for line in (old.folder / "results.jsonl").read_text().splitlines()]
    assert len(results) == 6
    for result in results:
        ours = predict(old.folder / result["file"], released_model()).to_json()
        assert [ours[key] == result[key] for key in ("probability", "bands")] == [True, True]


@pytest.mark.sweep
def test_that_release_reads_a_folder_of_today(four, tree_of):
    four.give("code,label\nP001,patient\nP002,control\nP003,withdrawn\n")
    script = (
        "from eegscreen.cohorts import load_cohort; from eegscreen.recordings import read_signal\n"
        f"for e in load_cohort({str(four.folder)!r}).entries:\n"
        "    print(e.subject, len(read_signal(e.path, 'Fp1').data))"
    )
    assert python(tree_of("0.2.0"), "-P", "-c", script).split() == ["P001", "256", "P002", "256"]
