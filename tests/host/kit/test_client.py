"""The client against a scripted kit, for what the real firmware never says."""

import base64
import json
import queue
import struct
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from eegscreen.errors import InputError, KitError
from eegscreen.kit import Disconnected, Kit, client, connect, connection
from eegscreen.kit.capture import capture
from eegscreen.kit.connection import Exchange
from support.firmware import next_event, result_fields

STATUS = {"type": "status", "name": "kit-a", "state": "idle", "fault": None, "self_test": True}
STATUS |= {"seconds": 60, "mains_hz": 50, "display": True, "ble": False, "added_later": 1}
PROGRESS = {"type": "progress", "phase": "measure", "elapsed": 1, "seconds": 60, "quality": None}
PROGRESS |= {"clean": 0, "hum": 0}
STREAM_OFF = {"type": "stream", "on": False}
BEGUN = [{"type": "started", "seq": 4, "seconds": 60}, {"type": "ok", "seq": 4, "seconds": 60}]


class Script:
    """Answers each command with its lines, or with those that its function returns."""

    name = "script"

    def __init__(self, **answers):
        self.answers = {"status": [STATUS], "cancel": [{"type": "ok"}]} | answers
        self.answers.setdefault("features", [{"type": "features", "seq": 0, "features": None}])
        self.requests, self.closed, self.lines = [], False, queue.SimpleQueue()

    def write(self, data):
        if b"{" not in data:
            return
        request = json.loads(data)
        self.requests.append(request)
        answer = self.answers[request["cmd"]]
        for item in answer(request) if callable(answer) else answer:
            if isinstance(item, dict):
                is_reply = item["type"] in ("status", "ok", "log", "stream", "features", "reply")
                item = {"v": 1} | item | ({"id": request["id"]} if is_reply else {})
                item = json.dumps(item).encode() + b"\r\n"
            self.lines.put(item)

    def read(self, timeout_s):
        try:
            item = self.lines.get(timeout=timeout_s)
        except queue.Empty:
            return b""
        if isinstance(item, KitError):
            raise item
        return item

    def close(self):
        self.closed = True


def frame(n, value, *, crc_of=None):
    data = struct.pack("<32H", *[value] * 32)
    crc = zlib.crc32(data, crc_of or n)
    return {"type": "raw", "n": n, "data": base64.b64encode(data).decode(), "crc": crc}


def test_boot_noise_echoes_and_stale_replies_are_skipped():
    noise = [b"\x00\xfcets Jul 29\r\n", b'{"v":1,"id":1,"cmd":"status"}\r\n', b'{"v":1,"ty\r\n']
    noise += [b'{"v":1,"type":"error","id":-1}\n', b'{"v":1,"type":"result"}\n', b"\xff" * 9000]
    with Kit(Script(status=[*noise, STATUS])) as kit:
        assert kit.status().name == "kit-a"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([], "No kit answers on script"),
        ([b"\r\n>>> "], "Install it with `eegscreen deploy`"),
        ([STATUS | {"v": 2}], "speaks protocol 2.*Upgrade"),
        ([{"type": "status"}], "makes no sense"),
    ],
)
def test_what_is_no_kit_of_ours_is_refused_and_its_link_closed(answer, message):
    link = Script(status=answer)
    with pytest.raises(KitError, match=message):
        Kit(link, timeout_s=30 if answer and isinstance(answer[0], dict) else 1)
    assert link.closed


def test_events_of_an_earlier_session_are_not_taken_for_ours():
    earlier = [{"type": "result", **result_fields(3)}, {"type": "cancelled"}]
    ours = {"type": "result", **result_fields(4, probability=0.999)}
    with Kit(Script(start=[*earlier, *BEGUN, ours])) as kit:
        assert kit.screen().result.probability == 0.999


def test_a_result_lost_on_the_way_is_fetched(monkeypatch):
    monkeypatch.setattr(client, "_QUIET_S", 0.01)
    with Kit(Script(start=BEGUN, result=[{"type": "reply", **result_fields(4)}])) as kit:
        assert kit.screen().seq == 4


def test_the_last_persons_result_is_never_given_for_a_session_that_vanished(monkeypatch):
    monkeypatch.setattr(client, "_QUIET_S", 0.01)
    link = Script(start=BEGUN, result=[{"type": "reply", **result_fields(3)}])
    with Kit(link) as kit, pytest.raises(KitError, match="without a result"):
        kit.screen()


@pytest.mark.parametrize(("kind", "message"), [("boot", "restarted"), ("cancelled", "cancelled")])
def test_a_session_that_ends_on_the_kit_ends_the_wait(kind, message):
    link = Script(start=[*BEGUN, {"type": kind}])
    with Kit(link) as kit, pytest.raises(KitError, match=message):
        kit.screen()


def test_ctrl_c_cancels_the_session():
    def interrupt(_):
        raise KeyboardInterrupt

    link = Script(start=[*BEGUN, PROGRESS])
    with Kit(link) as kit, pytest.raises(KeyboardInterrupt):
        kit.screen(on_progress=interrupt)
    assert link.requests[-1]["cmd"] == "cancel"


def test_a_lost_link_reaches_every_listener_and_every_later_call():
    link = Script()
    with Kit(link) as kit, kit.events() as early:
        link.lines.put(KitError("Unplugged."))
        assert next_event(early, Disconnected).message == "Unplugged."
        with kit.events() as late:
            assert isinstance(late.get(0), Disconnected)
        with pytest.raises(KitError, match="Unplugged"):
            kit.status()
        assert not kit.connected


def test_threads_each_get_their_own_reply():
    link = Script(exported=lambda request: [{"type": "ok", "seq": request["seq"]}])
    shared = connection.Connection(link, 60)
    with ThreadPoolExecutor(4) as pool:
        replies = pool.map(lambda n: shared.request("exported", seq=n).reply["seq"], range(100))
        assert list(replies) == list(range(100))
    shared.close()


@pytest.mark.parametrize(("garbled", "whole"), [(1, True), (99, False)])
def test_a_log_with_a_line_missing_is_asked_for_again_and_never_passed_off_as_whole(garbled, whole):
    def page(_request):
        asked = sum(request["cmd"] == "log" for request in link.requests)
        entries = [{"type": "entry", **result_fields(seq)} for seq in (1, 2)][asked <= garbled :]
        return [*entries, {"type": "log", "count": 2, "damaged": 0, "next": 2, "last": 2}]

    link = Script(log=page)
    with Kit(link) as kit:
        if whole:
            assert [entry.seq for entry in kit.log().entries] == [1, 2]
        else:
            with pytest.raises(KitError, match="keep getting lost"):
                kit.log()


def test_missing_and_corrupt_frames_become_lost_samples_in_their_place():
    frames = [frame(11, 1), frame(13, 3), frame(14, 4, crc_of=15)]
    frames += [frame(n, n - 10) for n in range(15, 19)]

    def stream(request):
        left_running = frame(5, 999)
        return [left_running, {"type": "stream", "on": request["on"]}, *frames * request["on"]]

    with Kit(Script(stream=stream)) as kit:
        counts = capture(kit, 1)
    assert counts[::32].tolist() == [1, 0x8000, 3, 0x8000, 5, 6, 7, 8]


@pytest.mark.parametrize("options", [{"code": "Jo Bloggs"}, {"code": ""}, {"seconds": 0}])
def test_a_bad_code_or_length_is_not_sent(options):
    link = Script()
    with Kit(link) as kit, pytest.raises(InputError):
        kit.start(**options)
    assert {request["cmd"] for request in link.requests} == {"status"}


def test_two_links_at_once_are_bad_usage():
    with pytest.raises(InputError, match="only one"):
        connect(port="a", ble="b")


def falling_silent(*last_words):
    """A kit that says these when told to start or stream, and from then on nothing."""

    def last(_request):
        link.answers = dict.fromkeys(link.answers, ())
        return last_words

    link = Script(start=last, stream=lambda r: last(r) if r["on"] else [STREAM_OFF])
    return link


@pytest.fixture
def waits(monkeypatch):
    """The time limits that ran out, in seconds. None is really waited for."""
    spent = []

    class Reply(threading.Event):
        def wait(self, timeout):
            return super().wait(0.3) or spent.append(timeout)

    class Listener(connection.Events):
        def get(self, timeout_s):
            return super().get(min(timeout_s, 0.3)) or spent.append(timeout_s)

    monkeypatch.setattr(connection, "Exchange", lambda id: Exchange(id, done=Reply()))
    monkeypatch.setattr(connection, "Events", Listener)
    return spent


def test_a_kit_that_falls_silent_in_a_session_is_given_up_within_6_s(waits):
    kit = Kit(falling_silent(*BEGUN, PROGRESS))
    with kit, pytest.raises(KitError, match=r"stopped answering.*fetch result 4"):
        kit.screen()
    assert 3 < sum(waits) <= 6


def test_a_kit_that_falls_silent_in_a_recording_is_not_waited_for_again(waits, monkeypatch):
    monkeypatch.setattr(connection, "_STREAM_GAP_S", 0.2)
    link = falling_silent({"type": "stream", "on": True}, frame(1, 1))
    with Kit(link) as kit, pytest.raises(KitError, match="stopped sending"):
        capture(kit, 10)
    assert waits == [6]
    assert link.requests[-1]["on"] is False


def test_a_session_that_answers_but_never_moves_on_ends_the_wait(monkeypatch):
    monkeypatch.setattr(client, "_QUIET_S", 0.001)
    link = Script(start=BEGUN, status=[STATUS | {"state": "measure"}])
    with Kit(link) as kit, pytest.raises(KitError, match="stopped moving on"):
        kit.screen()
