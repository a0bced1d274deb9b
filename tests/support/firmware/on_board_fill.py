"""Fills the flash image in a file with minutes of full-scale noise, as a kit in the field would."""

import json
import random
import sys
from array import array

from ram_flash import BLOCK, Flash

from eegscreen_device import packing
from eegscreen_device.archive import Archive
from eegscreen_device.resultlog import ResultLog
from eegscreen_device.signals import keep
from eegscreen_device.stock import Stock
from eegscreen_device.timeline import pack

SETTINGS = {"name": "k" * 20, "keep_signals": True, "session_seconds": 60}
ORIGIN = (
    '"kit":"kit","board":"0a","channel":"Fp1-Fp2","seconds":60' + 300 * " "
)  # longer than any real one


def noise():
    second = bytearray(packing.SECOND_BYTES)
    for at in range(0, len(second), packing.BLOCK_BYTES):
        pack(array("H", (random.getrandbits(12) for _ in range(32))), second, at)
    return second


with open(sys.argv[2]) as file:
    result = file.read()
with open(sys.argv[1], "r+b") as image:
    flash = Flash(512)
    flash.blocks = [image.read(BLOCK) for _ in flash.blocks]
    flash.power_on()
    archive = Archive(ResultLog(), SETTINGS, Stock(SETTINGS))
    archive.mark_exported(archive.log.last, True)
    rooms, minute = [], [noise() for _ in range(60)]
    while archive.stock.room():
        rooms.append(archive.stock.room())
        keep(archive.log.last + 1, ORIGIN, result, minute)
        archive.append(result)
    image.seek(0)
    for block in flash.blocks:
        image.write(block)
print(json.dumps({"rooms": rooms}))
