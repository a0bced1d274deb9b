"""The whole way of a site's own study, on virtual kits that play real recordings."""

import csv
import json

import numpy as np
import pytest
from openpyxl import Workbook

from eegscreen.kit import KitResult, connect
from eegscreen.model import load_model
from eegscreen.simulator import VirtualKit
from support.firmware import PATIENCE_S, await_result, needs_micropython, next_event

pytestmark = [needs_micropython, pytest.mark.sweep]
INTEGERS = ("verdict", "probability", "reason", "bands", "clean_seconds", "segments", "model")
INTEGERS += ("uncertain_zone", "percentile", "doubt", "warnings")


@pytest.fixture
def people(shared):
    """The controls are EEGMAT's, as `baseline` refuses those that the reference model has seen."""
    cohort = shared / "data/semmelweis"
    with (cohort / "participants.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["group"] == "SZ"]
    patients = [(next((cohort / row["participant_id"]).rglob("*.edf")), "SZ") for row in rows[:9]]
    controls = [(path, "HC") for path in sorted((shared / "data/eegmat").rglob("*_1.edf"))[:11]]
    return patients + controls


def field_day(board, people):
    """Blind sessions by the button, each with a stall that loses samples."""
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit, kit.events() as events:
        for seq, (path, _) in enumerate(people, 1):
            board.play(path)
            board.stall(80, at=20.3)
            board.press_button()
            assert next_event(events, KitResult).result.probability is None
            await_result(board, seq)


def test_a_site_goes_from_deploy_to_deploy_with_its_own_recordings(people, tmp_path, cli):
    def integers(*command):
        (result,) = cli(*command, "--json").json
        return [result[key] for key in INTEGERS]

    study, sheet, book = tmp_path / "study", tmp_path / "sheet.xlsx", Workbook()
    shares = {"north": people[::2], "south": people[1::2]}
    book.active.append(["Kit", "Seq", "Subject", "Group", "Age"])
    for name, share in shares.items():
        for seq, (path, group) in enumerate(share, 1):
            book.active.append([name, seq, path.stem, group, 20 + seq])
    book.save(sheet)

    boards = [VirtualKit(people[0][0], load_model(None), speed=np.inf, blank=True) for _ in shares]
    with boards[0], boards[1]:
        for board, (name, share), elsewhere in zip(boards, shares.items(), (10, 0), strict=True):
            link = ("--port", board.port, "--json")
            flags = ("--keep-signals", "--blind", "--demo-model", "--seconds", 30)
            assert cli("deploy", "--name", name, *flags, *link).json
            field_day(board, share)
            (done,) = cli("collect", "--out", study, "--labels", sheet, *link).json
            assert (len(done["collected"]), done["unlabelled"]) == (10, [])
            assert len(done["unmatched_rows"]) == elsewhere

        own = [json.loads(line) for line in (study / "results.jsonl").read_text().splitlines()]
        for result in own:
            assert integers("predict", study / result["file"]) == [result[key] for key in INTEGERS]
            assert result["segments"]["samples_lost"] > 0
        scored = [study / result["file"] for result in own if result["probability"] is not None]
        assert len(scored) >= 15

        anchored, trained = tmp_path / "anchored", tmp_path / "trained"
        assert cli("baseline", study, "--out", anchored, "--false-alarms", 0.2, "--json").json
        quick = ("--permutations", 0, "--repeats", 1, "--json")
        (metrics,) = cli("train", study, "--channel", "Fp1", "--out", trained, *quick).json
        assert metrics["subjects"] == 20
        board.play(scored[0])
        for model in (anchored, trained):
            assert cli("deploy", "--model", model, "--demo-model", "--no-blind", *link).json
            (live,) = cli("screen", *link).json
            assert integers("predict", scored[0], "--model", model) == [live[k] for k in INTEGERS]
            assert (live["probability"] is None, live["kept"]) == (False, True)
            assert (live["percentile"] is not None) == (model == anchored)
