"""The shipped firmware on the virtual board, in good sessions and in bad ones."""

import itertools
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from eegscreen.errors import KitError
from eegscreen.kit import Cancelled, KitResult, Progress, Raw, Refused, connect
from eegscreen.kit.serial_link import SerialLink
from eegscreen.model import firmware_source
from eegscreen.scoring import score_counts
from eegscreen_device import words
from eegscreen_device.constants import LOST
from support.firmware import (
    PATIENCE_S,
    Terminal,
    await_result,
    await_screen,
    eeg_counts,
    log_files,
    needs_micropython,
    next_event,
    read_oled,
    running_kit,
    scored,
)

pytestmark = needs_micropython
BUNDLE = "lib/eegscreen"


@pytest.fixture(scope="module")
def _one_board(model):
    with running_kit(model, settings={"passkey": 4711}) as running:
        yield running


@pytest.fixture
def bench(_one_board):
    """A board and its client, for the tests that mind neither an earlier result nor a later."""
    board, kit = _one_board
    yield board, kit
    kit.cancel()
    kit.stream(False)
    board.set_electrode("good")
    board.play(eeg_counts())


def screen(bench, counts, **options):
    board, kit = bench
    board.play(counts)
    return kit.screen(seconds=len(counts) // 256, **options)


def shown(board, entry):
    return await_result(board, entry.seq)


def led_flashes(board, since_ms):
    """In eighths of a second, the flashes between the first two long pauses."""
    changes = [change for change in board.led if change[0] >= since_ms]
    spans = [
        (level, round((end - ms) / 130)) for (ms, level), (end, _) in itertools.pairwise(changes)
    ]
    pauses = [i for i, (level, beats) in enumerate(spans) if not level and beats > 8]
    return [beats for level, beats in spans[pauses[0] : pauses[1]] if level] if pauses[1:] else None


def test_a_button_session_shows_the_result_with_no_host(model):
    expected = score_counts(eeg_counts(), model)
    with running_kit(model) as (board, _):
        board.unplug()
        assert "Press BOOT to start Fp1 20 s Log: 500 free" in await_screen(board, "Ready")
        board.press_button()
        text = await_result(board, 1)
    verdict = expected.verdict.replace("_", " ").upper()
    advice = words.advice(vars(expected) | {"segments": list(expected.segments.values())})
    assert text == (
        f"{verdict} #1 score {expected.probability:.3f} 20/20 s clean {' '.join(advice.split())} "
        "Not a diagnosis DEMO model only"
    )


def test_without_a_display_the_led_tells_the_verdict(model):
    with running_kit(model, display=False) as (board, kit), kit.events() as events:
        board.press_button()
        verdict = next_event(events, KitResult).result.verdict
        kit.stream(True)  # the virtual board runs flat out only while it samples
        since_ms = 1000 * board.seconds
        board.wait_until(lambda: led_flashes(board, since_ms), PATIENCE_S)
        assert not kit.status().display
    long_flashes = {"not_elevated": 1, "uncertain": 2, "elevated": 3}[verdict]
    assert led_flashes(board, since_ms) == [5] * long_flashes + [1]


def test_holding_the_button_cancels_unless_that_press_started_the_session(model):
    with running_kit(model, settings={"session_seconds": 3600}) as (board, kit):
        with kit.events() as events:
            board.press_button(ms=3000)
            next_event(events, Progress, lambda event: event.elapsed == 5)
            board.press_button(ms=2000)
            next_event(events, Cancelled)
        await_screen(board, "Cancelled")
        assert kit.status().last == 0


STALLS_MS = [80, *(pytest.param(ms, marks=pytest.mark.sweep) for ms in (15, 300))]


@pytest.mark.parametrize("ms", STALLS_MS)
def test_a_stall_drops_just_the_segments_that_it_touches(bench, model, ms):
    counts = eeg_counts()
    bench[0].stall(ms, at=12.3)
    result = screen(bench, counts).result
    counts[round(12.3 * 256)] = LOST
    assert (result.segments["samples_lost"], result.reason) == (2, None)
    assert scored(result) == scored(score_counts(counts, model))


@pytest.mark.parametrize("ms", STALLS_MS)
def test_stalls_all_through_give_no_verdict(bench, ms):
    for second in range(11, 20, 2):
        bench[0].stall(ms, at=second + 0.3)
    result = screen(bench, eeg_counts()).result
    assert (result.verdict, result.reason) == ("no_result", "samples_lost")
    assert result.probability is None


@pytest.mark.parametrize(
    ("state", "reason", "advice"),
    [("loose", "clipped", "Refit"), ("off", "flat", "Check the leads"), ("hum", "mains", "Unplug")],
)
@pytest.mark.parametrize("at", [8.5, pytest.param(0, marks=pytest.mark.sweep)])
def test_a_bad_electrode_gives_no_verdict_and_says_why(bench, state, reason, advice, at):
    counts, progress = eeg_counts(16), []
    if state == "hum":  # enough of it to clip
        hum = 1600 * np.sin(2 * np.pi * 50 / 256 * np.arange(len(counts)))
        counts = np.clip(counts + hum * (np.arange(len(counts)) >= at * 256), 0, 4095)
    else:
        bench[0].set_electrode(state, at=at)
    entry = screen(bench, counts, on_progress=progress.append)
    assert advice in shown(bench[0], entry)
    result = entry.result
    assert (result.verdict, result.reason, result.probability) == ("no_result", reason, None)
    assert sum(event.phase == "contact" for event in progress) == (3 if at else 10)
    assert progress[-1].quality == reason
    assert (progress[-1].hum > 60) == (state == "hum") or state == "loose"


def test_the_operator_is_told_of_a_blink_and_of_hum_as_they_happen(bench, model):
    seconds = np.arange(20 * 256) / 256
    counts = eeg_counts().astype(float)
    spread = counts.std()
    counts += 12 * spread * np.exp(-(((seconds - 6.5) / 0.1) ** 2))
    counts += 4 * spread * np.sin(2 * np.pi * 50 * seconds) * (seconds >= 11)
    counts, progress = counts.round().astype(np.uint16), []
    entry = screen(bench, counts, on_progress=progress.append)
    cues = {event.elapsed: event.cue for event in progress if event.phase == "measure"}
    assert (cues[5], cues[7], cues[10], cues[14]) == (None, "blink", None, "hum")
    assert "hum" in entry.result.warnings
    assert scored(entry.result) == scored(score_counts(counts, model))
    shown(bench[0], entry)
    said = [" ".join(read_oled(picture)) for picture in bench[0].screens[-25:]]
    assert any(f"Say: Keep eyes still    7/20 s #{entry.seq}" in text for text in said)
    assert any("Some mains hum Unplug charger" in text for text in said)


def test_an_electrode_that_comes_loose_late_adds_nothing_to_the_verdict(bench, model):
    counts = eeg_counts(24)
    bench[0].set_electrode("loose", at=18.0)
    result = screen(bench, counts).result
    before = score_counts(counts[: 18 * 256], model)
    assert result.probability is not None
    assert (result.probability, result.features) == (before.probability, before.features)


def test_a_session_outlives_its_cable_and_its_result_can_be_fetched(model):
    counts = eeg_counts(120)
    with running_kit(model, counts) as (board, kit):
        with pytest.raises(KitError, match="fetch result 1 with `eegscreen log`"):
            kit.screen(code="P1", on_progress=lambda _: board.unplug())
        await_result(board, 1)
        board.plug()
        with connect(port=board.port) as again:
            entry = again.with_features(again.last_result())
    assert entry.code == "P1"
    assert scored(entry.result) == scored(score_counts(counts, model))


def test_a_phone_that_leaves_in_mid_session_can_fetch_the_result(bench, model):
    (board, kit), counts = bench, eeg_counts(40)
    board.play(counts)
    seq = kit.status().last + 1
    phone = board.connect_ble(passkey=4711)
    terminal = Terminal(phone.read, phone.write)
    terminal.send(b'{"cmd":"stream","on":true}\r\n{"cmd":"start","seconds":40}\r\n')
    terminal.until("progress")
    phone.disconnect()
    await_result(board, seq)
    phone = board.connect_ble(passkey=4711)
    reply = Terminal(phone.read, phone.write).ask(cmd="result")
    phone.disconnect()
    expected = score_counts(counts, model).to_json()
    keys = ("verdict", "probability", "reason", "bands", "clean_seconds", "model", "evidence")
    assert {key: reply[key] for key in keys} == {key: expected[key] for key in keys}


def test_streaming_on_both_links_costs_a_session_no_sample(bench, model):
    (board, kit), counts = bench, eeg_counts()
    phone = board.connect_ble(passkey=4711)
    Terminal(phone.read, phone.write).ask(cmd="stream", on=True)
    with kit.events() as events:
        kit.stream(True)
        entry = kit.screen()
        next_event(events, Progress, lambda event: event.phase == "contact")
        frames = [next_event(events, Raw, lambda frame: frame.missed)]
        frames += [next_event(events, Raw) for _ in range(20 * 8 - 1)]
    phone.disconnect()
    assert scored(entry.result) == scored(score_counts(counts, model))
    assert np.array_equal(np.concatenate([frame.counts for frame in frames]), counts)


def test_flash_is_not_touched_during_a_session(model):
    keeping = running_kit(model, files=log_files(3), settings={"keep_signals": True})
    with keeping as (board, kit), kit.events() as events:
        writes = board.flash_writes
        kit.start(seconds=3600, keep=False)
        next_event(events, Progress, lambda event: event.elapsed == 5)
        erase = partial(kit.erase, everything=True)
        for attempt in (partial(kit.mark_exported, 3), kit.log, kit.start, kit.signals, erase):
            with pytest.raises(Refused, match="A session is running"):
                attempt()
        kit.cancel()
        assert board.flash_writes == writes


def test_an_exception_ends_the_session_and_leaves_the_kit_usable(model):
    fails_once = (
        "\n_score, _calls = score, []\n"
        "def score(x):\n"
        "    _calls.append(0)\n"
        "    if len(_calls) == 20:\n"
        "        raise MemoryError\n"
        "    return _score(x)\n"
    )
    source = firmware_source(model, demo=True) + fails_once
    counts = eeg_counts()
    with running_kit(model, counts, files={f"{BUNDLE}/eegscreen_model.py": source.encode()}) as (
        board,
        kit,
    ):
        with pytest.raises(KitError, match="failed on the kit: MemoryError"):
            kit.screen()
        await_screen(board, "Error MemoryError")
        entry = kit.screen()
    assert entry.seq == 1
    assert scored(entry.result) == scored(score_counts(counts, model))


def test_one_ctrl_c_inside_the_timer_callback_reaches_the_repl_and_stops_the_timer(model):
    with running_kit(model) as (board, kit):
        board.ctrl_c_in_callback(at=5)
        board.stall(1_000_000, at=6)  # a timer that ran on would get here, and the clock would jump
        kit.start()
        board.wait_until(lambda: board.console.endswith(b">>> "), PATIENCE_S)
        await_screen(board, "Stopped")
        kit.close()
        with closing(SerialLink(board.port)) as repl:
            repl.write(b"import time; time.sleep_ms(1200); print('slept'.upper())\r")
            board.wait_until(lambda: b"SLEPT" in board.console, PATIENCE_S)
        with connect(port=board.port, timeout_s=PATIENCE_S) as again:
            assert again.status().last == 0
        assert board.seconds < 1000


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"settings.json": b'{"format":1,"mains_hz":5'}, "Damaged settings.json"),
        ({f"{BUNDLE}/eegscreen_selftest.py": b"EXPECTED = 1"}, "Self-test failed"),
        ({f"{BUNDLE}/eegscreen_model.mpy": b"not a model"}, "Self-test failed"),
        ({"results/state.json": b'{"format":2}'}, "Cannot use the log"),
    ],
)
def test_a_fault_at_boot_is_shown_and_no_session_starts(model, files, fault):
    with running_kit(model, files=files) as (board, kit):
        await_screen(board, f"Error {fault}")
        with pytest.raises(Refused, match=fault):
            kit.start()
        assert kit.status().state == "fault"


@pytest.mark.parametrize(
    "change",
    ["_score = score\ndef score(x): return _score(x) + 1", "SMOOTH += 1"],
    ids=["forest", "features"],
)
def test_the_self_test_notices_other_arithmetic(model, change):
    source = f"{firmware_source(model)}\n{change}\n".encode()
    with running_kit(model, files={f"{BUNDLE}/eegscreen_model.py": source}) as (_, kit):
        assert not kit.status().self_test


def test_a_result_that_cannot_be_stored_is_not_shown(model):
    # A folder stands where the log's state file belongs, so that opening it fails.
    files = log_files(20) | {"results/state.json": None, "results/state.json.new/x": b""}
    with running_kit(model, files=files) as (board, kit):
        with pytest.raises(KitError, match="Result not stored"):
            kit.screen()
        await_screen(board, "Result not stored")
        assert kit.status().last == 20
    assert b"verdict" not in board.console


@pytest.mark.sweep
def test_a_power_cut_at_each_write_of_a_result_leaves_a_kit_that_boots(model):
    with running_kit(model, files=log_files(19), settings={"keep_signals": True}) as (board, kit):
        kit.close()
        stored = 19
        for writes in itertools.count(1):
            board.cut_power_after(writes)
            with connect(port=board.port, timeout_s=PATIENCE_S) as kit, kit.events() as events:
                kit.start(seconds=1)
                shown = None
                while board.powered and not isinstance(shown, KitResult):
                    shown = events.get(0.02)
            if board.powered:
                break
            assert b'"type":"result"' not in board.console
            board.power_on()
            with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
                status = kit.status()
                assert (status.state, status.last - stored) in {("idle", 0), ("idle", 1)}
                stored = status.last
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            log = kit.log()
            assert [kit.signal(seq).entry for seq in kit.signals()] == list(log.entries[19:])
    assert writes > 3
    assert ([entry.seq for entry in log.entries], log.damaged) == (list(range(1, stored + 2)), 0)


def test_a_full_log_says_so_until_it_is_exported(model):
    with running_kit(model, files=log_files(500)) as (board, kit):
        await_screen(board, "Log full")
        with pytest.raises(Refused, match="eegscreen log --out"):
            kit.start()
        kit.mark_exported(20)
        await_screen(board, "Log: 20 free")
        assert kit.screen().seq == 501


@pytest.mark.sweep
def test_200_sessions_leave_the_heap_as_it_was(model):
    free = []
    with running_kit(model, eeg_counts(16), settings={"keep_signals": True}) as (_, kit):
        for number in range(1, 201):
            # Every fifth is long enough for a verdict, and is kept; the others end as too short.
            if number % 5:
                kit.screen(code=f"P{number:03d}", seconds=1, keep=False)
            else:
                assert kit.screen(code=f"P{number:03d}").result.probability is not None
                kit.free(kit.signal(number))
                free.append(kit.status().heap_free)
    print("free heap after each fifth session:", free)
    # The collector is conservative, so a stale block may come and go. The least possible leak,
    # one block of 32 bytes in each long session, would take over 1,000.
    assert max(free[-4:]) >= max(free[:4]) - 256
