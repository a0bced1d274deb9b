"""Help for the tests of the kit's application. The on_board_*.py scripts run in MicroPython."""

import json
import math
import re
import subprocess
import time
import zlib
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from eegscreen import frontend, synthetic
from eegscreen.kit import connect
from eegscreen.kit.serial_link import SerialLink
from eegscreen.recordings import Signal
from eegscreen.simulator import VirtualKit
from eegscreen.simulator.runtime import DEVICE_FOLDER, find_runtime

PATIENCE_S = 120  # only a hang reaches this
needs_micropython = pytest.mark.skipif(
    find_runtime().name != "micropython", reason="no MicroPython on this machine"
)


def on_board(script, *arguments):
    """Run a script of this folder in MicroPython, and return the JSON that it prints."""
    path = Path(__file__).with_name(f"on_board_{script}.py")
    command = find_runtime().command(path, path=[DEVICE_FOLDER.parent], heap_kb=4096)
    command += map(str, arguments)
    done = subprocess.run(command, capture_output=True, text=True, timeout=5 * PATIENCE_S)
    assert done.stdout.startswith("{"), done.stdout[-2000:] + done.stderr
    return json.loads(done.stdout)


def eeg_counts(seconds=20, *, seed=7):
    data = synthetic.synthetic_eeg(np.random.default_rng(seed), seconds=seconds)
    signal = Signal(data=data, sfreq=256, channel="Fp1")
    return frontend.digitise(signal, frontend.get_front_end("exg-pill")).counts


@contextmanager
def running_kit(model, source=None, *, speed=math.inf, **options):
    """A virtual board, and a client that is connected to it."""
    source = eeg_counts() if source is None else source
    with (
        VirtualKit(source, model, speed=speed, **options) as board,
        connect(port=board.port, timeout_s=PATIENCE_S) as kit,
    ):
        yield board, kit


def next_event(events, kind, accept=lambda event: True):
    while True:
        event = events.get(PATIENCE_S)
        assert event is not None, f"no {kind} came"
        if isinstance(event, kind) and accept(event):
            return event


def scored(result):
    """What a kit and the twin must agree on."""
    fields = result.to_json()
    return {key: value for key, value in fields.items() if key not in ("file", "notes")}


class Terminal:
    """A client that knows nothing but lines of JSON."""

    def __init__(self, read, write):
        self._read, self.send, self._unread = read, write, b""

    @classmethod
    @contextmanager
    def on_port(cls, port):
        link = SerialLink(port)
        try:
            terminal = cls(link.read, link.write)
            terminal.send(b'\n{"cmd":"status","id":1}\n')
            terminal.until("status")
            yield terminal
        finally:
            link.close()

    def receive(self):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            line, found, rest = self._unread.partition(b"\n")
            if found:
                self._unread = rest
                if line.startswith(b'{"v":'):
                    return json.loads(line)
            else:
                assert time.monotonic() < deadline, "the kit says nothing"
                self._unread += self._read(0.05)

    def until(self, *kinds):
        while (message := self.receive())["type"] not in kinds:
            pass
        return message

    def ask(self, **request):
        self.send(json.dumps({"id": 2, **request}).encode() + b"\n")
        while (message := self.receive()).get("id") != 2:
            pass
        return message


def result_fields(seq, **changes):
    """A result as the protocol's documentation gives it."""
    bands = {"delta": 0.4, "theta": 0.25, "alpha": 0.2, "beta": 0.1, "gamma": 0.05}
    fields = {"seq": seq, "code": None, "verdict": "elevated", "probability": 0.731, "margin": 0.1}
    fields |= {"reason": None, "clean_seconds": 60, "bands": bands, "segments": [59, 0, 0, 0, 0, 0]}
    return fields | {"model": "0123456789ab", "evidence": "internal", "demo": False} | changes


def log_files(count):
    """The files of a log with this many results, written from the documented format."""
    files = {"results/state.json": b'{"format":1,"exported":0}'}
    for seq in range(1, count + 1):
        record = f"{seq} {json.dumps(result_fields(seq))[1:-1]}".encode()
        name = f"results/{(seq - 1) // 20:06d}.log"
        files[name] = files.get(name, b"") + b"\n%08x %s" % (zlib.crc32(record), record)
    return files


@cache
def _font():
    glyphs = on_board("screens", "font")
    return {bytes.fromhex(columns): char for char, columns in glyphs.items()}


def read_oled(pixels):
    """The display's seven lines of text, by MicroPython's font. What is no letter is a "~"."""
    padded = np.pad(pixels, ((0, 0), (0, 1)), constant_values=True)
    rows = [~padded[1:9, 1:], *(pixels[y : y + 8] for y in range(11, 57, 9))]
    packed = (np.packbits(row, axis=0, bitorder="little").tobytes() for row in rows)
    return [
        "".join(_font().get(row[x : x + 8], "~") for x in range(0, 128, 8)).rstrip()
        for row in packed
    ]


def _shown(board):
    return " ".join(filter(None, read_oled(board.screens[-1]))) if board.screens else ""


def await_screen(board, text):
    """The display's text, once it has `text` and is wholly drawn."""
    board.wait_until(lambda: text in _shown(board), PATIENCE_S)
    return _shown(board)


def await_result(board, seq):
    """The display's text, once it is that of result number `seq`."""
    board.wait_until(lambda: re.search(rf"#{seq}\b.* s clean", _shown(board)), PATIENCE_S)
    return _shown(board)
