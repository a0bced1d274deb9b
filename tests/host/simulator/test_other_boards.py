"""Where the virtual boards differ: chip, pins, ADC and USB."""

import os

import pytest
import serial
from mpremote.transport import TransportExecError
from rich.console import Console

from eegscreen.boards import BOARDS, chip_of_machine
from eegscreen.frontend import front_end_on
from eegscreen.simulator.terminal import front_panel
from support.board import RAMP, fast_kit, repl

NATIVE_USB = ["esp32-s3", "esp32-c3"]


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_board_has_its_own_chip_pins_and_adc(model, board):
    amplifier = front_end_on(board)
    idle_mv = amplifier.idle_mv * amplifier.divider
    with fast_kit(RAMP, model, board=board, blank=True) as kit, repl(kit) as run:
        run(f"import sys; from machine import ADC, Pin; adc = ADC(Pin({board.pins.adc_pin}))")
        assert chip_of_machine(run("print(sys.implementation._machine)")) == board.chip
        assert int(run("print(adc.read())")) == pytest.approx(board.adc.count(idle_mv), abs=2)
        assert int(run("print(adc.read_uv())")) == pytest.approx(1000 * idle_mv, abs=2000)
        with pytest.raises(TransportExecError, match="invalid pin"):
            run("ADC(Pin(22))")


def test_early_c6_loses_the_four_lowest_bits(model):
    sample = """
        import time
        from machine import ADC, Pin, Timer
        adc, seen = ADC(Pin(2)), set()
        Timer(0).init(freq=256, callback=lambda _: seen.add(adc.read_u16() >> 4))
        time.sleep_ms(200)
        Timer(0).deinit()
        print(sorted(seen))
    """
    with (
        fast_kit(RAMP, model, board="esp32-c6", blank=True, adc_loses_bits=True) as kit,
        repl(kit) as run,
    ):
        assert run(sample) == "[0, 16, 32, 48]"


@pytest.mark.parametrize("board", NATIVE_USB)
def test_native_usb_port_vanishes_at_a_reset_and_comes_back(model, board):
    with fast_kit(RAMP, model, board=board, blank=True) as kit:
        with serial.Serial(kit.port, timeout=30) as port:
            port.write(b"import machine; machine.reset()\r")
            with pytest.raises(serial.SerialException):
                port.read(10_000)
        kit.wait_until(lambda: os.path.exists(kit.port))
        with repl(kit) as run:
            assert run("print(6 * 7)") == "42"
        kit.power_off()
        assert not os.path.exists(kit.port)


@pytest.mark.parametrize(("board", "heard"), [("esp32", True), ("esp32-s3", False)])
def test_native_usb_is_silent_until_a_program_opens_the_port(model, board, heard):
    with fast_kit(RAMP, model, board=board, blank=True, files={"main.py": b"print('hi')"}) as kit:
        kit.wait_until(lambda: kit.seconds > 0.2)
        # Unlike a serial library, this neither empties the input nor writes.
        listener = os.open(kit.device, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        with open(listener, "rb", buffering=0) as port:
            assert (b"hi" in (port.read(4096) or b"")) == heard


def test_terminal_shows_the_lights_of_a_board_with_no_display(model):
    program = b"""
from machine import PWM, Pin, bitstream
bitstream(Pin(15, Pin.OUT), 0, (400, 850, 800, 450), bytes([0, 0, 20] * 2 + [0] * 12))
PWM(Pin(8), freq=400)
"""
    with fast_kit(RAMP, model, board="npg-lite", blank=True, files={"main.py": program}) as kit:
        console = Console(width=80, record=True)
        console.print(front_panel(kit, 80))
    text = console.export_text()
    assert "● ● ○ ○ ○ ○   buzzer: 400 Hz" in text
    assert "Ctrl-C: stop" in text
