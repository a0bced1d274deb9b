"""A MicroPython with no viper, as on Apple Silicon and a Raspberry Pi."""

import pytest

from eegscreen.errors import InputError
from eegscreen.scoring import predict
from eegscreen.simulator.runtime import find_runtime
from support.board import fast_kit, need_micropython, repl, screen
from support.firmware import scored


@pytest.fixture(autouse=True)
def _viper_off(monkeypatch):
    need_micropython()
    monkeypatch.setenv("EEGSCREEN_VIPER", "off")


def test_virtual_kit_runs_the_kernels_as_bytecode_with_the_same_integers(recording, model):
    with fast_kit(recording, model, settings={"passkey": 123456}) as kit:
        assert scored(screen(kit).result) == scored(predict(recording, model))
        assert kit.connect_ble(passkey=123456).paired
        with repl(kit) as run:
            run("import sys; sys.path.append('/lib/eegscreen'); from eegscreen_device import dsp")
            # Viper would refuse a list.
            assert run("words = [1, 2]; dsp.clear(words, 2); print(words)") == "[0, 0]"


def test_replay_stays_in_micropython_with_the_same_integers(cli, recording, model_dir):
    (replayed,) = cli("replay", recording, "--model", model_dir, "--json").json
    (predicted,) = cli("predict", recording, "--model", model_dir, "--json").json
    assert replayed.pop("runtime") == "micropython"
    assert replayed == {key: predicted[key] for key in replayed}


def test_bench_says_that_it_needs_viper(cli):
    run = cli("bench")
    assert run.code == 2
    assert "viper" in run.err


@pytest.mark.parametrize(("answer", "usable"), [("1 25 0", True), ("1 19 2", False), ("?", False)])
def test_a_micropython_is_taken_without_viper_but_not_if_it_is_too_old(
    tmp_path, monkeypatch, answer, usable
):
    program = tmp_path / "micropython"
    program.write_text(f"#!/bin/sh\necho '{answer}'\n")
    program.chmod(0o755)
    monkeypatch.setenv("EEGSCREEN_RUNTIME", str(program))
    if usable:
        assert find_runtime().executable == (str(program),)
    else:
        with pytest.raises(InputError, match=r"1\.23 or later"):
            find_runtime()
