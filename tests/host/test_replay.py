"""The firmware in real MicroPython against its twin."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from eegscreen import twin
from eegscreen.boards import ESP32, ESP32_C3
from eegscreen.errors import KitError
from eegscreen.simulator.replay import HEAP_KB, replay_counts
from eegscreen.simulator.runtime import Runtime, find_runtime
from eegscreen_device import constants as c
from support.signals import bumps, counts, eeg, hum, not_eeg, tone, write_csv


def awkward_signals():
    gappy = counts(eeg(40, 1))
    gappy[[700, 5000, 5001]] |= c.LOST
    rng = np.random.default_rng(0)
    return [
        counts(eeg(60)),
        gappy,
        counts(eeg(45, 2) + bumps([3, 11.5, 30], 300, 0.07, 45) + tone(50, 30, 45)),
        counts(eeg(30, 3) * np.linspace(0, 40, 30 * 256)),
        counts(eeg(30, 4) * 0.03),
        rng.integers(0, 2, 20 * 256) * 4095,
        rng.integers(c.CLIP_LOW, c.CLIP_HIGH, 20 * 256),
        counts(eeg(3)),
        counts(eeg(30, 5) + hum(50.3, 100, alias=0.1)),
        counts(eeg(30, 6) + hum(59.6, 200) + bumps([9], 100, 0.07)),
        np.zeros(0, dtype=np.uint16),
        *map(counts, not_eeg().values()),
    ]


def assert_same(model, signals, runtime=None):
    for signal, run in zip(signals, replay_counts(signals, model, runtime=runtime), strict=True):
        parts = [twin.analyse(signal)]
        assert run.outcome == twin.outcome(model, parts)
        assert run.epochs == twin.gather(parts).epochs(model.classifier.spec).tolist()


def test_firmware_and_twin_agree_on_awkward_signals(model):
    assert_same(model, awkward_signals())


@pytest.mark.parametrize(
    ("band", "smooth", "epoch"), [((0.5, 45), 2, 5), ((1, 20), 1, 4), ((15, 40), 0, 15)]
)
def test_firmware_and_twin_agree_on_other_feature_settings(model, band, smooth, epoch):
    spec = twin.FeatureSpec.for_band(band, smooth=smooth, epoch_segments=epoch)
    classifier = replace(model.classifier, spec=spec, typical=(-1500,) * spec.bins)
    assert_same(replace(model, classifier=classifier), awkward_signals()[:4])


@pytest.mark.parametrize("trait", range(5))
def test_firmware_and_twin_decline_at_the_same_integer(model, trait):
    signal = counts(eeg())
    features, others = twin.gather([twin.analyse(signal)]).summary(model.classifier.spec)
    distance = int(np.abs(np.array(features[:-3]) - model.classifier.typical).mean())
    for slack, reason in ((0, None), (-1, "unlike_training_data")):
        limits = [distance, features[-2], *others]
        limits[trait] += slack
        edged = replace(model, classifier=replace(model.classifier, limits=tuple(limits)))
        assert replay_counts([signal], edged)[0].outcome["reason"] == reason


def test_ten_minutes_run_in_a_128_kb_heap(model):
    assert HEAP_KB == 128
    assert_same(model, [counts(eeg(600) * np.linspace(0.3, 2, 600 * 256) + hum(50.1, 60, 600))])


def test_replay_prints_what_predict_prints(cli, model_dir, recording):
    (replayed,) = cli("replay", recording, "--model", model_dir, "--json").json
    assert replayed.pop("runtime") == find_runtime().name
    assert [replayed] == cli("predict", recording, "--model", model_dir, "--json").json
    assert replayed["verdict"] == "elevated"
    assert sum(replayed["bands"].values()) == pytest.approx(1)


def test_without_micropython_the_same_files_run_in_cpython(cli, model_dir, recording, monkeypatch):
    monkeypatch.setenv("EEGSCREEN_RUNTIME", "cpython")
    run = cli("replay", recording, "--model", model_dir, "--json")
    (predicted,) = cli("predict", recording, "--model", model_dir, "--json").json
    assert run.json[0]["runtime"] == "cpython"
    assert "ran in CPython" in run.err
    assert run.json[0]["features"] == predicted["features"]
    assert run.json[0]["probability"] == predicted["probability"]


def test_replay_does_without_mpy_cross(cli, model_dir, recording, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpy_cross", None)
    (replayed,) = cli("replay", recording, "--model", model_dir, "--json").json
    (predicted,) = cli("predict", recording, "--model", model_dir, "--json").json
    assert replayed["probability"] == predicted["probability"]


def test_each_signal_clips_where_its_own_adc_does(model):
    high = counts(eeg()) + 1100
    classic, c3 = replay_counts([high, high], model, adcs=[ESP32.adc, ESP32_C3.adc])
    assert (classic.outcome["reason"], c3.outcome["reason"]) == ("clipped", None)
    assert c3.outcome == twin.outcome(model, [twin.analyse(high, ESP32_C3.adc.clip)])


def test_a_broken_interpreter_is_a_kit_error(model):
    with pytest.raises(KitError, match="firmware failed"):
        replay_counts([counts(eeg(3))], model, runtime=Runtime("micropython", ("false",)))


@pytest.mark.parametrize("command", ["predict", "replay"])
@pytest.mark.parametrize("reference", [True, False])
def test_signals_that_are_not_eeg_get_no_result(cli, model_dir, tmp_path, command, reference):
    files = [write_csv(tmp_path / f"{name}.csv", data) for name, data in not_eeg().items()]
    chosen = [] if reference else ["--model", model_dir]
    results = cli(command, *files, "--rate", 256, "--json", *chosen).json
    assert [(r["verdict"], r["probability"]) for r in results] == [("no_result", None)] * len(files)
    assert [results[i]["reason"] for i in (0, 1, -1)] == [*["unlike_training_data"] * 2, "flat"]
