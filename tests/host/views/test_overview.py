import json
import re

import numpy as np
import pytest

from eegscreen.books import amend, collect, withdraw
from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES
from eegscreen.overview import overview, quality, session_trace
from eegscreen_device.constants import LOST
from support.signals import bumps, eeg, tone
from support.study_folders import add_session, give_sheet, snapshot


@pytest.fixture
def study(tmp_path):
    """P1 to P6 on two kits and three days. P5 clipped and was recorded again, and P6 is flat."""
    folder = tmp_path / "study"
    signals = {5: 100 * eeg(20), 6: np.zeros(20 * 256)}
    for seq, person in enumerate([1, 2, 3, 4, 5, 6, 5], 1):
        kit = ("north", "south")[person > 4]
        add_session(folder, seq, f"P{person}", data=signals.get(seq), kit=kit, day=seq // 3)
    collect(None, folder)
    return folder


def label_all(study):
    groups = ("control", "patient")
    rows = [
        {"code": f"P{i}", "label": groups[i % 2], "age": 20 + i, "sex": "f"} for i in range(1, 7)
    ]
    give_sheet(study, rows)


def test_before_any_label_it_counts_people_kits_days_and_poor_recordings(study, cli):
    before = snapshot(study)
    (found,) = cli("overview", study, "--plan", 4, "--json").json
    assert (found["people"]["unlabelled"], found["usable_people"]["unlabelled"]) == (6, 5)
    assert (found["recordings"]["good"], found["recordings"]["seconds"]) == (5, 140)
    assert 90 <= found["recordings"]["usable_seconds"] <= 100
    assert found["poor_causes"] == {"clipped": 1, "flat": 1}
    kits = [(r["kit"], r["unlabelled"], r["recordings"], r["poor"]) for r in found["by_kit"]]
    assert kits == [("north", 4, 4, 0), ("south", 2, 3, 2)]
    days = [(row["day"], row["recordings"]) for row in found["by_day"]]
    assert days == [("2026-03-02", 2), ("2026-03-03", 3), ("2026-03-04", 2)]
    assert "at least 3 remain" in found["plan"]["message"]
    assert "1 clipped, 1 flat" in cli("overview", study).out
    assert snapshot(study) == before


def test_the_plan_counts_only_people_with_enough_clean_signal(study):
    label_all(study)
    found = overview(study, plan=3)
    assert found["plan"]["patient"] == {"have": 3, "needed": 0}
    assert found["plan"]["control"] == {"have": 2, "needed": 1}
    assert found["groups"]["patient"]["ages"] == [21, 23, 25]
    assert found["groups"]["patient"]["sex"] == {"F": 3, "M": 0, "unknown": 0}


def test_it_holds_no_score_and_nobody_who_withdrew(study, cli):
    label_all(study)
    gone = overview(study)["sessions"][0]["file"]
    amend(study, subject="P1", label="withdrawn")
    withdraw(study, "P2")
    amend(study, session="north#3", exclude="eyes open")
    found = overview(study)
    assert (found["people"]["total"], found["people"]["withdrawn"]) == (3, 2)
    assert (found["recordings"]["total"], found["recordings"]["excluded"]) == (4, 1)
    shown = json.dumps(found | {"folder": ""}) + cli("overview", study).out.partition("\n")[2]
    assert not re.search("P1|P2|probab|verdict|elevated|bands", shown)
    with pytest.raises(InputError, match="no session"):
        session_trace(study, gone)


def test_open_problems_and_a_broken_file_are_shown(study, cli):
    add_session(study, 8, "P1")
    broken = study / overview(study)["sessions"][1]["file"]
    broken.write_bytes(broken.read_bytes()[:300])
    found = overview(study)
    assert "code_reused" in [problem["code"] for problem in found["problems"]]
    assert found["recordings"]["unreadable"] == 1
    assert all(text in cli("overview", study).out for text in ("code_reused", broken.name))


@pytest.mark.parametrize("apart", [None, "kit", "day", "age", "sex", "operator"])
def test_groups_that_drift_apart_are_named(tmp_path, apart):
    study, rows = tmp_path / "study", []
    for i in range(16):
        side = {name: i % 2 if name == apart else i // 2 % 2 for name in (apart, "other")}

        def of(name):
            return side.get(name, side["other"])  # noqa: B023

        kit, day = ("north", "south")[of("kit")], 14 * of("day") + i // 4
        add_session(study, i + 1, f"P{i}", data=eeg(3), kit=kit, day=day)
        more = {
            "age": 20 + 30 * of("age") + i,
            "sex": "fm"[of("sex")],
            "operator": "AB"[of("operator")],
        }
        rows.append({"code": f"P{i}", "label": ("control", "patient")[i % 2], **more})
    give_sheet(study, rows, keep=["operator"])
    found = overview(study)
    assert [f["name"] for f in found["drift"] if f["flagged"]] == ([apart] if apart else [])
    assert len(found["drift"]) == 5


def test_the_second_look_reads_no_signal_again(study, monkeypatch):
    first = overview(study)
    monkeypatch.setattr(quality, "read_study_signal", None)
    assert overview(study) == first


@pytest.mark.parametrize("words", [("nowhere",), ("empty",), ("study", "--plan", 0)])
def test_bad_input_gets_one_error(study, cli, words):
    study.with_name("empty").mkdir()
    run = cli("overview", study.with_name(words[0]), *words[1:], "--json")
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("front_end", ["exg-pill", "npg-lite"])
def test_a_trace_is_in_microvolts_with_its_rejected_stretches(tmp_path, front_end):
    def lose(counts):
        counts[20 * 256 + 100 : 20 * 256 + 132] = LOST
        return counts

    data = tone(10, 20) + eeg(30) / 10 + bumps([8.5], 200, 0.08)
    path = add_session(tmp_path, 1, "P1", data=data, front_end=PROFILES[front_end], edit=lose)
    (tmp_path / "results.jsonl").touch()
    trace = session_trace(tmp_path, path.name)
    assert trace["samples"].count(None) == 32
    assert np.std(trace["samples"][: 7 * 256]) == pytest.approx(20 / np.sqrt(2), rel=0.1)
    blink, gap = trace["rejected"]
    assert (blink["cause"], blink["start"] <= 8 < blink["end"] <= 11) == ("artifacts", True)
    assert gap == {"start": 20, "end": 21, "cause": "samples_lost"}
    assert trace["usable_seconds"] == 30 - sum(r["end"] - r["start"] for r in trace["rejected"])
    assert trace["spectrum"]["hz"][np.argmax(trace["spectrum"]["db"])] == 10
    json.dumps(trace, allow_nan=False)


@pytest.mark.parametrize("recorded_blind", [True, False], ids=["by its kit", "by its sharing"])
def test_a_blind_study_shows_no_spectrum(tmp_path, recorded_blind):
    path = add_session(tmp_path, 1, "P1", blind=recorded_blind)
    if recorded_blind:
        (tmp_path / "results.jsonl").touch()
    trace = session_trace(tmp_path, path.name)
    assert (trace["blind"], trace["spectrum"], overview(tmp_path)["blind"]) == (True, None, True)


def test_only_a_listed_file_can_be_opened(study):
    outside = add_session(study.parent, 1, "P1")
    with pytest.raises(InputError, match="no session"):
        session_trace(study, f"../{outside.name}")
