"""The shipped firmware on each of the virtual boards."""

import json

import numpy as np
import pytest
import serial

from eegscreen.boards import BOARDS
from eegscreen.kit import Refused, connect
from eegscreen.model import load_model
from eegscreen.scoring import predict
from support.board import fast_kit, screen
from support.firmware import PATIENCE_S

each_board = pytest.mark.parametrize("board", BOARDS)
SHORT = {"session_seconds": 20}


@each_board
def test_deploy_doctor_session_and_collect(cli, recording, model, model_dir, tmp_path, board):
    with fast_kit(recording, model, board=board, blank=True, settings=SHORT) as kit:

        def run(*words):
            (answer,) = cli(*words, "--port", kit.port, "--json").json
            return answer

        run("deploy", "--model", model_dir, "--demo-model", "--board", board, "--keep-signals")
        run("doctor")
        screened = run("screen", "--code", "P001")
        run("collect", "--out", tmp_path / "study")
    (collected,) = (tmp_path / "study").rglob("*.edf")
    assert screened["probability"] is not None
    assert predict(collected, model).probability == screened["probability"]


def differences_from_predict(board, paths):
    model = load_model(None)
    with (
        fast_kit(paths[0], model, board=board) as kit,
        connect(port=kit.port, timeout_s=PATIENCE_S) as client,
    ):
        for path in paths:
            kit.play(path)
            on_kit, on_host = client.screen().result, predict(path, model)
            if None in (on_kit.probability, on_host.probability):
                assert on_kit.reason == on_host.reason, path.name
            else:
                yield abs(on_kit.probability - on_host.probability)


@each_board
def test_real_recordings_score_as_with_predict(shared, board):
    paths = sorted((shared / "data/semmelweis").rglob("*.edf"))[::20]
    assert max(differences_from_predict(board, paths)) <= (0 if board == "esp32" else 0.04)


@pytest.mark.parametrize("board", ["esp32-s3", "npg-lite"])
def test_host_that_stops_reading_costs_no_sample(recording, model, board):
    with fast_kit(recording, model, board=board, settings=SHORT) as kit:
        undisturbed = screen(kit).result
        with serial.Serial(kit.port, timeout=PATIENCE_S) as port:
            kit.set_host_reads(False)
            port.write(b'\n{"cmd":"start"}\n{"cmd":"stream","on":true}\n')
            end = kit.seconds + 40
            kit.wait_until(lambda: kit.seconds > end)
            kit.set_host_reads(True)
            port.write(b'{"cmd":"stream","on":false}\n')
        with connect(port=kit.port, timeout_s=PATIENCE_S) as client:
            stored = client.last_result()
    assert stored.seq == 2
    assert stored.result.clean_seconds == undisturbed.clean_seconds
    assert stored.result.probability == undisturbed.probability


def test_npg_lite_leads_a_blind_session_by_its_button_lights_and_buzzer(recording, model):
    settings = {**SHORT, "blind": True, "keep_signals": True}
    with fast_kit(recording, model, board="npg-lite", settings=settings) as kit:
        kit.press_button()
        kit.wait_until(lambda: [hz for _, hz in kit.tones[-2:]] == [1570, 0])
        rows = [[colour for colour in colours if any(colour)] for _, colours in kit.pixels]
        sounds_ms = [ms for ms, _ in kit.tones]
    assert [len(row) for row in rows[-7:]] == [1, 2, 3, 4, 5, 6, 6]
    assert set(rows[-1]) == {(0, 16, 0)}
    assert max(np.diff(sounds_ms)) > 19_000


def test_session_that_the_battery_cannot_finish_does_not_start(recording, model):
    with (
        fast_kit(recording, model, board="npg-lite", battery_mv=3550) as kit,
        connect(port=kit.port, timeout_s=PATIENCE_S) as client,
    ):
        assert client.status().battery_mv == pytest.approx(3550, abs=3)
        with pytest.raises(Refused) as refusal:
            client.start()
        assert refusal.value.code == "battery_low"
        kit.set_battery(None)
        assert client.status().battery_percent is None
        assert client.start().seq == 1


@pytest.mark.parametrize(
    ("chip", "failed"),
    [
        ({"board": "npg-lite", "adc_loses_bits": True}, ["adc_bits"]),
        ({"adc_calibrated": False}, []),
    ],
)
def test_doctor_on_a_chip_with_a_flawed_adc(cli, recording, model, chip, failed):
    with fast_kit(recording, model, **chip) as kit:
        checkup = json.loads(cli("doctor", "--port", kit.port, "--json").out)
    assert [check["name"] for check in checkup["checks"] if not check["passed"]] == failed
