import csv
import json

import numpy as np
import pytest
from scipy import signal

from eegscreen.frontend import get_front_end
from eegscreen.model import load_model
from eegscreen.recordings import read_signal
from eegscreen.simulator import VirtualKit
from eegscreen.synthetic import write_edf
from support.firmware import eeg_counts, log_files, needs_micropython

pytestmark = needs_micropython
KEYS = ("verdict", "probability", "reason", "bands", "clean_seconds", "model", "evidence")


def same(*results):
    first, *others = ({key: result[key] for key in KEYS} for result in results)
    return all(other == first for other in others)


def test_screen_equals_predict_on_a_real_recording_each_time(cli, shared):
    path = min((shared / "data/semmelweis").rglob("*_eeg.edf"))
    (expected,) = cli("predict", path, "--json").json
    with VirtualKit(path, load_model(None), speed=np.inf) as board:
        results = [cli("screen", "--port", board.port, "--json").json[0] for _ in range(2)]
    assert expected["probability"] is not None
    assert same(expected, *results)
    assert [result["seq"] for result in results] == [1, 2]


def test_log_gives_back_what_screen_showed(cli, model, tmp_path):
    with VirtualKit(eeg_counts(), model, speed=np.inf) as board:
        link = ("--port", board.port)
        assert cli("log", *link, "--json").json == []
        (shown,) = cli("screen", *link, "--code", "=1+1", "--json").json
        readable = cli("screen", *link, "--seconds", 3)
        board.reset()
        first, second = cli("log", *link, "--json").json
        table, as_csv = cli("log", *link).out, cli("log", *link, "--csv").out
    assert same(shown, first)
    assert (first["code"], first["demo"], second["reason"]) == ("=1+1", True, "too_short")
    assert "result 2: no_result (too_short)" in readable.out
    assert "demonstration" in readable.err
    assert f"{shown['probability']:.3f}" in table
    assert [row["code"] for row in csv.DictReader(as_csv.splitlines())] == ["'=1+1", ""]


def test_only_a_saved_export_makes_room_in_the_log(cli, model, tmp_path):
    files = log_files(25)
    files["results/000000.log"] = files["results/000000.log"].replace(b'"seq": 7', b'"seq": 8')
    (tmp_path / "other.jsonl").write_text("the only copy\n")
    with VirtualKit(eeg_counts(), model, speed=np.inf, files=files) as board:
        writes = board.flash_writes
        assert "Damaged results, which were left out: 1." in cli("log", "--port", board.port).err
        assert cli("log", "--port", board.port, "--out", tmp_path / "other.jsonl").code == 2
        assert board.flash_writes == writes
        assert cli("log", "--port", board.port, "--out", tmp_path / "log.jsonl").code == 0
        assert b'"exported":25' in board.flash_image()
    saved = [json.loads(line)["seq"] for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert saved == [seq for seq in range(1, 26) if seq != 7]


def test_a_recording_holds_the_adc_counts_and_scores_as_the_kit_does(
    cli, model, model_dir, tmp_path
):
    counts = eeg_counts()
    with VirtualKit(counts, model, speed=np.inf) as board:
        link = ("--port", board.port, "--json")
        (saved,) = cli(
            "record", *link, "--out", tmp_path, "--subject", "P1", "--label", "control"
        ).json
        (live,) = cli("screen", *link).json
        board.stall(80, at=2.5)
        (stalled,) = cli("record", *link, "--out", tmp_path / "b.edf", "--seconds", 4).json
    assert np.array_equal(read_signal(tmp_path / "P1_01.edf", "Fp1").data, counts)
    assert same(live, *cli("predict", saved["file"], "--model", model_dir, "--json").json)
    assert (tmp_path / "manifest.csv").read_text().splitlines()[1:] == [
        "P1_01.edf,P1,control,eegscreen"
    ]
    data = read_signal(tmp_path / "b.edf", "Fp1").data
    known = np.isfinite(data)
    assert 20 <= (~known).sum() == stalled["lost_samples"] <= 22
    assert np.array_equal(data[known], counts[:1024][known])


def test_calibrate_finds_the_virtual_kits_front_end_live_and_from_a_file(cli, model, tmp_path):
    t = np.arange(30 * 2048) / 2048
    wave = write_edf(tmp_path / "wave.edf", 60 * signal.square(1.4 * np.pi * t), sfreq=2048)
    options = ("--amplitude", 120, "--json")
    with VirtualKit(wave, model, speed=np.inf) as board:
        link = ("--port", board.port, "--seconds", 30)
        (live,) = cli("calibrate", *link, "--out", tmp_path / "a.json", *options).json
        cli("record", *link, "--out", tmp_path / "kit.edf")
    (later,) = cli("calibrate", tmp_path / "kit.edf", "--out", tmp_path / "b.json", *options).json
    found = get_front_end(tmp_path / "a.json")
    for field in ("gain", "highpass_hz", "lowpass_hz", "idle_mv"):
        assert getattr(found, field) == live[field] == later[field]
        assert live[field] == pytest.approx(getattr(model.front_end, field), rel=0.1)
    foreign = cli("calibrate", wave, "--out", tmp_path / "c.json")
    assert (foreign.code, "not recorded by a kit" in foreign.err) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["screen"], 1, "Cannot open"),
        (["screen", "--code", "Jo Bloggs"], 2, "never a name"),
        (["screen", "--ble", "kit"], 2, "only one"),
        (["log", "--out", "log.xlsx"], 2, ".csv or .jsonl"),
        (["log", "--csv", "--json"], 2, "only one"),
        (["calibrate", "--out", "p.json", "--frequency", "10"], 2, "0.2 to 2 Hz"),
        (["calibrate", "--out", "p.json", "--amplitude", "nan"], 2, "--amplitude"),
    ],
)
def test_a_failure_is_one_message_and_its_exit_code(cli, tmp_path, arguments, code, message):
    run = cli(*arguments, "--port", tmp_path / "no-such-port")
    assert (run.code, run.out, run.err.count("\n")) == (code, "", 1)
    assert message in run.err
