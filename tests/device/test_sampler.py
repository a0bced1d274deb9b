import pytest

from eegscreen_device.constants import LOST
from support.firmware import needs_micropython, on_board

pytestmark = needs_micropython


@pytest.fixture(scope="module")
def cases():
    return on_board("sampler", 120)


@pytest.mark.parametrize("ms", [0, 1])
def test_punctual_ticks_all_count_across_the_clocks_wrap(cases, ms):
    assert cases[f"stall_{ms}"] == list(range(2048))


@pytest.mark.parametrize("ms", [15, 80, 300])
def test_a_stall_marks_its_own_periods_and_moves_no_other_sample(cases, ms):
    samples = cases[f"stall_{ms}"]
    lost = [k for k, sample in enumerate(samples) if sample != k]
    assert len(samples) == 2048
    assert lost == list(range(100, 100 + len(lost)))
    assert {samples[k] for k in lost} == {LOST}
    assert len(lost) == pytest.approx(ms * 0.256, abs=1)


@pytest.mark.parametrize(
    ("case", "late", "moved"),
    [
        ("one_late", 1, {100: 101}),
        ("two_late", 2, {100: 101, 101: 102}),
        ("two_late_at_a_border", 2, {127: 128, 128: 129}),
    ],
)
def test_one_or_two_late_ticks_lose_no_sample(cases, case, late, moved):
    assert cases[case]["samples"] == [moved.get(k, k) for k in range(2048)]
    assert cases[case]["lateness"][:2] == [late, 0]


@pytest.mark.parametrize(("case", "lost"), [("three_late", 3), ("one_dropped", 1)])
def test_three_late_ticks_or_a_dropped_one_are_marked(cases, case, lost):
    assert cases[case]["samples"] == [LOST if 0 <= k - 100 < lost else k for k in range(2048)]
    assert cases[case]["lateness"][:2] == [0, lost]


def test_no_more_than_eight_late_samples_a_second_pass(cases):
    assert cases["8_a_second"]["lateness"][:2] == [64, 0]
    late, lost, worst_us = cases["16_a_second"]["lateness"]
    assert late <= 8 * 8 + 8
    assert late + lost == 128
    assert worst_us == pytest.approx(0.6 * 3906, abs=200)


def test_a_stall_longer_than_the_ring_keeps_the_time(cases):
    samples = cases["stall_5000"]
    assert all(sample in (k, LOST) for k, sample in enumerate(samples))
    assert set(samples[100:1379]) == {LOST}
    assert samples[1379:] == list(range(1379, 2048))


def test_samples_overwritten_before_they_were_taken_are_marked(cases):
    assert cases["overrun"] == [LOST] * 1040 + list(range(1040, 1280))


def test_a_sample_is_the_mean_of_four_reads(cases):
    assert cases["averaged"] == [k + (0 + 8 + 3 + 5) // 4 for k in range(32)]


def test_the_real_timers_period_loses_nothing(cases):
    assert cases["misplaced"] == 0  # unfollowed, it would be half a period off in 38 s


@pytest.mark.sweep
def test_the_real_timers_period_loses_nothing_in_an_hour():
    assert on_board("sampler", 3600)["misplaced"] == 0


def test_an_error_in_a_tick_is_raised_in_the_main_loop(cases):
    assert cases["with_failing_adc"] == "the ADC cannot be read"


def test_sampling_allocates_nothing(cases):
    assert cases["with_heap_locked"] is True
    assert cases["heap_taken_by_a_tick"] == 0


def test_a_dead_timer_is_an_error_and_not_an_endless_session(cases):
    assert cases["with_dead_timer"] == "the timer stopped"


def test_the_timer_rests_between_sessions_but_is_not_started_often(cases):
    in_a_row, a_few, many = cases["timer"]
    assert (in_a_row, a_few) == ([1, True], [3, False])
    assert many == [40, True]  # about 255 starts would stop the board's clock
