import io
import json
import subprocess
from dataclasses import replace

import pytest

from eegscreen.board_test import findings, run_board_test, steps
from eegscreen.boards import BOARDS
from eegscreen.kit import Kit, connect, serial_link
from support.board import another_model, fast_kit, need_micropython, status
from support.board.bridges import port_server
from support.firmware import eeg_counts
from support.release import ROOT

STEPS = [
    *("board", "deploy", "erase", "doctor", "session 60 s", "kept 60 s", "kept 90 s"),
    *("collect", "predict", "restart", "300 starts", "session 20 s", "put back"),
]
SWEEP = pytest.mark.sweep
STUDY = {"session_seconds": 20, "blind": True, "passkey": None, "name": "ward-3", "mains_hz": 60}


def not_passed(report):
    return {row.step: row.outcome for row in report.rows if row.outcome != "pass"}


@pytest.fixture
def study_kit(model):
    """Blind, with BLE off and one result."""
    with fast_kit(eeg_counts(), model, settings=STUDY) as board:
        with connect(port=board.port, timeout_s=60) as kit:
            kit.screen(code="P017")
        yield board


def assert_set_as_before(board):
    now = status(board)
    assert (now.name, now.seconds, now.mains_hz) == ("ward-3", 20, 60)
    assert (now.blind, now.keep_signals, now.ble, now.signals) == (True, False, False, 0)


@pytest.mark.parametrize(
    "board", [pytest.param(name, marks=() if name == "esp32" else SWEEP) for name in BOARDS]
)
def test_each_virtual_board_passes(cli, board):
    need_micropython()
    (report,) = cli("board-test", "--board", board, "--json").json
    assert (report["passed"], report["virtual"], report["board"]) == (True, True, board)
    rows = {row["step"]: row for row in report["rows"]}
    assert list(rows) == STEPS
    assert rows["kept 60 s"]["lost_segments"] == 0
    assert rows["predict"]["finding"] == "the kit's integers, score included"
    assert rows["doctor"]["collection_ms"] > 0
    assert all(row["heap_free"] and row["system_heap"] for row in report["rows"][1:])


@SWEEP
def test_open_input_behind_a_socket_passes_and_the_kit_gets_its_settings_back(
    cli, study_kit, model_dir, monkeypatch
):
    study_kit.set_electrode("loose")
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    with port_server(study_kit, "raw") as url:
        run = cli("board-test", "--port", url, "--model", model_dir)
    assert run.code == 0, run.out
    assert "erases all results" in run.err
    said = " ".join(run.out.split())
    assert "idle_level: the input swings from rail to rail" in said
    assert "results: 1, signals: 0" in said
    assert "no score to compare" in said
    assert "physical or emulated" in said
    assert_set_as_before(study_kit)
    assert cli("log", "--port", study_kit.port, "--json").json == []


@SWEEP
def test_failed_steps_say_why_and_the_rest_goes_on(study_kit, model, monkeypatch):
    real = steps.predict
    monkeypatch.setattr(
        steps, "predict", lambda path, _, **k: real(path, another_model(model), **k)
    )

    def pull_the_battery(done, total, step):
        if step == "5 starts" and done == 3:
            study_kit.reset()
            study_kit.ctrl_c_in_callback()

    report = run_board_test(
        model, study_kit.port, starts=5, patience=1, on_progress=pull_the_battery
    )
    rows = {row.step: row for row in report.rows}
    failed = [step for step, outcome in not_passed(report).items() if outcome == "fail"]
    assert failed == ["predict", "5 starts"]
    assert "probability" in rows["predict"].finding
    assert rows["5 starts"].finding.startswith("At start 4:")
    assert report.describe().endswith("Failed: predict, 5 starts.")
    assert_set_as_before(study_kit)


def test_lost_segments_and_lost_pairing_fail_their_steps_only(study_kit, model, monkeypatch):
    real = Kit.status

    def sabotage(row):
        if row.step == "doctor":
            study_kit.stall(40, at=30)
        elif row.step == "predict":
            monkeypatch.setattr(Kit, "status", lambda kit: replace(real(kit), can_pair=False))

    report = run_board_test(model, study_kit.port, starts=2, on_row=sabotage)
    session, restart = (row for row in report.rows if row.outcome == "fail")
    assert (session.step, restart.step) == ("session 60 s", "restart")
    assert session.lost_segments >= 2
    assert "too short of memory to pair" in restart.finding
    assert_set_as_before(study_kit)


def test_ctrl_c_leaves_no_kit_that_keeps_signals(study_kit, model):
    def interrupt(done, total, step):
        if step == "kept 90 s" and done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_board_test(model, study_kit.port, on_progress=interrupt)
    assert_set_as_before(study_kit)


def test_nothing_is_erased_without_a_yes_or_after_a_mistake(cli, study_kit, monkeypatch):
    for answer, options, cause in (
        ("n\n", [], "Nothing was erased"),
        ("", [], "Nothing was erased"),
        ("", ["--yes", "--board", "esp32-c3"], "has an ESP32,"),
        ("", ["--yes", "--board", "esp33"], 'no board "esp33"'),
        ("", ["--yes", "--patience", "slow"], "--patience is 'slow'"),
        ("", ["--yes", "--model", "nowhere"], "nowhere"),
    ):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        run = cli("board-test", "--port", study_kit.port, *options)
        assert (run.code, run.out) == (2, "")
        assert cause in run.err
    assert len(cli("log", "--port", study_kit.port, "--json").json) == 1
    assert_set_as_before(study_kit)


def test_a_port_with_no_board_gives_a_table_that_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(serial_link, "stretched", lambda _: 0)
    run = cli("board-test", "--port", tmp_path / "ttyUSB0", "--yes", "--json")
    first, *others = json.loads(run.out)["rows"]
    assert (run.code, first["outcome"]) == (1, "fail")
    assert "Cannot open" in first["finding"]
    assert {row["outcome"] for row in others} == {"skip"}


@pytest.mark.parametrize(
    ("python", "system", "outcome"), [(500, 0, "pass"), (4800, 0, "fail"), (0, 4800, "fail")]
)
def test_a_leak_in_either_heap_fails(python, system, outcome):
    class Before:
        heap_free, system_heap = 60_000, 14_000

    class After:
        heap_free, system_heap = 60_000 - python, 14_000 - system

    assert findings.of_heaps(Before, After).outcome == outcome


def test_make_passes_its_variables_on():
    def command(*variables):
        dry_run = ["make", "-n", "-o", ".venv/.installed", "board-test", *variables]
        text = subprocess.run(dry_run, cwd=ROOT, capture_output=True, text=True, check=True).stdout
        return " ".join(text.replace("\\\n", "").split())

    options = '--port "COM3" --board "npg-lite" --model "my model" --patience "2" --yes'
    given = ("PORT=COM3", "BOARD=npg-lite", "MODEL=my model", "PATIENCE=2")
    assert options in command(*given, "YES=1")
    assert "--yes" not in command(*given, "YES=0")
