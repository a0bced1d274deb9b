"""The link over a chip's own USB port, with a program that sends numbered lines as it samples."""

import re

import pytest
import serial

from support.board import RAMP, fast_kit

PROGRAM = """
import sys, time
sys.path.insert(0, "/lib/eegscreen")
from machine import ADC, Pin, Timer
from eegscreen_board import PINS, USB
from eegscreen_device.serial_link import SerialLink
from eegscreen_device.usb_link import UsbLink

link, adc, ticks, lost = {link}, ADC(Pin(PINS["adc_pin"])), 0, 0
def tick(_):
    global ticks, lost
    lost += ((adc.read_u16() >> 4) - ticks - lost) % 4096  # the signal is a ramp
    ticks += 1
while not link.read():
    link.rest(10)
Timer(0).init(freq=256, callback=tick)
line, number, longest = b"", 0, 0
while ticks < 3000 or not link.read():
    if not line:
        number += 1
        line = b"<%05d%s>\\n" % (number, b"." * 100)
    began = time.ticks_ms()
    link.poll({idle})
    line = line[link.write(memoryview(line)) :]
    longest = max(longest, time.ticks_diff(time.ticks_ms(), began))
    link.rest(30)
Timer(0).deinit()
print("lost", lost, "longest", longest, "end")
"""


def board_with(model, board, link="UsbLink(USB)", idle=False):
    files = {"main.py": PROGRAM.format(link=link, idle=idle).encode()}
    return fast_kit(RAMP, model, board=board, files=files, speed=40)


def pause_reading(kit):
    """The host stops for 5 s. Returns the lost ticks, the longest write in ms, and what came."""
    with serial.Serial(kit.port, timeout=30) as port:
        port.write(b"x")
        received = port.read_until(b">\n")
        kit.set_host_reads(False)
        until = kit.seconds + 5
        kit.wait_until(lambda: kit.seconds > until)
        kit.set_host_reads(True)
        until = kit.seconds + 8
        kit.wait_until(lambda: kit.seconds > until)
        port.write(b"x")
        received += port.read_until(b"end")
    lost, longest = re.search(rb"lost (\d+) longest (\d+)", received).groups()
    return int(lost), int(longest), [int(n) for n in re.findall(rb"<(\d{5})\.{100}>\n", received)]


def test_the_uarts_link_loses_ticks_on_a_serial_jtag_port(model):
    with board_with(model, "esp32-c3", "SerialLink()") as kit:
        lost, longest, _ = pause_reading(kit)
    assert lost > 40
    assert longest >= 200


def test_serial_jtag_holds_its_output_while_the_host_pauses(model):
    with board_with(model, "esp32-c3") as kit:
        lost, longest, numbers = pause_reading(kit)
    assert lost == 0
    assert longest <= 3
    assert numbers == list(range(1, len(numbers) + 1))
    assert len(numbers) > 30


@pytest.mark.parametrize(
    ("board", "idle", "at_most_ms"), [("esp32-s3", False, 520), ("esp32-c6", True, 210)]
)
def test_output_resumes_after_a_wait_that_cannot_be_avoided(model, board, idle, at_most_ms):
    with board_with(model, board, idle=idle) as kit:
        lost, longest, numbers = pause_reading(kit)
    assert 100 < longest <= at_most_ms
    assert idle or lost == 0
    assert numbers[-10:] == list(range(numbers[-1] - 9, numbers[-1] + 1))


def test_output_reaches_the_uart_when_no_host_is_on_the_usb_socket(model):
    program = PROGRAM.format(link="UsbLink(USB)", idle=False).replace("not link.read()", "False")
    with fast_kit(RAMP, model, board="esp32-c3", files={"main.py": program.encode()}) as kit:
        kit.wait_until(lambda: b"end" in kit.console)
        assert re.search(rb"lost 0 longest [01] ", kit.console)
        assert kit.console.count(b".>\n") > 100
