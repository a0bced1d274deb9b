"""What users stored with 0.2.0, and a kit that still runs it. Never remake these samples.

`support/release_samples.py` wrote them with the release's own code, from synthetic signals.
"""

import json
import shutil
from dataclasses import asdict

import pytest

from eegscreen.frontend import get_front_end
from eegscreen.kit import connect
from eegscreen.model import load_model
from eegscreen.scoring import predict
from support.board import fast_kit, repl
from support.board.released import build_second_release, kit_of
from support.firmware import PATIENCE_S
from support.release import SECOND
from support.samples import (
    RELEASED,
    files_of_the_kit,
    json_lines,
    lost_columns,
    lost_results,
    missing,
)

SAMPLES = RELEASED / SECOND
FILES = files_of_the_kit(SAMPLES)
SETTINGS = json.loads(FILES["settings.json"])
FIRST_RESULT = json_lines(SAMPLES / "log.jsonl")[0]


@pytest.fixture(scope="module")
def old_model():
    return load_model(SAMPLES / "model")


def test_a_profile_keeps_what_was_measured():
    stored = json.loads((SAMPLES / "profile.json").read_text())["front_end"]
    assert not missing(stored, asdict(get_front_end(SAMPLES / "profile.json")))


def test_a_model_with_a_baseline_keeps_its_id_and_scores_as_it_did(old_model, recording):
    result = predict(recording, old_model)
    assert old_model.id == FIRST_RESULT["model"]
    assert (result.verdict, result.probability, result.percentile) == ("elevated", 0.828, 100)


def test_todays_firmware_takes_over_the_log_and_the_kept_signals(
    old_model, recording, cli, tmp_path
):
    with fast_kit(recording, old_model, files=FILES) as board:
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            status, blinded, log = kit.status(), kit.log(), kit.log(unblind=True)
        assert (status.name, status.keep_signals, status.blind) == ("ward-4", True, True)
        assert (status.fault, status.last, status.signals) == (None, 4, 2)
        assert [entry.result.reason for entry in blinded.entries] == ["blind", "blind"]
        assert not lost_results(SAMPLES, log)
        assert not lost_columns(SAMPLES, log)
        for name in ("log.csv", "log.jsonl"):  # again to the same file, as a weekly script would
            file = shutil.copy(SAMPLES / name, tmp_path)
            assert cli("log", "--port", board.port, "--unblind", "--out", file).code == 0
        assert cli("collect", "--port", board.port, "--out", tmp_path / "study").code == 0
    scores = [predict(file, old_model).probability for file in tmp_path.glob("study/**/*.edf")]
    assert scores == [FIRST_RESULT["probability"]] * 2


def test_a_kit_that_still_runs_it_does_all_that_it_did_and_can_be_upgraded(
    release, once, recording, model_dir, cli, tmp_path
):
    with kit_of(*once("second-release", build_second_release), recording, files=FILES) as board:

        def run(*command):
            return cli(*command, "--port", board.port, "--json").json

        (result,) = run("screen", "--code", "P005")
        assert (result["seq"], result["reason"], result["kept"]) == (5, "blind", True)
        assert [row["code"] for row in run("log")] == ["P001", "P004", "P005"]
        (recorded,) = run("record", "--out", tmp_path / "a.edf", "--seconds", 2)
        assert (recorded["seconds"], recorded["lost_samples"]) == (2, 0)
        run("erase", "--code", "P001", "--yes")
        run("collect", "--out", tmp_path / "study")
        assert len(list(tmp_path.glob("study/**/*.edf"))) == 2

        run("screen", "--code", "P006")
        before = run("log", "--unblind")
        run("deploy", "--model", model_dir, "--demo-model")
        assert run("log", "--unblind") == before
        run("collect", "--out", tmp_path / "study")
        assert len(list(tmp_path.glob("study/**/*.edf"))) == 3
        with repl(board) as evaluate:
            settings = json.loads(evaluate("print(open('settings.json').read())"))
    assert not missing(SETTINGS, settings)
