"""The virtual board from power-on: mounts the flash, runs boot.py and main.py, serves the REPL.

Its arguments are four open files: the pipes from and to the host, the signal and the flash.
The fifth names a terminal whose closing ends this process, even in an endless loop.
"""

import json
import os
import sys

import sim_adc
import sim_bluetooth
import sim_bridge as bridge
import sim_flash
import sim_machine
import sim_system
import sim_thread
from sim_chip import MS, chip
from sim_heap import heap
from sim_repl import Repl, SoftReset
from sim_signal import playback
from sim_uart import uart

# What the ROM and the bootloader print, after a few bytes that are not text.
_BOOT_NOISE = (
    b"\x00\xfc\x9e\xe0ets Jul 29 2019 12:21:46\r\n\r\n"
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\n"
    b"mode:DIO, clock div:2\r\n"
    b"load:0x3fff0030,len:4892\r\n"
    b"entry 0x400805b0\r\n"
)


def power_on() -> dict[str, str]:
    """Take the host's set-up: one message, then the files that the flash starts with.

    Returns the files to put back whenever they are missing at a boot.
    """
    setup = json.loads(bridge.receive()[1])
    chip.speed = setup["speed"]
    chip.collection = int(setup["collection_ms"] * MS)
    chip.facts.update(setup["facts"])
    sim_machine.wiring.update(setup["wiring"])
    if chip.facts["adc_line"]:
        sim_adc.follow_line(*chip.facts["adc_line"])
    playback.power_on()
    heap.power_on(**chip.facts["heap"])
    sim_flash.mount(setup["sources"], setup["viper"])
    for _ in range(setup["files"]):
        path, content = bridge.receive()[1].split(b"\0", 1)
        sim_flash.put(path.decode(), content)
    sim_flash.leave_the_factory()
    uart.write(_BOOT_NOISE)
    uart.power_on()
    bridge.tell("on")
    return setup["restore"]


def run_until_soft_reset(repl: Repl, restore: dict[str, str]) -> None:
    sys.modules.clear()
    sys.modules.update(sim_system.modules())
    sys.path[:] = ["", ".frozen", "/lib"]
    os.chdir("/")
    for name, text in restore.items():
        if not repl.raw and name not in os.listdir("/"):
            sim_flash.put(name, text.encode())
    repl.names = {"__name__": "__main__"}
    heap.soft_reset()
    try:
        for name in ("boot.py",) if repl.raw else ("boot.py", "main.py"):
            if name in os.listdir("/"):
                with open(name, "rb") as file:
                    source = file.read()
                if traceback := repl.execute(source, name):
                    uart.write_text(traceback)
                    break  # a board does not run main.py after a boot.py that failed
        repl.serve()
    except SoftReset:
        sim_machine.release()
        sim_bluetooth.release()
        sim_thread.release()
        chip.forget_callbacks()
        uart.write(b"MPY: soft reboot\r\n")


def main() -> None:
    with open(sys.argv[-1], "r+b"):
        try:
            restore = power_on()
            repl = Repl()
            while True:
                run_until_soft_reset(repl, restore)
        except bridge.HostGone:
            pass


main()
