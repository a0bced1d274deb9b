"""A boot.py for the virtual board: counts the garbage that the firmware makes while it samples.

The simulated hardware lives on the same heap, so what its calls allocate is left out.
"""

import select
import sys
import time

import bluetooth
import machine
import micropython

SECONDS = []  # the bytes of each second in which the ADC was read
_TUPLE, _ITEM = 16, 8  # on a 64-bit PC

in_firmware, mark, allocated, ticks, reads = True, 0, 0, 0, 0


def switch(to_firmware):
    global in_firmware, mark, allocated
    now = micropython.mem_current()
    if in_firmware:
        allocated += now - mark
    was, in_firmware, mark = in_firmware, to_firmware, now
    return was


def leave_out(owner, *names):
    def left_out(function, counts):
        def call(*arguments):
            global allocated, reads
            was = switch(False)
            if was and arguments:
                allocated -= _TUPLE + _ITEM * len(arguments)
            reads += counts
            try:
                return function(*arguments)
            finally:
                switch(was)

        return call

    for name in names:
        setattr(owner, name, left_out(getattr(owner, name), name == "read_u16"))


def metered_init(timer, callback, init=machine.Timer.init, **options):
    def tick(timer):
        global allocated, ticks, reads
        was = switch(True)
        callback(timer)
        switch(False)
        ticks += 1
        if ticks % 256 == 0:
            if reads >= 256:
                SECONDS.append(allocated)
            allocated = reads = 0
        switch(was)

    init(timer, callback=callback and tick, **options)


machine.Timer.init = metered_init
leave_out(time, "sleep_ms", "sleep_us", "ticks_ms", "ticks_us")
leave_out(select.poll, "poll", "ipoll")
leave_out(type(sys.stdout), "write")
leave_out(type(sys.stdout.buffer), "write", "readinto")
leave_out(type(bluetooth.BLE()), "gatts_notify")
leave_out(machine.ADC, "read_u16", "read_uv")
leave_out(machine.I2C, "writeto", "writevto")
leave_out(machine.Pin, "value", "__call__")
leave_out(machine.PWM, "freq", "duty_u16")
leave_out(type(machine.mem32), "__getitem__")
leave_out(machine, "bitstream")
