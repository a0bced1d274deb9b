import re
from dataclasses import replace

import pytest

from eegscreen.boards import BOARDS
from eegscreen.deploy import build_bundle, deploy
from eegscreen.deploy.bundle import make_bundle
from eegscreen.deploy.notes import front_end_note
from eegscreen.errors import KitError
from eegscreen.frontend import PROFILES
from eegscreen.model import load_model
from eegscreen.scoring import predict
from support.board import another_model, fast_kit, mpremote, screen


@pytest.mark.parametrize(("board", "architecture"), [(None, 10), ("npg-lite", 11)])
def test_build_compiles_for_the_boards_processor_and_ships_only_its_code(
    cli, model_dir, tmp_path, board, architecture
):
    flags = ("--board", board) if board else ()
    (facts,) = cli("build", "--model", model_dir, "--out", tmp_path / "b", *flags, "--json").json
    files = {file.stem: file.read_bytes() for file in (tmp_path / "b").rglob("*.mpy")}
    assert facts["mpy_bytes"] == sum(map(len, files.values())) <= 80_000
    assert facts["model_bytes"] == len(files["eegscreen_model"])
    # The third byte of a .mpy file holds the architecture: 0 none, 10 xtensawin, 11 rv32imc.
    assert {content[2] >> 2 for content in files.values()} == {0, architecture}
    assert {"lights", "battery", "usb_link"}.isdisjoint(files) or board == "npg-lite"


def test_a_model_trained_behind_another_front_end_says_so_with_the_simulated_shift():
    classic, npg, reference = BOARDS["esp32"], BOARDS["npg-lite"], load_model()
    assert front_end_note(reference, classic) is None
    assert front_end_note(reference, BOARDS["esp32-c3"]) is None
    row = {"variant": "front end npg-lite", "people": 61, "no_result": 0.1}
    shifts = {"simulated_hardware_shift": [row | {"probability_change": 0.0052}]}
    told = front_end_note(replace(reference, metrics=shifts), npg)
    assert re.search(r"exg-pill.*npg-lite.*assumed.*0\.005 on average.*10%", told)
    assert "does not say" in front_end_note(replace(reference, metrics={}), npg)
    measured = replace(reference, front_end=replace(PROFILES["npg-lite"], name="ours", gain=1500))
    assert front_end_note(measured, npg) is None
    assert "behind the front end ours" in front_end_note(measured, classic)


def test_only_a_model_with_evidence_is_not_marked_as_a_demonstration(model):
    rated = replace(model, evidence="internal", metrics={**model.metrics, "warnings": []})
    assert make_bundle(model).demo
    assert not make_bundle(rated).demo
    assert make_bundle(rated, demo_model=True).demo


def test_build_replaces_its_own_folder_and_no_other(cli, model, model_dir, tmp_path):
    build_bundle(model, tmp_path / "b")
    stale = tmp_path / "b/lib/eegscreen/stale.mpy"
    stale.touch()
    assert cli("build", "--model", model_dir, "--out", tmp_path / "b").code == 0
    assert not stale.exists()
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/main.py").write_text("mine")
    assert cli("build", "--model", model_dir, "--out", tmp_path / "mine").code == 2
    assert (tmp_path / "mine/main.py").read_text() == "mine"


@pytest.mark.sweep
def test_mip_installs_a_working_kit_on_a_blank_board(recording, model, tmp_path):
    build_bundle(model, tmp_path / "b")
    with fast_kit(recording, model, blank=True) as kit:
        mpremote(kit.device, "mip", "install", tmp_path / "b/package.json")
        assert screen(kit).result.probability == predict(recording, model).probability


@pytest.mark.sweep
def test_last_bundle_put_on_the_board_scores_a_real_recording_as_predict(shared, model, tmp_path):
    file = min((shared / "data/semmelweis").rglob("*.edf"))
    lenient = replace(model.classifier, limits=(2**29,) * len(model.classifier.limits))
    first = replace(model, classifier=lenient)
    other = another_model(first, channel="F7", front_end=PROFILES["flat"])
    build_bundle(other, tmp_path / "b")

    def check(model):
        got, expected = screen(kit).result, predict(file, model)
        assert expected.probability is not None
        assert (got.model, got.probability) == (model.id, expected.probability)
        assert got.features == expected.features

    with fast_kit(file, first) as kit:
        check(first)
        mpremote(kit.device, "cp", "-r", f"{tmp_path}/b/.", ":")
        check(other)
        deploy(first, kit.port, demo_model=True)
        check(first)
        mpremote(kit.device, "cp", "-r", *(tmp_path / "b").iterdir(), ":")
        check(other)
        mpremote(kit.device, "rm", ":settings.json")
        check(other)


@pytest.mark.parametrize("module", ["eegscreen_device/dsp", "eegscreen_model"])
def test_native_file_that_no_source_compiles_to_is_not_run(recording, model, module):
    path = f"lib/eegscreen/{module}.mpy"
    altered = bytearray(make_bundle(model).files[path])
    altered[len(altered) // 2] ^= 1
    with (
        fast_kit(recording, model, files={path: bytes(altered)}) as kit,
        pytest.raises(KitError, match=r"incompatible \.mpy arch"),
    ):
        screen(kit)
