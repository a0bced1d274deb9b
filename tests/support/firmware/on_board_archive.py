"""Cuts the power at every write of storing, freeing and erasing a signal, and prints what was left.

The arguments are the seconds of a signal, and how far the write that is cut gets.
"""

import json
import os
import sys

from ram_flash import Flash

from eegscreen_device.archive import Archive
from eegscreen_device.resultlog import ResultLog
from eegscreen_device.signals import keep
from eegscreen_device.stock import Stock

SECONDS, SHARES = int(sys.argv[1]), [float(share) for share in sys.argv[2:]]
SETTINGS = {"name": "kit", "keep_signals": True, "session_seconds": SECONDS}


def boot(flash):
    flash.power_on()
    return Archive(ResultLog(), SETTINGS, Stock(SETTINGS))


def result(seq):
    return f'"seq":{seq},"code":"P{seq % 2}","more":"{"x" * 400}"'


def samples(seq):
    return [bytes([(seq + second) % 256]) * 392 for second in range(SECONDS)]


def store(archive):
    seq = archive.log.last + 1
    keep(seq, '"channel":"Fp1"', result(seq), samples(seq))
    archive.signals.numbers.append(seq)
    archive.append(result(seq))


def held(archive):
    """The numbers of the signals and of the results. One that is not as stored is negative."""
    signals = []
    for seq in archive.signals.numbers:
        with open(f"signals/{seq:06d}.sig", "rb") as file:
            _, text, rest = file.read().split(b"\n", 2)
        whole = (text.decode(), rest[:-4]) == (result(seq), b"".join(samples(seq)))
        signals.append(seq if whole and archive.signals.intact(seq) else -seq)
    log = archive.log.read(0, 20)
    return [signals, [seq if text == result(seq) else -seq for seq, text in log if text != ""]]


def cut_everywhere(flash, change):
    start = list(flash.blocks)
    change(boot(flash))
    cuts = []
    for cut_at in range(1, flash.writes + 1):
        for share in SHARES:
            flash.blocks = list(start)
            archive = boot(flash)
            flash.cut_at, flash.share = cut_at, share
            try:
                change(archive)
                confirmed = True
            except OSError:
                confirmed = False
            archive = boot(flash)
            cut = {"confirmed": confirmed, "held": held(archive), "next": archive.log.last + 1}
            change(archive)
            cuts.append(cut | {"again": held(archive)})
    flash.blocks = start
    return cuts


def main():
    flash = Flash(160)
    flash.power_on()
    os.mkdir("lib")
    reports = {"first": cut_everywhere(flash, store)}
    for _ in range(3):
        store(boot(flash))
    uid = boot(flash).signals.head(2)[0]
    reports["store"] = cut_everywhere(flash, store)
    reports["free"] = cut_everywhere(flash, lambda archive: archive.free(2, uid))
    reports["erase"] = cut_everywhere(flash, lambda archive: archive.erase("p1", None))
    reports["erase all"] = cut_everywhere(flash, lambda archive: archive.erase(None, None))
    json.dump(reports, sys.stdout)


main()
