"""What the benchmark measures other than time."""

from functools import partial

import pytest

from eegscreen.bench import firmware, overview
from eegscreen.simulator.runtime import find_runtime


@pytest.mark.sweep
def test_the_firmware_allocates_nothing_and_its_rivals_compute_the_same(cli, monkeypatch):
    if not find_runtime().march:
        pytest.skip("no MicroPython with viper")
    monkeypatch.setattr(firmware, "measure", partial(firmware.measure, rounds=1))
    (figures,) = cli("bench", "--json").json
    assert figures["steady_alloc_bytes"] == 0
    assert figures["stock_forest_alloc_bytes"] > 0  # so the measurement can see an allocation
    assert figures["forest_heap_ratio"] <= 0.2
    assert figures["welch_band_difference"] < 0.01
    assert figures["forest_score_difference"] <= 0.001
    assert {"welch_speedup", "forest_speedup", "viper_forest_speedup", "twin_slowdown"} <= set(
        figures
    )


@pytest.mark.parametrize(("suite", "named"), [("speed", "firmware"), ("recipes", "--data")])
def test_a_suite_that_cannot_run_says_why(cli, suite, named):
    run = cli("bench", "--suite", suite)
    assert run.code == 2
    assert named in run.err


@pytest.mark.sweep
def test_the_overviews_benchmark_sees_every_session():
    assert overview.measure(sessions=8)["sessions"] == 8  # it raises if one is not counted
