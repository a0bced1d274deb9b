"""Draws every screen through the real panel and driver, and prints what went over I2C."""

import json
import sys
from binascii import hexlify

import framebuf

from eegscreen_device import screens
from eegscreen_device.display import Display
from eegscreen_device.panel import Panel


class Bus:
    def __init__(self):
        self.writes = []

    def writeto(self, address, data):
        self.writes.append(hexlify(data).decode())


class Pin:
    def value(self, level=None):
        return 1


class Session:
    def __init__(self, phase, elapsed, limit, quality):
        self.phase, self.elapsed, self.limit, self.quality = phase, elapsed, limit, quality


def verdict(name, probability, demo=False):
    outcome = {"verdict": name, "reason": None, "probability": probability, "clean_seconds": 58}
    return screens.result(12, outcome, demo)


def all_screens():
    yield "starting", screens.starting()
    yield "ready", screens.ready("Ready", "Fp1", 60, 489)
    yield "cancelled", screens.ready("Cancelled", "Fp1", 60, 489)
    yield "contact", screens.progress(Session("contact", 1, 10, None))
    yield "measure", screens.progress(Session("measure", 24, 60, "clean"))
    yield "poor-signal", screens.progress(Session("measure", 41, 60, "mains"))
    yield "not-elevated", verdict("not_elevated", 214)
    yield "uncertain", verdict("uncertain", 530)
    yield "elevated", verdict("elevated", 731)
    yield "demo", verdict("elevated", 731, True)
    for reason in sys.argv[1:]:
        yield reason.replace("_", "-"), screens.result(12, {"reason": reason}, False)
    yield "log-full", screens.log_full()
    yield "error", screens.error("Damaged settings.json: bad mains_hz")
    yield "stopped", screens.stopped()


def draw(name, screen):
    bus = Bus()
    panel = Panel(Display(bus), Pin(), Pin())
    panel.demo = name == "demo"
    panel.show(screen)
    panel.pump(True)
    return {"writes": bus.writes, "title": screen[0], "text": screen[1], "led": screen[2]}


def glyph(char):
    columns = bytearray(8)
    framebuf.FrameBuffer(columns, 8, 8, framebuf.MONO_VLSB).text(char, 0, 0, 1)
    return hexlify(columns).decode()


if sys.argv[-1] == "font":
    print(json.dumps({chr(code): glyph(chr(code)) for code in range(32, 126)}))
else:
    print(json.dumps({name: draw(name, screen) for name, screen in all_screens()}))
