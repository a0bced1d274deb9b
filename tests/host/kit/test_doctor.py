from dataclasses import replace

import pytest

from eegscreen.kit import Kit, Refused, connect
from eegscreen.kit.doctor import examine, judge
from eegscreen.scoring import score_counts
from support.board import fast_kit
from support.board.released import build_second_release, kit_of, released_kit
from support.firmware import PATIENCE_S, eeg_counts, running_kit, scored

DIVIDER = 2.2 / 3.2


@pytest.fixture(scope="module")
def board(model):
    with fast_kit(eeg_counts(), model, settings={"passkey": 471108}, collection_ms=6) as board:
        yield board


@pytest.fixture
def kit(board):
    with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
        yield kit
    board.set_divider(DIVIDER)
    board.set_electrode("good")
    board.set_adc_noise(0)
    board.stall(0, every=1)


@pytest.fixture
def checkup(kit):
    return examine(kit)


def failures(checkup):
    assert all(bool(check.remedy) != check.passed for check in checkup.checks)
    return {check.name: check.finding for check in checkup.checks if not check.passed}


def test_a_sound_kit_passes_and_the_report_keeps_its_secrets(cli, board):
    run = cli("doctor", "--port", board.port, "--json")
    (report,) = run.json
    assert report["passed"]
    assert [check["name"] for check in report["checks"] if check["passed"]] == [
        *("self_test", "ticks", "collection", "segment", "heap", "system_heap"),
        *("idle_level", "noise", "adc_bits", "display", "ble"),
    ]
    measured = report["measured"]
    assert measured["collection_us"] == pytest.approx(6000, abs=50)
    assert measured["idle_mv"] == pytest.approx(2500 * DIVIDER, abs=30)
    assert measured["idle_count"] == pytest.approx(eeg_counts()[: 5 * 256].mean(), abs=1)
    assert "471108" not in run.out


def test_it_passes_over_ble(board):
    with Kit(board.connect_ble(passkey=471108), timeout_s=PATIENCE_S) as kit:
        assert examine(kit).passed


@pytest.mark.parametrize(
    ("ratio", "cause"),
    [
        (1 / 3.2, "resistors are swapped"),
        (0, "amplifier is missing"),
        (1, "R2 is not grounded"),
        (DIVIDER * 3.3 / 5, "3.3 V"),
        (0.55, "(1500 to 1875 mV)"),
    ],
)
def test_wrong_wiring_is_named(board, kit, ratio, cause):
    board.set_divider(ratio)
    found = failures(examine(kit))
    assert list(found) == ["idle_level"]
    assert cause in found["idle_level"]


@pytest.mark.parametrize("supply_v", [4.6, 5.2])
def test_a_correct_board_passes_at_either_end_of_its_supply(board, kit, supply_v):
    board.set_divider(DIVIDER * supply_v / 5)
    assert examine(kit).passed


def test_open_leads_are_not_taken_for_wrong_wiring(board, kit):
    board.set_electrode("loose")
    assert failures(examine(kit)) == {"idle_level": "the input swings from rail to rail"}


@pytest.mark.parametrize(("ms", "every", "passes"), [(6, 0.997, True), (6, 0.25, 0), (20, 2, 0)])
def test_late_ticks_are_named_once_they_are_more_than_collections_make(
    board, kit, ms, every, passes
):
    board.stall(ms, every=every)
    checkup = examine(kit)
    assert ("ticks" not in failures(checkup)) == passes
    assert ms - 4 < checkup.measured.worst_us / 1000 < ms + 1


@pytest.mark.parametrize(("deviation", "failed"), [(6, []), (24, ["noise"])])
def test_the_adcs_noise_is_measured_apart_from_the_signal(board, kit, deviation, failed):
    board.set_adc_noise(deviation)
    checkup = examine(kit)
    assert list(failures(checkup)) == failed
    assert checkup.measured.read_variance**0.5 == pytest.approx(deviation, rel=0.15)


def test_slow_arithmetic_and_a_short_heap_fail(kit):
    checkup = examine(kit)
    slow = replace(checkup.measured, segment_us=80_000)
    assert list(failures(judge(slow, checkup.status))) == ["segment"]
    tight = replace(checkup.status, heap_free=30_000, seconds=60)
    assert judge(checkup.measured, tight).passed
    assert list(failures(judge(checkup.measured, replace(tight, keep_signals=True)))) == ["heap"]


@pytest.mark.parametrize(
    ("free", "can_pair", "failed"),
    [(12_000, True, []), (6_000, True, ["system_heap"]), (1_044, False, ["system_heap", "ble"])],
)
def test_a_short_system_heap_fails_and_then_so_does_pairing(checkup, free, can_pair, failed):
    measured = replace(checkup.measured, system_heap=free)
    assert list(failures(judge(measured, replace(checkup.status, can_pair=can_pair)))) == failed


def test_a_kit_without_ble_needs_less_system_heap(checkup):
    measured = replace(checkup.measured, system_heap=3_000, has_passkey=False)
    assert judge(measured, replace(checkup.status, ble=False, can_pair=None)).passed


@pytest.mark.parametrize(("ms", "harmless"), [(7.8, True), (10.5, False)])
def test_a_collection_fails_only_if_such_a_pause_loses_segments(board, kit, checkup, ms, harmless):
    assert (
        judge(replace(checkup.measured, collection_us=ms * 1000), checkup.status).passed == harmless
    )
    board.stall(ms, every=0.997)
    assert (kit.screen().result.segments["samples_lost"] == 0) == harmless


def test_a_chip_with_no_calibration_passes_and_wrong_wiring_is_still_named(model):
    with running_kit(model, adc_calibrated=False) as (board, kit):
        checkup = examine(kit)
        assert (checkup.passed, checkup.measured.idle_mv) == (True, None)
        assert "no ADC calibration" in checkup.describe()
        board.set_divider(1 / 3.2)
        assert "resistors are swapped" in failures(examine(kit))["idle_level"]


@pytest.mark.parametrize(
    ("flaws", "expected"),
    [
        ({}, {}),
        ({"battery_mv": 3500}, {"battery": "3.50 V"}),
        ({"adc_loses_bits": True}, {"adc_bits": "revisions 0.0 and 0.1 of the ESP32-C6"}),
    ],
)
def test_an_npg_lite_needs_no_display_and_its_own_flaws_are_found(
    recording, model, flaws, expected
):
    with running_kit(model, recording, board="npg-lite", **flaws) as (_, kit):
        checkup = examine(kit)
    found = failures(checkup)
    assert list(found) == list(expected)
    assert all(text in found[name] for name, text in expected.items())
    assert all(check.measured for check in checkup.checks)
    assert ("0.034 on average" in " ".join(checkup.describe().split())) == ("adc_bits" in found)


@pytest.mark.parametrize(("variance", "mark"), [(0, "?"), (100, "FAIL")])
def test_on_other_chips_only_an_input_that_moves_shows_lost_bits(checkup, variance, mark):
    measured = replace(checkup.measured, adc_bits=0x7F0, read_variance=variance)
    marks = {check.name: check.mark for check in judge(measured, checkup.status).checks}
    assert marks["adc_bits"] == mark


def test_it_leaves_the_heap_and_the_next_session_as_they_were(kit, model):
    examine(kit)  # the names in its code stay with the interpreter
    before = kit.status().heap_free
    assert examine(kit).measured.heap_free < before
    assert kit.status().heap_free >= before - 512
    assert scored(kit.screen().result) == scored(score_counts(eeg_counts(), model))


def test_it_does_not_interrupt_a_session(kit):
    kit.start(seconds=3600)
    with pytest.raises(Refused, match="A session is running"):
        examine(kit)
    assert kit.status().state in ("contact", "measure")
    kit.cancel()


def test_a_kit_with_many_faults_names_each_and_exits_1(cli, model):
    files = {
        "lib/eegscreen/eegscreen_selftest.py": b"EXPECTED = 1",
        "lib/eegscreen/eegscreen_device/ble.py": b"raise OSError('no radio')",
    }
    options = {"settings": {"passkey": 1}, "display": False, "collection_ms": 12}
    with running_kit(model, files=files, **options) as (board, kit):
        kit.close()
        run = cli("doctor", "--port", board.port)
        without = cli("doctor", "--port", board.port, "--no-display")
    print(run.out)
    assert run.code == 1
    assert run.out.endswith("Failed: self_test, collection, segment, display, ble.\n")
    assert without.out.endswith("Failed: self_test, collection, segment, ble.\n")


def test_the_owner_of_a_kit_with_the_released_firmware_is_told_to_deploy(cli, release):
    with released_kit(release, eeg_counts()) as board:
        run = cli("doctor", "--port", board.port, "--json")
    assert (run.code, run.out) == (1, "")
    assert "eegscreen deploy" in run.err


@pytest.fixture(scope="module")
def second_release(once, release):
    return once("second-release", build_second_release)


def test_what_the_second_release_cannot_measure_is_not_called_a_pass(cli, second_release):
    settings = {"passkey": 1, "keep_signals": True}
    with kit_of(*second_release, eeg_counts(), settings=settings) as board:
        run = cli("doctor", "--port", board.port)
    assert run.code == 0
    assert run.out.endswith("Not measured: collection, system_heap, ble. No check failed.\n")
    assert "counts some of the system's heap" in " ".join(run.out.split())


def test_the_second_release_on_a_chip_with_no_calibration_is_told_to_deploy(cli, second_release):
    with kit_of(*second_release, eeg_counts(), adc_calibrated=False) as board:
        run = cli("doctor", "--port", board.port)
    assert (run.code, run.out) == (1, "")
    assert "no ADC calibration" in run.err
