"""Following a kit through what goes wrong, without a browser."""

import math
from contextlib import closing

import pytest

from eegscreen.books import collecting
from eegscreen.cohorts import CohortOptions
from eegscreen.errors import InputError, KitError
from eegscreen.kit import Kit, connect
from eegscreen.kit.serial_link import SerialLink
from eegscreen.simulator import VirtualKit
from eegscreen.web import watch
from eegscreen.web.logbook import Filter
from eegscreen.web.sources import Source
from eegscreen.web.station import Station


class Lossy(Source):
    """A link that is down while `port` is None, and loses one line.

    That is the first with `lost` in it once one with `after` has come.
    """

    def __init__(self, port, lost=None):
        super().__init__(port=port)
        self.port, self.lost, self.after = port, lost, b""

    def open(self):
        if not self.port:
            raise KitError("down")
        link, unfinished = SerialLink(self.port), [b""]
        read = link.read

        def lossy_read(timeout_s):
            *lines, unfinished[0] = (unfinished[0] + read(timeout_s)).split(b"\n")
            for line in lines:
                self.after = b"" if self.after in line else self.after
                if self.lost and self.lost in line and not self.after:
                    lines.remove(line)
                    self.lost = None
            return b"".join(line + b"\n" for line in lines)

        link.read = lossy_read
        return Kit(link)


@pytest.fixture
def station(model, monkeypatch, tmp_path):
    monkeypatch.setattr(watch, "_RETRY_S", 0.05)
    with closing(Station(model, tmp_path / "study")) as opened:
        yield opened


@pytest.fixture
def board(recording, model):
    with VirtualKit(recording, model, speed=30, settings={"session_seconds": 20}) as running:
        yield running


def awaited(board, station, key):
    board.wait_until(lambda: station.watch.state[key])
    return station.watch.state[key]


def follow(station, board, lost=None):
    source = Lossy(board.port, lost)
    station.connect(lambda: source)
    board.wait_until(lambda: station.watch.signal)
    return source


def drop_link(station, board, source):
    """The port is there again afterwards, but the station cannot reach it."""
    source.port = None
    board.unplug()
    awaited(board, station, "lost")
    board.plug()


@pytest.mark.parametrize("lost", [b'"started"', b'"result"'])
def test_result_shows_although_a_message_was_lost(station, board, monkeypatch, lost):
    monkeypatch.setattr(watch, "_QUIET_S", 0.5)
    source = follow(station, board, lost)
    station.watch.kit.start(code="P1")
    sheet = awaited(board, station, "result")
    assert source.lost is None
    assert sheet["subject"].startswith("Participant P1")
    assert sheet["probability"] == station.watch.kit.last_result().result.probability


def test_explanation_is_marked_approximate_if_some_of_the_signal_was_missed(station, board):
    source = follow(station, board)
    station.watch.kit.start()
    whole = awaited(board, station, "result")
    source.after = b'"measure"'
    source.lost = b'"raw"'
    station.watch.kit.start()
    board.wait_until(lambda: station.watch.state["status"]["last"] == 2)
    holed = awaited(board, station, "result")
    assert (whole["explanation"]["exact"], holed["explanation"]["exact"]) == (True, False)


def test_power_cut_ends_the_session_and_shows_no_earlier_result(station, board):
    follow(station, board)
    station.watch.kit.start(code="P1")
    awaited(board, station, "result")
    station.watch.kit.start(code="P2", seconds=3600)
    awaited(board, station, "session")
    board.reset()
    board.wait_until(lambda: not station.watch.state["session"])
    assert "no result" in station.watch.state["message"]
    assert station.watch.state["result"] is None


@pytest.mark.parametrize("seconds", [1, 3600], ids=["after a result", "in a session"])
def test_result_of_someone_measured_meanwhile_is_left_to_the_log(station, board, seconds):
    source = follow(station, board)
    station.watch.kit.start(code="P1", seconds=seconds)
    awaited(board, station, "result" if seconds == 1 else "session")
    drop_link(station, board, source)
    with connect(port=board.port) as other:
        other.cancel()
        other.screen(code="P2", seconds=1)
    source.port = board.port
    assert "in its log" in awaited(board, station, "message")
    assert station.watch.state["result"] is None


def test_room_is_freed_only_after_a_whole_export_from_the_same_link(station, board):
    source = follow(station, board)
    station.watch.kit.screen(code="P1", seconds=1)
    stale, logbook = station.read_log(), station.read_log()
    with pytest.raises(KitError, match="out of date"):
        station.logbook(stale.reading)
    logbook.export(Filter(code="P9"), "csv")
    with pytest.raises(InputError, match="Export the whole log"):
        logbook.free_room()
    logbook.export(Filter(), "csv")
    drop_link(station, board, source)
    source.port = board.port
    board.wait_until(lambda: not station.watch.state["lost"])
    with pytest.raises(KitError, match="link has dropped"):
        logbook.free_room()
    assert station.watch.kit.status().exported == 0


def test_another_kit_on_the_port_does_not_inherit_the_session(station, board, recording, model):
    source = follow(station, board)
    station.watch.kit.start(code="P1", seconds=3600)
    awaited(board, station, "session")
    drop_link(station, board, source)
    with VirtualKit(recording, model, speed=math.inf, settings={"name": "second"}) as second:
        with connect(port=second.port) as other:
            other.screen(code="P1", seconds=1)
        source.port = second.port
        assert "another kit" in awaited(board, station, "message")
        assert station.watch.state["session"] is station.watch.state["result"] is None


def test_second_kit_is_refused_and_the_first_goes_on(station, board):
    follow(station, board)
    with pytest.raises(KitError, match="connected already"):
        station.connect(lambda: pytest.fail("a second source was made"))
    assert station.watch.kit.status().state == "idle"


def test_collection_can_be_stopped_and_outlasts_a_broken_link(
    station, recording, model, monkeypatch
):
    monkeypatch.setattr(collecting, "_RECONNECT_S", 0)
    with VirtualKit(recording, model, speed=30, settings={"keep_signals": True}) as board:
        with connect(port=board.port) as kit:
            for code in ("P1", "P2"):
                kit.screen(code=code, seconds=2)
        source = follow(station, board)
        fetch, shares = Kit.signal, []

        def mend_link():
            drop_link(station, board, source)
            source.port = board.port
            board.wait_until(lambda: not station.watch.state["lost"])

        mishaps = [station.stop_collecting, lambda: None, mend_link, lambda: None]

        def signal(kit, seq, **options):
            shares.append(station.snapshot()["kit"]["collecting"])
            mishaps.pop(0)()
            return fetch(kit, seq, **options)

        monkeypatch.setattr(Kit, "signal", signal)
        with pytest.raises(InputError, match="still on the kit"):
            station.collect(None, CohortOptions())
        done = station.collect(None, CohortOptions())
        assert (len(done.collected), done.sessions, shares) == (2, 2, [0, 0, 0.5, 0.5])
        assert station.snapshot()["kit"]["collecting"] is None
        board.wait_until(lambda: station.watch.state["status"]["signals"] == 0)
