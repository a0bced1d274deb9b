"""What users stored with 0.1.0. Never remake these files: add new ones beside them.

`support/release_samples.py` wrote them with the release's own code, from synthetic signals.
"""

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
from support.firmware import PATIENCE_S, next_event
from support.samples import RELEASED, files_of_the_kit, lost_columns, lost_results, missing
from support.signals import times, write_csv

FIRST = RELEASED / "0.1.0"
SETTINGS = json.loads((FIRST / "kit" / "settings.json").read_text())


@pytest.fixture(scope="module")
def old_model():
    return load_model(RELEASED / "model-1")


@pytest.fixture
def kit_files():
    return files_of_the_kit(FIRST)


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
        assert not lost_results(FIRST, log)
        for kind, key, secret in json.loads(kit_files["bonds.json"])["secrets"]:
            assert board.radio.call("get_secret", kind, key) == secret
        with Kit(board.connect_ble(passkey=SETTINGS["passkey"]), timeout_s=PATIENCE_S) as kit:
            assert kit.screen(seconds=2).seq == 3
    assert not lost_columns(FIRST, log)
    # Exporting again to the same file, as a weekly script would.
    for name, text in (("log.csv", to_csv(log.entries)), ("log.jsonl", to_json_lines(log.entries))):
        save_export(Path(shutil.copy(FIRST / name, tmp_path)), text)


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
            assert not lost_results(FIRST, kit.log())
            steps = []
            result = kit.screen(code="P003", on_progress=steps.append)
            assert (result.seq, result.result.verdict, steps[-1].clean) == (3, "elevated", 23)
            with kit.events() as events:
                kit.stream(True)
                assert len(next_event(events, Raw).counts) == 32
        deploy(old_model, board.port, demo_model=True)
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            log = kit.log()
        assert not lost_results(FIRST, log)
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
