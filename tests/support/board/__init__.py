"""What the tests of the virtual board, of deployment and of BLE share."""

import math
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from mpremote.transport_serial import SerialTransport

from eegscreen.kit import connect
from eegscreen.simulator import VirtualKit
from eegscreen.simulator.runtime import find_runtime

RAMP = np.arange(4096, dtype=np.uint16)  # each sample is its own index


def need_micropython():
    if find_runtime().name != "micropython":
        pytest.skip("no MicroPython on this machine")


def fast_kit(source, model, **options):
    need_micropython()
    return VirtualKit(source, model, **{"speed": math.inf, **options})


def another_model(model, **changes):
    """One with another id, and another probability for any signal."""
    calibration = tuple(value // 2 + 7 for value in model.classifier.calibration)
    return replace(model, classifier=replace(model.classifier, calibration=calibration), **changes)


def mpremote(port, *args):
    """The output of the stock command."""
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def repl(kit):
    """A function that runs code in the raw REPL and returns what it printed."""
    transport = SerialTransport(kit.device)
    transport.serial.timeout = 60
    try:
        transport.enter_raw_repl()
        yield lambda code: transport.exec(textwrap.dedent(code)).decode().strip()
        transport.exit_raw_repl()
    finally:
        transport.serial.close()


def screen(kit):
    with connect(port=kit.port, timeout_s=60) as client:
        return client.screen()


def status(kit):
    with connect(port=kit.port, timeout_s=60) as client:
        return client.status()
