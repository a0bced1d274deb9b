"""A kit that still runs the first release: each command of today, and then the upgrade."""

import json

import pytest

from eegscreen.kit import connect
from support.board import repl
from support.board.fake_bleak import fake_bleak
from support.board.released import released_kit
from support.firmware import PATIENCE_S, eeg_counts
from support.samples import RELEASED, files_of_the_kit

FILES = files_of_the_kit(RELEASED / "0.1.0")
SETTINGS = json.loads(FILES["settings.json"])


@pytest.fixture
def kit(release):
    with released_kit(release, eeg_counts(24), files=FILES) as kit:
        yield kit


def test_released_kit_does_what_it_did_and_says_what_it_cannot(cli, kit, tmp_path, monkeypatch):
    def run(*command):
        return cli(*command, "--port", kit.port)

    (result,) = run("screen", "--code", "P003", "--seconds", 2, "--json").json
    assert (result["seq"], result["time"], result["kept"]) == (3, None, False)
    assert run("log", "--out", tmp_path / "log.csv").code == 0
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 4
    (recorded,) = run("record", "--out", tmp_path / "a.edf", "--seconds", 2, "--json").json
    assert (recorded["seconds"], recorded["lost_samples"]) == (2, 0)
    system = fake_bleak(monkeypatch)
    system.board, system.passkey = kit, SETTINGS["passkey"]
    assert [row["seq"] for row in cli("log", "--ble", "ward-3", "--json").json] == [1, 2, 3]

    before = kit.flash_image()
    for command, advice in [
        (["collect", "--out", tmp_path / "cohort"], "eegscreen deploy --keep-signals"),
        (["erase", "--all", "--yes"], "eegscreen deploy"),
        (["doctor"], "eegscreen deploy"),
    ]:
        refused = run(*command)
        assert (refused.code, refused.err.count("\n")) == (1, 1)
        assert advice in refused.err
    assert kit.flash_image() == before
    assert not list(tmp_path.glob("cohort/*"))


def test_upgrade_keeps_log_settings_and_bonds_and_then_collect_works(cli, kit, model_dir, tmp_path):
    def run(*command):
        return cli(*command, "--port", kit.port, "--json").json

    log = run("log")
    (done,) = run("deploy", "--model", model_dir, "--demo-model", "--keep-signals", "--blind")
    assert (done["name"], done["passkey"]) == (SETTINGS["name"], SETTINGS["passkey"])
    assert (done["keep_signals"], done["blind"], done["room"] >= 60) == (True, True, True)
    with connect(port=kit.port, timeout_s=PATIENCE_S) as client:
        assert client.status().exported == 1
        assert [entry.to_json() for entry in client.log(unblind=True).entries] == log
        entry = client.screen(code="P003", seconds=3)
    assert (entry.seq, entry.kept, entry.blind) == (3, True, True)
    run("collect", "--out", tmp_path)
    assert len(list(tmp_path.glob("*.edf"))) == 1
    with repl(kit) as evaluate:
        settings, bonds = (
            json.loads(evaluate(f"print(open({name!r}).read())"))
            for name in ("settings.json", "bonds.json")
        )
    assert settings == SETTINGS | {"keep_signals": True, "blind": True}
    assert bonds == json.loads(FILES["bonds.json"])
