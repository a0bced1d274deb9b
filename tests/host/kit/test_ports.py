"""Windows' driver and port servers, as stand-ins of our own around the virtual board."""

import os
import socket
import threading
from types import SimpleNamespace

import pytest
import serial

from eegscreen.deploy import deploy
from eegscreen.errors import KitError
from eegscreen.kit import connect, serial_link
from eegscreen.kit.restart import restart
from support.board import another_model, fast_kit
from support.board.bridges import SERVERS, WindowsBridge, port_server
from support.firmware import PATIENCE_S

# pyserial 3.5 names the thread of its RFC 2217 client in the old way.
pytestmark = pytest.mark.filterwarnings("ignore:set(Daemon|Name):DeprecationWarning")


@pytest.fixture(scope="module")
def board(recording, model):
    with fast_kit(recording, model, speed=1, settings={"passkey": None}) as board:
        yield board


@pytest.fixture
def windows(board, monkeypatch):
    class Driver(WindowsBridge):
        def __init__(self, port=None, baudrate=9600, **options):
            super().__init__(board, port=port, baudrate=baudrate, **options)

    monkeypatch.setattr(serial, "Serial", Driver)
    monkeypatch.setattr(serial_link, "os", SimpleNamespace(**{**vars(os), "name": "nt"}))


def assert_session_outlasts_its_client(board, port):
    resets = board.console.count(b"rst:")
    with connect(port=port, timeout_s=PATIENCE_S) as kit:
        kit.start(seconds=3600)
    with connect(port=port, timeout_s=PATIENCE_S) as kit:
        assert kit.status().state in ("contact", "measure")
        kit.cancel()
    assert board.console.count(b"rst:") == resets


def test_on_windows_neither_opening_nor_closing_resets_the_kit(board, windows):
    resets = board.console.count(b"rst:")
    serial.Serial(board.port).close()
    assert board.console.count(b"rst:") == resets + 2  # what plain pyserial does
    assert_session_outlasts_its_client(board, board.port)


@pytest.mark.parametrize("kind", SERVERS)
def test_kit_behind_a_port_server_is_reached_and_never_reset(board, kind):
    with port_server(board, kind) as url:
        assert_session_outlasts_its_client(board, url)


@pytest.mark.parametrize("kind", ["esptool", pytest.param("raw", marks=pytest.mark.sweep)])
def test_deploy_and_a_command_work_through_a_port_server(cli, recording, model, kind):
    other = another_model(model)
    with fast_kit(recording, model) as board, port_server(board, kind) as url:
        assert deploy(other, url, demo_model=True).port == url
        (result,) = cli("screen", "--port", url, "--seconds", 2, "--json").json
        assert result["model"] == other.id


def test_every_command_with_link_flags_works_through_a_socket(cli, recording, model, tmp_path):
    settings = {"keep_signals": True, "session_seconds": 20}
    with fast_kit(recording, model, settings=settings) as board, port_server(board, "raw") as url:

        def run(*words):
            return cli(*words, "--port", url, "--json")

        assert run("doctor").json[0]["passed"]
        assert run("screen", "--code", "P1").json[0]["kept"]
        assert [entry["code"] for entry in run("log").json] == ["P1"]
        assert len(run("collect", "--out", tmp_path / "study").json[0]["collected"]) == 1
        assert run("record", "--out", tmp_path / "a.edf").json[0]["lost_samples"] == 0
        assert "square wave" in run("calibrate", "--out", tmp_path / "a.json").err
        assert run("erase", "--all", "--yes").json[0]["results"] == 1


@pytest.mark.parametrize(("vendor", "product", "dtr"), [(0x303A, 0x4001, 1), (0x303A, 0x1001, 0)])
def test_on_windows_only_tinyusb_gets_dtr(board, windows, monkeypatch, vendor, product, dtr):
    found = SimpleNamespace(device=board.port, vid=vendor, pid=product)
    monkeypatch.setattr(serial_link.serial_ports, "comports", lambda: [found])
    monkeypatch.setattr(WindowsBridge, "drive", lambda *_, **__: None)  # no wire leads to EN
    assert serial_link.find_port() == board.port
    port = serial_link.open_port(board.port, timeout_s=1)
    assert port.dtr == dtr
    serial_link.close_port(port)


@pytest.mark.parametrize("name", ["esp32-s3", pytest.param("esp32-c3", marks=pytest.mark.sweep)])
def test_a_chips_own_port_is_waited_for_when_it_vanishes_at_a_reset(
    recording, model, name, monkeypatch
):
    monkeypatch.setenv("EEGSCREEN_PATIENCE", "3")
    with fast_kit(recording, model, board=name) as board:
        port = board.port
        board.power_off()
        assert not os.path.exists(port)
        switch = threading.Timer(0.3, board.power_on)
        switch.start()
        with connect(port=port) as kit:
            switch.join()
            assert kit.screen(seconds=2).seq == 1
        restart(port)
        with connect(port=port) as kit:
            assert kit.status().last == 1
            assert kit.with_features(kit.last_result()).result.features is None
            with pytest.raises(KitError, match="whether the kit restarted"):
                kit.screen(seconds=600, on_progress=lambda _: board.power_off())


@pytest.mark.parametrize("kind", ["raw", "pyserial"])
def test_server_that_goes_away_is_a_lost_link(board, kind):
    with port_server(board, kind) as url:
        kit = connect(port=url, timeout_s=PATIENCE_S)
    with kit, pytest.raises(KitError, match="was lost"):
        kit.status()


@pytest.mark.parametrize("command", [["log"], ["deploy", "--demo-model"]])
@pytest.mark.parametrize(
    ("url", "code", "cause"),
    [
        ("socket://127.0.0.1:{}", 1, "Connection refused"),
        ("rfc2217://127.0.0.1:{}", 1, "Connection refused"),
        ("socket://127.0.0.1", 2, "socket://HOST:PORT"),
        ("rfc2217://127.0.0.1:port", 2, "socket://HOST:PORT"),
        ("soket://127.0.0.1:{}", 2, "socket://HOST:PORT"),
    ],
)
def test_bad_url_gets_one_message(cli, command, url, code, cause):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # taken, and not listening
        run = cli(*command, "--port", url.format(ours.getsockname()[1]))
    assert (run.code, run.err.count("\n")) == (code, 1)
    assert cause in run.err
