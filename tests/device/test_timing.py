"""The firmware on the virtual board: how much it rests, and what lateness and clipping cost."""

import numpy as np
import pytest
import serial
from scipy import signal

from eegscreen.frontend import quantise
from eegscreen.kit import Cancelled, Kit, Progress, Raw, Started
from eegscreen.model import load_model
from eegscreen.scoring import read_counts, score_counts
from eegscreen.simulator import VirtualKit
from eegscreen_device.constants import LOST
from support import release as released
from support.firmware import (
    PATIENCE_S,
    Terminal,
    eeg_counts,
    needs_micropython,
    next_event,
    running_kit,
    scored,
)

pytestmark = needs_micropython
PASSKEY = 4711


@pytest.fixture(scope="module")
def phone(model):
    """A board whose collections take 6 ms, and a client that streams from it over BLE."""
    options = {"settings": {"passkey": PASSKEY}, "collection_ms": 6}
    with (
        running_kit(model, eeg_counts(60), **options) as (board, _),
        Kit(board.connect_ble(passkey=PASSKEY), timeout_s=PATIENCE_S) as kit,
    ):
        yield board, kit


def load_after(board, seconds):
    """The board reports now and then, so the first report to come may still be from before."""
    for wait in (0, seconds):
        until = board.seconds + wait
        board.wait_until(lambda until=until: board.seconds > until, PATIENCE_S)
    return board.load


def streamed_session(kit):
    """A session's result, and the stream of its measured part."""
    with kit.events() as events:
        kit.stream(True)
        result = kit.screen().result
        kit.stream(False)
        next_event(events, Progress, lambda event: event.phase == "contact")
        frames = [next_event(events, Raw, lambda frame: frame.missed)]
        frames += [next_event(events, Raw) for _ in range(60 * 8 - 1)]
    assert not any(frame.missed for frame in frames[1:])
    return result, np.concatenate([frame.counts for frame in frames])


def test_collections_of_6_ms_cost_a_streaming_session_no_segment(phone, model):
    board, kit = phone
    board.stall(6, every=0.997)  # those of a full heap, eight times as often as on a board
    try:
        result, counts = streamed_session(kit)
    finally:
        board.stall(0, every=1)
    assert result.segments["clean"] == sum(result.segments.values()) == 59
    assert 0 < (counts != eeg_counts(60)).sum() <= 60  # the stalls did move samples
    assert scored(result) == scored(score_counts(counts, model))


def test_ticks_that_are_late_again_and_again_give_no_verdict(phone, model):
    board, kit = phone
    board.stall(6, every=0.03)
    try:
        result, counts = streamed_session(kit)
    finally:
        board.stall(0, every=1)
    assert (result.verdict, result.reason) == ("no_result", "samples_lost")
    assert scored(result) == scored(score_counts(counts, model))


def test_the_core_rests_through_a_streaming_session(phone):
    board, kit = phone
    kit.stream(True)
    with kit.events() as events:
        kit.start(seconds=3600)
        next_event(events, Progress, lambda event: event.phase == "measure")
        before = load_after(board, 0)
        load = load_after(board, 20) - before
        assert kit.status().state == "measure"
    kit.cancel()
    kit.stream(False)
    print(f"{load.waits / load.seconds:.1f} passes a second, {load}")
    assert load.waits / load.seconds <= 50
    assert load.resting_seconds / load.seconds > 0.85
    assert load.collections == 0


def test_the_core_rests_between_sessions(phone):
    board, _ = phone
    before = load_after(board, 0.1)
    load = load_after(board, 0.5) - before
    assert load.waits / load.seconds < 55
    assert load.resting_seconds / load.seconds > 0.9


def test_the_button_answers_at_once(model):
    settings = {"session_seconds": 3600}
    with running_kit(model, settings=settings) as (board, kit), kit.events() as events:
        for _ in range(3):  # at whatever point of a pass
            board.press_button(ms=70)
            next_event(events, Started)
            next_event(events, Progress)
            board.press_button(ms=1600)  # a hold takes 1500
            next_event(events, Cancelled)
            load_after(board, 0.2)


@pytest.mark.parametrize("in_callback", [False, True])
def test_ctrl_c_answers_at_once_while_measuring(model, in_callback):
    with running_kit(model) as (board, kit), kit.events() as events:
        kit.start(seconds=3600)
        next_event(events, Progress, lambda event: event.phase == "measure")
        kit.close()
        with serial.Serial(board.port) as port:
            board.ctrl_c_in_callback() if in_callback else port.write(b"\x03")
            board.wait_until(lambda: board.console.endswith(b">>> "), PATIENCE_S)
        # The lit LED of a session goes out as the kit stops. Both times are the board's own.
        (stopped_ms, lit) = board.led[-1]
        assert not lit
        # One that lands in a tick waits for the next pass, which any input would bring on at once.
        assert 0 <= stopped_ms - board.interrupted_ms <= (140 if in_callback else 30)


def test_peaks_in_the_adcs_bend_count_as_clipped(model):
    with running_kit(model) as (board, kit):
        board.set_divider(0.96)  # idles at 2400 mV, and no peak comes near a rail
        assert kit.screen().result.reason == "clipped"


def test_hum_that_clips_is_named_as_hum(model):
    with running_kit(model) as (board, kit):
        board.set_electrode("hum")
        assert kit.screen().result.reason == "mains"


def test_no_request_is_lost_while_the_display_is_redrawn(model):
    with running_kit(model) as (board, kit):
        kit.close()
        with Terminal.on_port(board.port) as terminal:
            for _ in range(5):
                requests = (b'{"cmd":"start"}', b'{"cmd":"cancel"}') * 4
                terminal.send(b"".join(line.ljust(119) + b"\n" for line in requests))
                assert [terminal.until("ok", "error")["type"] for _ in requests] == ["ok"] * 8


def test_the_half_line_in_a_full_input_ring_does_not_spoil_the_next_request(model):
    greeting = b'\r\n{"v":1,"id":12345678,"cmd":"status"}\n'
    waits = b"import select, sys, time\np = select.poll()\np.register(sys.stdin)\np.poll()\n"
    with (
        VirtualKit(eeg_counts(), model, files={"boot.py": waits + b"time.sleep_ms(200)"}) as board,
        serial.Serial(board.port, timeout=0.05) as port,
    ):
        port.write(20 * greeting)  # as many as a start of 10 s collects
        terminal = Terminal(lambda _: port.read(port.in_waiting or 1), port.write)
        assert terminal.until("status")["id"] == 12345678
        terminal.send(b'{"cmd":"cancel","id":2}\n{"cmd":"features","id":3}\n')
        assert terminal.until("ok", "features")["id"] == 2


@pytest.mark.parametrize("ms", [3600, pytest.param(10_000, marks=pytest.mark.sweep)])
def test_the_released_host_gets_its_first_request_through_to_a_slow_kit(model, release, ms):
    slow = {"boot.py": b"import time\ntime.sleep_ms(%d)" % ms}
    with VirtualKit(eeg_counts(), model, files=slow, reset_on_open=True) as board:
        code = f"from eegscreen.kit import connect\nwith connect(port={board.port!r}) as kit:"
        assert released.python(release, "-c", f"{code} print(kit.status().state)") == "idle\n"


@pytest.mark.sweep
def test_as_many_late_samples_as_pass_hardly_move_a_real_recordings_result(shared):
    model, moved = load_model(None), []
    for path in sorted((shared / "data/semmelweis").rglob("*.edf")):
        counts = read_counts(path, model).counts[: 60 * 256]
        if counts.max() >= LOST:
            continue
        between = signal.resample_poly(counts - counts.mean(), 10, 1) + counts.mean()
        # Four stalls a second, each with a tick 1.5 periods late and the next 0.6.
        late, at = counts.astype(float), np.arange(20, len(counts) - 9, 64)
        late[at], late[at + 1] = (late[at - 1] + between[10 * at + 15]) / 2, between[10 * at + 16]
        before, after = (score_counts(quantise(x), model).probability for x in (counts, late))
        if before is not None and after is not None:
            moved.append(abs(after - before))
    print(f"{len(moved)} recordings: mean {np.mean(moved):.4f}, most {max(moved):.3f}")
    assert len(moved) > 40
    assert np.mean(moved) < 0.01
