"""What a kit keeps, hides and erases."""

import json
import time
from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from eegscreen.deploy import deploy
from eegscreen.kit import Erased, KitResult, Refused, connect
from eegscreen.kit.kept import unpack
from eegscreen.scoring import score_counts
from eegscreen.simulator import VirtualKit
from eegscreen_device import packing, protocol, results
from eegscreen_device.constants import LOST
from support import release as released
from support.checked_viper import load_kernels
from support.firmware import (
    PATIENCE_S,
    Terminal,
    await_screen,
    eeg_counts,
    log_files,
    needs_micropython,
    next_event,
    on_board,
    read_oled,
    result_fields,
    running_kit,
    scored,
)

KEEP = {"keep_signals": True}


@given(st.lists(st.one_of(st.integers(0, 4095), st.just(LOST)), min_size=32, max_size=32))
@example([LOST] * 32)
@example([4095, 0] * 16)
def test_any_block_of_counts_and_lost_samples_unpacks_as_it_was(block):
    packed = bytearray(packing.BLOCK_BYTES)
    assert load_kernels("timeline.py").pack(array("H", block), packed, 0) == len(packed)
    assert unpack(packed).tolist() == block


@needs_micropython
@pytest.mark.parametrize("cuts", [(1, 0.5), pytest.param((60, 0.5), marks=pytest.mark.sweep)])
def test_a_power_cut_at_any_write_loses_no_signal_and_doubles_none(cuts):
    reports = on_board("archive", *cuts)
    for name, before in (("first", []), ("store", [1, 2, 3])):
        after = [*before, len(before) + 1]
        # Cut between the signal and its result, the kit finishes the job as it boots.
        assert {(cut["held"] == [after] * 2, cut["confirmed"]) for cut in reports[name]} >= {
            (False, False),
            (True, False),
        }
        for cut in reports[name]:
            assert cut["held"] == [after] * 2 or (cut["held"], cut["confirmed"]) == (
                [before] * 2,
                False,
            )
            assert cut["again"] == [list(range(1, cut["next"] + 1))] * 2
    for name, left in [
        ("free", [[1, 3], [1, 2, 3]]),
        ("erase", [[2], [2]]),
        ("erase all", [[], []]),
    ]:
        assert reports[name]
        for cut in reports[name]:
            assert (cut["again"], cut["next"]) == (left, 4)
            assert cut["held"] == left or not cut["confirmed"]
            for kept, now in zip(left, cut["held"], strict=True):
                assert set(kept) <= set(now) <= {1, 2, 3}
    print({name: len(cuts) for name, cuts in reports.items()}, "power cuts")


@needs_micropython
def test_a_kept_signal_is_what_was_scored_and_flash_waits_for_its_end(model):
    counts = eeg_counts()
    counts[700:710] = LOST
    with running_kit(model, counts, settings=KEEP) as (board, kit):
        await_screen(board, f"to start #1 eegscreen Fp1 20 s Room for {kit.status().room}")
        entry = kit.screen(code="P1")
        assert any("Measuring, kept" in read_oled(picture) for picture in board.screens)
        signal = kit.signal(1)
        with pytest.raises(Refused, match="not that of signal 1"):
            kit.free(replace(signal, uid="0" * 16))
        assert not kit.screen(seconds=1, keep=False).kept
        with pytest.raises(Refused, match=f"at most {kit.status().keep_seconds} s"):
            kit.start(seconds=kit.status().keep_seconds + 1)
        assert list(kit.signals()) == [1]
    # The simulated flash holds up the timer, so a write while sampling would show as more loss.
    assert (signal.counts[700:710] == LOST).all()
    assert set(np.flatnonzero(signal.counts != counts)) <= {710}  # the tick that noticed
    assert scored(entry.result) == scored(score_counts(signal.counts, model))
    assert signal.entry == replace(entry, result=replace(entry.result, features=None))


@needs_micropython
def test_a_result_has_a_time_only_while_the_kit_knows_it(model):
    with VirtualKit(eeg_counts(2), model, speed=np.inf) as board:
        with Terminal.on_port(board.port) as terminal:
            terminal.ask(cmd="start")
            assert terminal.until("result")["time"] is None
            terminal.ask(cmd="clock", time=2_000_000_000)
            terminal.ask(cmd="start")
            began = terminal.until("result")["time"]
            assert 2_000_000_000 + 2 <= began <= terminal.ask(cmd="status")["time"] - 2
        board.reset()
        with Terminal.on_port(board.port) as terminal:
            assert terminal.ask(cmd="status")["time"] is None
        before = int(time.time())
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            assert before <= kit.status().time < before + 3600
            times = [entry.to_json()["time"] for entry in kit.log().entries]
    assert times[0] is None
    assert times[1].startswith("2033-05-18T03:3")


@needs_micropython
def test_a_blind_kit_says_only_whether_a_recording_was_good(model, release, tmp_path):
    settings = KEEP | {"blind": True}
    with running_kit(model, settings=settings, files=log_files(1)) as (board, kit):
        good, poor = kit.screen(), kit.screen(seconds=2)
        await_screen(board, "POOR RECORDING")
        assert kit.last_result() == poor
        assert [entry.good for entry in kit.log().entries] == [True, True, False]
        assert kit.mark_exported(3) == 0
        kit.close()
        script = "from eegscreen.kit import connect; import sys; kit = connect(port=sys.argv[1])\n"
        script += "for entry in kit.screen(), *kit.log().entries: print(entry.result.describe())"
        assert released.python(release, "-c", script, board.port).count("no_result (blind)") == 4
        await_screen(board, "GOOD RECORDING #4")
        said = [json.loads(line) for line in board.console.splitlines() if line[:5] == b'{"v":']
        shown = " ".join(line for screen in board.screens for line in read_oled(screen))
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            opened = kit.log(unblind=True).entries[1]
            assert (kit.signal(2).entry, kit.mark_exported(3, unblind=True)) == (opened, 3)
    hidden = ("probability", "margin", "zone", "bands", "percentile", "doubt", "features")
    assert {message.get(key) for message in said for key in hidden} == {None}
    assert {message.get("verdict") for message in said} == {None, "no_result"}
    assert not [word for word in ("ELEVATED", "UNCERTAIN", "score") if word in shown]
    assert "The recording is good" in good.describe()
    expected = replace(score_counts(eeg_counts(), model), features=None)
    assert (scored(opened.result), opened.blind) == (scored(expected), True)


def test_blinding_makes_every_good_recording_look_the_same():
    outcomes = [
        {"warnings": ["hum", "no_baseline"], "zone": [0.4, 0.6], "a_later_key": 0.7},
        {"warnings": ["hum"], "verdict": "uncertain", "doubt": "weak_alpha", "percentile": 97},
        {"warnings": ["hum"], "verdict": "no_result", "reason": "unlike_training_data"},
    ]
    bodies = {results.blinded(json.dumps(result_fields(1, **more))[1:-1]) for more in outcomes}
    assert len(bodies) == 1


def test_the_longest_result_fits_a_line_of_the_log_and_a_page_fits_the_queue(model):
    class Longest:
        ID, EVIDENCE, DEMO = model.id, "synthetic", False

    outcome = {"verdict": "not_elevated", "reason": "unlike_training_data", "bands": [200_000] * 5}
    outcome |= {"probability": 1000, "margin": 500, "zone": (0, 1000), "percentile": 100}
    outcome |= {"doubt": "weak_alpha", "warnings": ["hum", "no_baseline"], "clean_seconds": 3600}
    more = protocol.fields("time", 4_000_000_000, "kept", False, "blind", False)
    body = results.result_body(999_999, '"' * 32, outcome | {"segments": [1000] * 6}, Longest, more)
    assert len(f"00000000 999999 {body}\n") <= 600  # all that any firmware reads of a line
    assert 1024 + 8 * len(protocol.message("entry", body)) < 6144


@needs_micropython
def test_erasing_takes_one_participant_or_everything_and_no_number_comes_twice(model):
    with running_kit(model, eeg_counts(1), settings=KEEP, files=log_files(18)) as (board, kit):
        for code in ("P1", "P10", "p1", None):
            kit.screen(code=code)
        assert kit.erase(code="P1") == Erased(signals=2, results=2)
        assert kit.erase(seq=22) == Erased(signals=1, results=1)
        assert kit.erase(code="elevated") == Erased(signals=0, results=0)
        for seq in range(1, 18):  # whole pages of the log
            kit.erase(seq=seq)
        log = kit.log()
        assert ([entry.seq for entry in log.entries], log.damaged, log.last) == ([18, 20], 0, 22)
        assert list(kit.signals()) == [20]
        assert kit.erase(everything=True) == Erased(signals=1, results=2)
        kit.close()
        board.reset()
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            assert (kit.signals(), kit.last_result(), kit.screen().seq) == ({}, None, 23)
            log = kit.log()
    assert ([entry.seq for entry in log.entries], log.damaged) == ([23], 0)


@needs_micropython
def test_a_full_kit_says_so_before_a_session_and_goes_on_once_collected(model):
    files = {f"ballast{n}": bytes(10 * 4088) for n in range(36)}
    with running_kit(model, eeg_counts(1), settings=KEEP, files=files) as (board, kit):
        assert 0 < (room := kit.status().room) < 25
        stored = 0
        while kit.status().room:
            stored += kit.screen().kept
        await_screen(board, "KIT FULL")
        with kit.events() as events:
            board.press_button()
            await_screen(board, "Kit full")
            with pytest.raises(Refused, match="no room"):
                kit.start()
            assert events.get(0) is None
            assert len(kit.signals()) == stored >= room
            for seq in (1, 2, 3):
                kit.free(kit.signal(seq))
            await_screen(board, "Room for")
            board.press_button()
            assert next_event(events, KitResult).kept


@needs_micropython
@pytest.mark.parametrize(
    ("logged", "deploys"), [(0, 0), pytest.param(490, 2, marks=pytest.mark.sweep)]
)
def test_60_minutes_of_noise_fit_and_leave_room_for_a_deploy(model, tmp_path, logged, deploys):
    image = tmp_path / "flash"
    (tmp_path / "result").write_text(json.dumps(result_fields(1))[1:-1].ljust(580))  # the longest
    with VirtualKit(eeg_counts(60), model, settings=KEEP, files=log_files(logged)) as board:
        image.write_bytes(board.flash_image())
    rooms = on_board("fill", image, tmp_path / "result")["rooms"]
    print(f"room for {rooms[0]}, and {len(rooms)} fitted")
    assert len(rooms) >= rooms[0] >= 60
    with running_kit(model, flash=image.read_bytes()) as (board, kit):
        await_screen(board, "Kit full")
        kit.close()
        for _ in range(deploys):  # a second finds the first one's leftovers
            deploy(model, board.port, demo_model=True)
        with connect(port=board.port, timeout_s=PATIENCE_S) as kit:
            assert len(kit.signals()) == len(rooms)
            assert kit.signal(logged + 60).counts.std() > 1100


@needs_micropython
def test_a_stream_is_judged_between_sessions_for_the_client_that_asks(model):
    with (
        VirtualKit(eeg_counts(), model, speed=np.inf) as board,
        Terminal.on_port(board.port) as terminal,
    ):
        terminal.ask(cmd="stream", on=True, judge=True)
        assert terminal.until("contact")["quality"] == "clean"
        board.set_electrode("off")
        while terminal.until("contact")["quality"] != "flat":
            pass
        terminal.ask(cmd="stream", on=True)
        assert {terminal.receive()["type"] for _ in range(30)} == {"raw"}
