"""What users stored with a release. Never remake these files: add new ones beside them.

`support/release_samples.py` wrote them with the release's own code, from synthetic signals.
"""

import csv
import hashlib
import json
import shutil
import zipfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from eegscreen.cohorts import load_cohort
from eegscreen.deploy import build_bundle, deploy
from eegscreen.download import download_cohort
from eegscreen.frontend import get_front_end
from eegscreen.kit import Kit, Raw, connect
from eegscreen.kit.export import save_export, to_csv, to_json_lines
from eegscreen.model import load_model
from eegscreen.recordings import ReadOptions, read_signal
from eegscreen.scoring import predict
from eegscreen.simulator.replay import replay
from eegscreen.synthetic import write_cohort
from support.board import fast_kit, repl
from support.firmware import PATIENCE_S, Terminal, next_event
from support.release import python
from support.signals import times, write_csv

RELEASED = Path(__file__).parent / "released"
FIRST = RELEASED / "0.1.0"
SETTINGS = json.loads((FIRST / "kit" / "settings.json").read_text())


def json_lines(name):
    return [json.loads(line) for line in (FIRST / name).read_text().splitlines()]


def missing(old, new, *, values=True, where=""):
    """The places where `new` lacks something that `old` has. It may have more."""
    if isinstance(old, dict) and isinstance(new, dict):
        lost = [f"{where}/{key}" for key in old if key not in new]
        for key in old.keys() & new.keys():
            lost += missing(old[key], new[key], values=values, where=f"{where}/{key}")
        return lost
    return [f"{where} is {new!r}"] if values and old != new else []


def lost_results(log):
    old = [{**entry, "notes": None} for entry in json_lines("log.jsonl")]
    new = [{**entry.to_json(), "notes": None} for entry in log.entries]
    return missing(dict(enumerate(old)), dict(enumerate(new)))


@pytest.fixture(scope="module")
def old_model():
    return load_model(RELEASED / "model-1")


@pytest.fixture
def kit_files():
    kit = FIRST / "kit"
    return {p.relative_to(kit).as_posix(): p.read_bytes() for p in kit.rglob("*") if p.is_file()}


@pytest.fixture
def old_bundle(tmp_path):
    with zipfile.ZipFile(FIRST / "bundle.zip") as archive:
        archive.extractall(tmp_path / "bundle")
        names = [name for name in archive.namelist() if not name.endswith("/")]
        return {name: archive.read(name) for name in names if name != "package.json"}


def test_a_lost_key_or_value_is_noticed_and_an_added_one_is_not():
    old = {"seq": 1, "bands": {"delta": 0.3, "theta": 0.2}}
    assert missing(old, {**old, "zone": None}) == []
    assert sorted(missing(old, {"seq": 2, "bands": {"delta": 0.3}})) == [
        "/bands/theta",
        "/seq is 2",
    ]


def test_a_model_of_format_1_opens_and_scores_as_it_did(tmp_path):
    hz = np.arange(2, 400) / 8.1
    size = 12 / (2 + hz) ** 0.9 * (1 + 1.5 * np.exp(-((hz - 10) ** 2)))
    signal = size @ np.sin(2 * np.pi * hz[:, None] * times(30) + 977 * hz[:, None] ** 2)
    file, options = write_csv(tmp_path / "sines.csv", signal), ReadOptions(rate=256)
    model = load_model(RELEASED / "model-1")
    assert model.id == "0a7ecf297c5f"
    for result in (predict(file, model, options=options), *replay([file], model, options=options)):
        # Not exactly: the release took microvolts to counts with a wrong line for the ADC.
        assert result.verdict == "not_elevated"
        assert result.probability == pytest.approx(0.156, abs=0.02)


def test_a_profile_keeps_what_was_measured():
    stored = json.loads((FIRST / "profile.json").read_text())["front_end"]
    profile = get_front_end(FIRST / "profile.json")
    # The gain and the idle level were worked out from counts, with a wrong line for the ADC.
    assert profile.counts_per_uv == pytest.approx(3.3 * 0.6875 * 4095 / 3100, rel=1e-3)
    del stored["gain"], stored["idle_mv"]
    assert not missing(stored, asdict(profile))


def test_a_recording_and_its_manifest_open_with_every_sample(tmp_path, old_model):
    file = Path(shutil.copy(FIRST / "P001_01.edf.sample", tmp_path / "P001_01.edf"))
    stored = np.frombuffer(file.read_bytes()[512:], dtype="<i2")
    signal = read_signal(file, "Fp1")
    assert (signal.adc_counts, signal.sfreq, (stored < 0).sum()) == (True, 256, 26)
    np.testing.assert_array_equal(signal.data, np.where(stored < 0, np.nan, stored))
    for result in (predict(file, old_model), *replay([file], old_model)):
        assert (result.probability, sum(result.features)) == (0.836, -47667)
    (entry,) = load_cohort(Path(shutil.copy(FIRST / "manifest.csv", tmp_path))).entries
    assert (entry.path, entry.subject, entry.label, entry.device) == (file, "P001", 1, "ward-3")


def test_todays_firmware_takes_over_the_settings_the_log_and_the_bonds(
    recording, old_model, kit_files, tmp_path
):
    with fast_kit(recording, old_model, files=kit_files) as board:
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            status, log = kit.status(), kit.log()
        assert (status.name, status.mains_hz, status.seconds) == ("ward-3", 60, 24)
        assert (status.fault, status.last, status.exported, log.damaged) == (None, 2, 1, 0)
        assert not lost_results(log)
        for kind, key, secret in json.loads(kit_files["bonds.json"])["secrets"]:
            assert board.radio.call("get_secret", kind, key) == secret
        with Kit(board.connect_ble(passkey=SETTINGS["passkey"]), timeout_s=PATIENCE_S) as kit:
            assert kit.screen(seconds=2).seq == 3
    with (FIRST / "log.csv").open(newline="") as file:
        old, new = list(csv.reader(file)), list(csv.reader(to_csv(log.entries).splitlines()))
    assert [row[: len(old[0])] for row in new] == old
    # Exporting again to the same file, as a weekly script would.
    for name, text in (("log.csv", to_csv(log.entries)), ("log.jsonl", to_json_lines(log.entries))):
        save_export(Path(shutil.copy(FIRST / name, tmp_path)), text)


def test_todays_firmware_answers_each_request_with_every_key_that_it_sent(recording, old_model):
    old = json_lines("messages.jsonl")
    with (
        fast_kit(recording, old_model, settings={"session_seconds": 24}) as board,
        Terminal.on_port(board.port) as terminal,
    ):
        for request in json_lines("requests.jsonl"):
            cancelled = request.get("code") == "P002"
            if cancelled:
                request["seconds"] = 3600  # flat out, a short one would end first
            terminal.send(json.dumps(request).encode() + b"\n")
            while (reply := terminal.receive()).get("id") != request["id"]:
                pass
            assert reply["type"] == next(m["type"] for m in old if m.get("id") == request["id"])
            if request["cmd"] == "start" and not cancelled:
                terminal.until("result")
            elif request.get("on"):
                terminal.until("raw")
        said = [json.loads(line) for line in board.console.splitlines() if line.startswith(b"{")]
    for message in old:
        alike = [
            m for m in said if (m["type"], m.get("id")) == (message["type"], message.get("id"))
        ]
        assert alike, message
        assert not min((missing(message, m, values=False) for m in alike), key=len), message
    assert {message["v"] for message in said} == {1}


@pytest.mark.sweep
def test_the_released_host_tools_drive_todays_firmware(release, recording, model, tmp_path):
    with fast_kit(recording, model) as board:

        def released(*words):
            return python(release, "-P", "-m", "eegscreen", *words, "--port", board.port)

        screened = json.loads(released("screen", "--json"))
        logged = json.loads(released("log", "--json"))
        released("record", "--seconds", 3, "--out", tmp_path / "raw.edf")
    assert screened["probability"] == logged["probability"] == predict(recording, model).probability
    assert len(read_signal(tmp_path / "raw.edf", "Fp1").data) == 3 * 256


def test_a_kit_that_runs_the_released_bundle_works_and_can_be_upgraded(
    release, recording, old_model, old_bundle, kit_files
):
    # The virtual board runs the source of a module that holds Xtensa code.
    digest = hashlib.sha256(old_bundle["lib/eegscreen/eegscreen_device/dsp.mpy"]).hexdigest()
    sources = {digest: release / "device/eegscreen_device/dsp.py"}
    files = old_bundle | kit_files
    with fast_kit(recording, old_model, blank=True, files=files, sources=sources) as board:
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            assert (kit.status().self_test, kit.status().model) == (True, old_model.id)
            assert not lost_results(kit.log())
            steps = []
            result = kit.screen(code="P003", on_progress=steps.append)
            assert (result.seq, result.result.verdict, steps[-1].clean) == (3, "elevated", 23)
            with kit.events() as events:
                kit.stream(True)
                assert len(next_event(events, Raw).counts) == 32
        deploy(old_model, board.port, demo_model=True)
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            log = kit.log()
        assert not lost_results(log)
        assert log.entries[-1].result.probability == result.result.probability
        with repl(board) as run:
            kept = json.loads(run("print(open('settings.json').read())"))
        assert not missing({**SETTINGS, "format": kept["format"]}, kept)


def test_a_bundles_folder_can_be_built_again_with_all_that_it_stated(
    old_model, old_bundle, tmp_path
):
    build_bundle(old_model, tmp_path / "bundle")
    manifest = "lib/eegscreen/bundle.json"
    new = json.loads((tmp_path / "bundle" / manifest).read_text())
    assert not missing(json.loads(old_bundle[manifest]), new, values=False)


def test_a_studys_folder_can_be_used_again_and_keeps_every_key(tmp_path, cli):
    old = json.loads((FIRST / "study.json").read_text())
    (tmp_path / "study").mkdir()
    shutil.copy(FIRST / "study.json", tmp_path / "study")
    cohort = write_cohort(tmp_path / "cohort", people=12, seconds=20, seed=1)
    tiny = "--trees 5 --repeats 1 --permutations 0 --no-ica --jobs 1 --json"
    (new,) = cli("study", "fine-spectrum", cohort, "--out", tmp_path / "study", *tiny.split()).json
    assert new == json.loads((tmp_path / "study" / "study.json").read_text())
    assert not missing(old, new, values=False)


def test_a_finished_download_is_not_fetched_again(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("it went to the network"))
    found = download_cohort("warsaw", shutil.copytree(FIRST / "download", tmp_path / "warsaw"))
    assert (found.fetched, found.files, found.licence) == (False, 1, "CC0 1.0")
