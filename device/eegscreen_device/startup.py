"""Puts the kit together from the board's hardware. The order of the steps decides what fits."""

import gc
from binascii import hexlify

import eegscreen_board as board
import machine
from machine import ADC, I2C, Pin
from micropython import const

from . import settings as settings_file

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import Timer

    from .analyzer import Analyzer
    from .channel import Link
    from .kit import Kit
    from .loop import Loop
    from .panel import Panel

# While the code is loaded, collect after every so many bytes. What stays then fills the gaps that
# garbage leaves. Otherwise 20 kB of the free heap end up in pieces too small to be of use.
_TIDY_BYTES = const(2048)


def assemble(timer: "Timer", links: "list[Link]") -> "Loop":
    """The kit, ready to run. Its links go into `links`, for the caller to close."""
    machine.freq(board.CLOCK_HZ)
    gc.threshold(_TIDY_BYTES)
    for pin in board.HIGH_PINS:
        Pin(pin, Pin.OUT, value=1)
    fault = None
    try:
        settings = settings_file.load(board)
    except ValueError as error:
        settings, fault = settings_file.defaults(board), "Damaged settings.json: %s" % error
    if settings["passkey"] is not None:
        _open_ble(settings, links)  # first, while the system's heap is whole
    panel = _open_panel(settings)
    try:
        return _load(settings, fault, panel, timer, links)
    except KeyboardInterrupt:
        from . import screens

        panel.show_now(screens.stopped())
        raise
    finally:
        gc.threshold(-1)


def _open_ble(settings: "dict[str, Any]", links: "list[Link]") -> None:
    try:
        from .ble import open_link

        links.append(open_link(settings["name"], settings["passkey"]))
    except Exception as error:
        print("BLE is off:", repr(error))  # the kit works without; status says so


def _open_panel(settings: "dict[str, Any]") -> "Panel":
    from .display import Display
    from .panel import Panel

    i2c = I2C(0, sda=Pin(settings["sda_pin"]), scl=Pin(settings["scl_pin"]), freq=400_000)
    button = Pin(settings["button_pin"], Pin.IN, Pin.PULL_UP)
    led = None if settings["led_pin"] is None else Pin(settings["led_pin"], Pin.OUT)
    lights = None
    if board.LIGHTS:
        from .lights import Lights

        lights = Lights(*board.LIGHTS)
    panel = Panel(Display(i2c), led, button, lights)
    panel.show_now(("Starting", "Self-test...", "#", ("off",)))
    return panel


def _load(
    settings: "dict[str, Any]",
    fault: "str | None",
    panel: "Panel",
    timer: "Timer",
    links: "list[Link]",
) -> "Loop":
    # Machine code comes out of the system's heap, so it is loaded before that is divided.
    from .heap_share import divide
    from .sampler import Sampler

    analyzer = failure = None
    try:
        import eegscreen_model

        from .analyzer import Analyzer
    except Exception as error:
        failure = error
    gc.threshold(-1)
    anchors = divide(board.SYSTEM_RESERVE)
    gc.collect()
    gc.threshold(_TIDY_BYTES)
    if not failure:
        try:
            analyzer = _tested(Analyzer(eegscreen_model))
            panel.demo = eegscreen_model.DEMO
        except Exception as error:
            failure = error
    if failure:
        fault = fault or "Self-test failed: deploy again. %s" % failure

    from .channel import Channel
    from .kit import Kit
    from .loop import Loop

    serial = _open_serial()
    links.insert(0, serial)
    sampler = Sampler(ADC(Pin(settings["adc_pin"]), atten=ADC.ATTN_11DB), timer)
    kit = Kit(settings, sampler, panel, [Channel(link) for link in links], analyzer, fault)
    kit.anchors = anchors
    kit.board = hexlify(machine.unique_id()).decode()
    kit.fixed_status = _fixed_status(kit)
    if board.BATTERY:
        from .battery import Battery

        kit.battery = Battery(*board.BATTERY)
    _count_stock(kit)
    # A module's names stay in memory when it has gone. Count them in from the start, so that no
    # table of names has to grow while a session's signal fills the heap.
    from . import doctor, ending, stored  # noqa: F401

    return Loop(kit, serial)


def _tested(analyzer: "Analyzer") -> "Analyzer":
    from . import selftest

    if not selftest.check(analyzer):
        raise ValueError("wrong answer")
    analyzer.gate.clip = board.CLIP  # only now: the self-test's answer is the same on every board
    return analyzer


def _open_serial() -> "Any":
    if board.USB == "uart":
        from .serial_link import SerialLink

        return SerialLink()
    from .usb_link import UsbLink

    return UsbLink(board.USB)


def _count_stock(kit: "Kit") -> None:
    from .archive import Archive
    from .resultlog import ResultLog
    from .stock import Stock

    part = "log"
    try:
        log, stock = ResultLog(), Stock(kit.settings)
        part = "kept signals"
        Archive(log, kit.settings, stock)
        kit.stock = stock
    except Exception as error:
        kit.fault = kit.fault or "Cannot use the %s: %s" % (part, error)


def _fixed_status(kit: "Kit") -> str:
    """The keys of `status` that do not change until the next start."""
    from .protocol import fields

    settings = kit.settings
    pairs: "list[Any]" = ["name", settings["name"], "self_test", kit.analyzer is not None]
    if kit.analyzer:
        model = kit.analyzer.model
        pairs += ("model", model.ID, "evidence", model.EVIDENCE)
        pairs += ("channel", model.CHANNEL, "demo", model.DEMO)
    for switch in settings_file.SWITCHES:
        pairs += (switch, bool(settings.get(switch)))
    pairs += ("seconds", settings["session_seconds"], "mains_hz", settings["mains_hz"])
    pairs += ("board", kit.board, "ble", len(kit.channels) > 1, "firmware", board.FIRMWARE)
    pairs += ("board_name", board.NAME, "adc", board.ADC)
    return fields(*pairs) + ',"front_end":' + board.FRONT_END
