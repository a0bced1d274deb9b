"""A program that speaks either release's protocol can drive today's firmware."""

import base64
import json

import pytest

from eegscreen.model import load_model
from eegscreen.recordings import read_signal
from eegscreen.scoring import predict
from support.board import fast_kit
from support.firmware import Terminal
from support.release import FIRST, RELEASES, SECOND, python
from support.samples import RELEASED, json_lines, missing


def replay_requests(terminal, requests):
    """Sends each as the release did, and gives the type of its reply by its id."""
    replies, uid = {}, None
    for request, following in zip(requests, [*requests[1:], {}], strict=True):
        cancelled = following.get("cmd") == "cancel"
        if cancelled:
            request["seconds"] = 3600  # flat out, a short one would end first
        if "uid" in request:
            request["uid"] = uid
        terminal.send(json.dumps(request).encode() + b"\n")
        while (reply := terminal.receive()).get("id") != request["id"]:
            pass
        replies[request["id"]] = reply["type"]
        if request["cmd"] == "start" and not cancelled:
            terminal.until("result")
        elif request.get("on"):
            terminal.until("contact" if request.get("judge") else "raw")
        elif request.get("at") == 0:
            uid = json.loads(base64.b64decode(reply["data"]).partition(b"\n")[0])["uid"]
        if following.get("at"):
            following["at"] = request["at"] + len(base64.b64decode(reply["data"]))
    return replies


@pytest.mark.parametrize("version", RELEASES)
def test_each_request_is_answered_with_every_key_that_the_release_sent(recording, version):
    old = json_lines(RELEASED / version / "messages.jsonl")
    model = load_model(RELEASED / {FIRST: "model-1", SECOND: f"{SECOND}/model"}[version])
    settings = {"session_seconds": 24, "keep_signals": version == SECOND}
    with (
        fast_kit(recording, model, settings=settings) as board,
        Terminal.on_port(board.port) as terminal,
    ):
        replies = replay_requests(terminal, json_lines(RELEASED / version / "requests.jsonl"))
        said = [json.loads(line) for line in board.console.splitlines() if line.startswith(b"{")]
    assert replies == {m["id"]: m["type"] for m in reversed(old) if "id" in m}
    for message in old:
        alike = [
            m for m in said if (m["type"], m.get("id")) == (message["type"], message.get("id"))
        ]
        assert alike, message
        assert not min((missing(message, m, values=False) for m in alike), key=len), message
    assert {message["v"] for message in said} == {1}


@pytest.mark.sweep
@pytest.mark.parametrize("version", RELEASES)
def test_the_released_host_tools_drive_it(tree_of, version, recording, model, tmp_path):
    with fast_kit(recording, model, settings={"keep_signals": version == SECOND}) as board:

        def released(*words):
            return python(tree_of(version), "-P", "-m", "eegscreen", *words, "--port", board.port)

        screened = json.loads(released("screen", "--code", "P001", "--json"))
        logged = json.loads(released("log", "--json"))
        released("record", "--seconds", 3, "--out", tmp_path / "raw.edf")
        if version == SECOND:
            released("collect", "--out", tmp_path / "study")
            (collected,) = (tmp_path / "study").glob("*.edf")
            assert predict(collected, model).probability == screened["probability"]
    assert screened["probability"] == logged["probability"] == predict(recording, model).probability
    assert len(read_signal(tmp_path / "raw.edf", "Fp1").data) == 3 * 256
