"""Draws every screen through the real panel and driver, and prints what went over I2C."""

import json
import sys
from binascii import hexlify

import framebuf


class Board:
    BUTTON, RESET = "BOOT", "EN"


sys.modules["eegscreen_board"] = Board

from eegscreen_device import progress, screens  # noqa: E402
from eegscreen_device.display import Display  # noqa: E402
from eegscreen_device.panel import Panel  # noqa: E402
from eegscreen_device.stock import Stock  # noqa: E402


class Bus:
    def __init__(self):
        self.writes = []

    def writeto(self, address, data):
        self.writes.append(hexlify(data).decode())


class Pin:
    def value(self, level=None):
        return 1


class Session:
    def __init__(self, phase, elapsed, limit, quality, cue=None, signal=None):
        self.phase, self.elapsed, self.limit, self.quality = phase, elapsed, limit, quality
        self.seq, self.cue, self.eyes, self.signal = 12, cue, "closed", signal


def outcome(name="no_result", probability=None, **more):
    plain = {"verdict": name, "reason": None, "probability": probability, "clean_seconds": 58}
    plain["segments"] = [55, 0, 0, 0, 4, 0]
    if more.get("reason"):
        plain.update(clean_seconds=9, segments=[8, 0, 0, 0, 51, 0])
    return plain | {"percentile": None, "doubt": None, "warnings": []} | more


def verdict(name, probability, demo=False, room=None, **more):
    return screens.result(12, outcome(name, probability, **more), demo, room)


def ready(title="Ready", keeps=False, free=489, spare=316):
    stock = Stock({"keep_signals": keeps, "session_seconds": 60})
    stock.last, stock.free, stock.spare = 11, free, spare
    return screens.ready(title, "eegscreen-514d", "Fp1", stock)


def all_screens():
    yield "ready", ready()
    yield "cancelled", ready("Cancelled")
    yield "ready-to-keep", ready(keeps=True)
    yield "contact", Session("contact", 1, 10, None)
    yield "measure", Session("measure", 24, 60, "clean", signal=True)
    yield "poor-signal", Session("measure", 41, 60, "mains")
    yield "blink", Session("measure", 30, 60, "artifacts", "blink")
    yield "weak-alpha", Session("measure", 30, 60, "clean", "weak_alpha")
    yield "hum", Session("measure", 30, 60, "clean", "hum")
    yield "not-elevated", verdict("not_elevated", 214, room=50, percentile=12)
    yield "uncertain", verdict("uncertain", 730, doubt="weak_alpha")
    yield "elevated", verdict("elevated", 731, warnings=["hum", "no_baseline"])
    loose = {"clean_seconds": 16, "segments": [15, 44, 0, 0, 0, 0]}
    yield "partly-flat", verdict("not_elevated", 214, **loose)
    yield "demo", verdict("elevated", 731, True)
    yield "blind-good", screens.blind_result(12, outcome("elevated", 731), 50)
    yield "blind-poor", screens.blind_result(12, outcome(reason="artifacts"), 0)
    for reason in sys.argv[1:]:
        yield reason.replace("_", "-"), verdict("no_result", None, reason=reason)
    yield "log-full", ready(free=0)
    yield "kit-full", ready(keeps=True, spare=0)
    yield "battery-low", screens.battery_low()
    yield "error", screens.error("Damaged settings.json: bad mains_hz")
    yield "stopped", screens.stopped()


def draw(name, screen):
    """A session's screen is drawn as on the kit: second by second, and over other advice."""
    bus = Bus()
    panel = Panel(Display(bus), Pin(), Pin())
    panel.demo = name == "demo"
    if isinstance(screen, Session):
        session, screen = screen, progress.screen(screen)
        panel.show_now(
            progress.screen(Session(session.phase, 0, session.limit, "flat", None, session.signal))
        )
        for second in range(session.elapsed):
            panel.count(second, session.limit)
            panel.pump()
        panel.show(screen)
        panel.count(session.elapsed, session.limit)
    panel.show_now(screen)
    return {"writes": bus.writes, "title": screen[0], "text": screen[1], "led": screen[2]}


def glyph(char):
    columns = bytearray(8)
    framebuf.FrameBuffer(columns, 8, 8, framebuf.MONO_VLSB).text(char, 0, 0, 1)
    return hexlify(columns).decode()


if sys.argv[-1] == "font":
    print(json.dumps({chr(code): glyph(chr(code)) for code in range(32, 126)}))
else:
    print(json.dumps({name: draw(name, screen) for name, screen in all_screens()}))
