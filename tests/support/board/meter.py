"""How much garbage a session makes on the virtual board."""

import json
from pathlib import Path
from statistics import median

from mpremote.transport_serial import SerialTransport

from support.board import screen

METER = {"boot.py": Path(__file__).with_name("on_board_meter.py").read_bytes()}


def garbage_per_second(kit):
    """Bytes of 64-bit objects in a typical second of a session. Give the kit `files=METER`."""
    screen(kit)
    transport = SerialTransport(kit.device)
    transport.serial.timeout = 60
    try:
        transport.enter_raw_repl(soft_reset=False)
        seconds = json.loads(transport.exec("print(SECONDS)"))
    finally:
        transport.serial.close()
    return median(seconds)
