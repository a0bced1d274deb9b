import pytest

from eegscreen_device.constants import LOST
from support.firmware import needs_micropython, on_board

pytestmark = needs_micropython


@pytest.fixture(scope="module")
def cases():
    return on_board("sampler")


@pytest.mark.parametrize("ms", [0, 1])
def test_punctual_ticks_all_count_across_the_clocks_wrap(cases, ms):
    assert cases[f"stall_{ms}"] == list(range(2048))


@pytest.mark.parametrize("ms", [10, 80, 300])
def test_a_stall_marks_its_own_periods_and_moves_no_other_sample(cases, ms):
    samples = cases[f"stall_{ms}"]
    lost = [k for k, sample in enumerate(samples) if sample != k]
    assert len(samples) == 2048
    assert lost == list(range(100, 100 + len(lost)))
    assert {samples[k] for k in lost} == {LOST}
    assert len(lost) == pytest.approx(ms * 0.256, abs=1)


def test_a_stall_longer_than_the_ring_keeps_the_time(cases):
    samples = cases["stall_5000"]
    assert all(sample in (k, LOST) for k, sample in enumerate(samples))
    assert set(samples[100:1380]) == {LOST}
    assert samples[1381:] == list(range(1381, 2048))


def test_samples_overwritten_before_they_were_taken_are_marked(cases):
    assert cases["overrun"] == [LOST] * 256 + list(range(256, 1280))


def test_a_sample_is_the_mean_of_four_reads(cases):
    assert cases["averaged"] == [k + (0 + 8 + 3 + 5) // 4 for k in range(32)]


def test_the_real_timers_period_loses_nothing_in_an_hour(cases):
    assert cases["misplaced_in_an_hour"] == 0


def test_sampling_allocates_nothing(cases):
    assert cases["with_heap_locked"] is True


def test_a_dead_timer_is_an_error_and_not_an_endless_session(cases):
    assert cases["with_dead_timer"] == "the timer stopped"
