"""The quality gate, through its twin; test_replay.py shows that the firmware is the same."""

from pathlib import Path

import numpy as np
import pytest

from eegscreen import twin
from eegscreen.scoring import score_counts
from eegscreen.simulator.replay import run_script, write_model_module
from eegscreen.simulator.runtime import find_runtime
from eegscreen_device import constants as c
from support.signals import bumps, counts, eeg, hum, tone, without_alpha


def reason(microvolts):
    return twin.gather([twin.analyse(counts(microvolts))]).shortfall


@pytest.mark.parametrize(
    ("microvolts", "expected"),
    [
        (eeg(), None),
        (eeg(16), None),
        (eeg(15), "too_short"),
        (eeg(1), "too_short"),
        (np.full(30 * 256, 12.0), "flat"),
        (60 * eeg(), "clipped"),
        (eeg() + tone(50, 150), None),
        (eeg() + tone(60, 150), None),
        (tone(60, 150), "mains"),
        (eeg() + tone(50, 2000), "mains"),
        (eeg() + hum(50.3, 100, alias=0.1), "mains"),
        (eeg() + hum(59.8, 100, alias=0.1), "mains"),
        (eeg() + hum(50.2, 100) + tone(6, 10), None),  # theta that is out of step with the hum
        (eeg() + bumps(np.arange(0.5, 30, 2), 250, 0.05), "artifacts"),
        (eeg() + tone(0.7, 200), "artifacts"),
    ],
)
def test_each_fault_is_named(microvolts, expected):
    assert reason(microvolts) == expected


def test_a_blink_drops_only_the_segments_that_hold_it():
    segments = twin.analyse(counts(eeg() + bumps([10.4], 250, 0.07)))
    assert np.flatnonzero(~segments.clean).tolist() == [9, 10]
    assert segments.clean_seconds == 29


@pytest.mark.parametrize("added", [0, hum(50.3, 60), hum(59.7, 60)], ids=["none", "50", "60"])
def test_hum_hides_neither_a_blink_nor_muscle(added):
    muscle = np.diff(np.random.default_rng(0).normal(0, 70, 30 * 256), prepend=0)
    muscle[(np.arange(30 * 256) // 64) != 82] = 0
    disturbed = 0.5 * eeg() + bumps([10.4], 90, 0.07) + muscle
    assert np.flatnonzero(~twin.analyse(counts(disturbed + added)).clean).tolist() == [
        9,
        10,
        19,
        20,
    ]


def test_blinks_that_fill_a_segment_are_judged_by_the_quiet_before_them():
    flutter = bumps(np.arange(20, 26, 0.4), 130, 0.07)
    clean = twin.analyse(counts(0.5 * eeg() + flutter)).clean
    assert clean[:18].all()
    assert not clean[19:25].any()


def test_the_quiet_level_follows_a_lasting_change():
    louder = eeg(90) * np.where(np.arange(90 * 256) < 30 * 256, 0.2, 2)
    clean = twin.analyse(counts(louder)).clean
    assert not clean[31:50].any()
    assert clean[60:].all()


def test_loud_hum_is_a_warning_and_trips_no_limit(model):
    plain, hummed = (score_counts(counts(eeg() + x), model) for x in (0, hum(60.2, 200)))
    assert (plain.warnings, hummed.warnings) == ((), ("hum",))
    assert hummed.probability == pytest.approx(plain.probability, abs=0.02)


@pytest.mark.parametrize(
    ("microvolts", "cues"),
    [
        (eeg(), {}),
        (eeg() + bumps([10.4], 200, 0.07), {10: "blink", 11: "blink"}),
        (eeg() + hum(50.1, 100, alias=0.1), dict.fromkeys(range(1, 30), "hum")),
        (without_alpha(eeg()), dict.fromkeys(range(8, 30), "weak_alpha")),
    ],
)
def test_the_firmware_cues_the_operator_at_once_and_allocates_nothing(
    model, tmp_path, microvolts, cues
):
    runtime, script = (
        find_runtime(),
        Path(__file__).parents[1] / "support/firmware/on_board_cues.py",
    )
    write_model_module(model, tmp_path, runtime)
    counts(microvolts).tofile(tmp_path / "signal")
    (run,) = run_script(runtime, script, tmp_path, tmp_path / "signal")
    assert {second: cue for second, cue in enumerate(run["cues"]) if cue} == cues
    assert run["allocated"] == 0 or not runtime.march  # as bytecode, the forest does allocate


def test_a_lost_sample_drops_both_segments_that_hold_it():
    signal = counts(eeg())
    signal[5 * 256] |= c.LOST
    assert np.flatnonzero(twin.analyse(signal).quality == c.SAMPLES_LOST).tolist() == [4, 5]


@pytest.mark.parametrize("gain", [0.3, 2])
def test_neither_gate_nor_features_depend_on_the_gain(gain):
    signal = 0.5 * eeg() + bumps([10.4], 120, 0.05)
    plain, scaled = (twin.analyse(counts(g * signal)) for g in (1, gain))
    spec = twin.FeatureSpec.for_band((1, 20))
    assert (plain.quality == scaled.quality).all()
    difference = twin.gather([plain]).epochs(spec) - twin.gather([scaled]).epochs(spec)
    assert np.abs(difference[:, : spec.bins]).mean() < 8  # 0.1 dB: the ADC's rounding


def test_shape_features_measure_a_known_spectrum():
    spec = twin.FeatureSpec.for_band((1, 20))
    falling = (2**30 / np.maximum(np.arange(91), 1) ** 2).astype(np.int64)
    peaked, level = falling.copy(), np.full(91, 2**20)
    peaked[19] *= 50
    features = twin.extract(np.array([falling, peaked, level]), spec)[:, spec.bins :]
    assert features[0, 1] == pytest.approx(-2 * 256, abs=3)
    assert features[1, 0] == 19
    assert features[2, 2] == pytest.approx(-256 * np.log2(39), abs=1)
    assert features[0, 2] < features[2, 2]
