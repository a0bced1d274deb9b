"""The kit measures itself. The host judges the figures."""

import gc
import os
import select
from array import array
from time import ticks_diff, ticks_us

import machine
from micropython import const

from . import memory, selftest
from .constants import CLIP_HIGH, CLIP_LOW, LOST, SFREQ
from .protocol import fields, raw_frame
from .sampler import BLOCK
from .session import Session

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .kit import Kit

_SECONDS = const(5)
_PAIRS = const(256)
_REST_MS = const(30)  # four times a block


def examine(kit: "Kit", channel: "Channel") -> str:
    """The body of the reply. Meanwhile no request is answered, and `channel` is sent raw frames."""
    kit.panel.display.find()
    try:
        segment_us, second = _time_segments(kit)
        pairs = _sample(kit, channel, second)
        kit.pause()
        kit.unload()
        pairs += ("heap_free", memory.python_heap(), "collection_us", _time_collection(kit))
    finally:
        kit.pause()
        kit.show_ready("Ready")
    free, largest = memory.system_heap()
    pairs += ("segment_us", segment_us, "system_heap", free, "system_block", largest)
    pairs += ("read_variance", _read_variance(kit.sampler.adc))
    pairs += ("battery_mv", kit.battery and kit.battery.millivolts())
    pairs += ("display_address", kit.panel.display.address or None)
    pairs += ("has_passkey", kit.settings["passkey"] is not None)
    system: "Any" = os.uname()
    pairs += ("clock_hz", machine.freq(), "micropython", system.release, "machine", system.machine)
    return fields(*pairs)


def _time_collection(kit: "Kit") -> int:
    """As in a session of this kit: with its signal in memory, and the rest nearly all garbage."""
    stock, session = kit.stock, None
    if stock and kit.analyzer:
        seconds = min(stock.seconds, stock.longest)
        session = Session(kit.analyzer, 0, seconds, None, stock.keeps, False)
    for _ in range(min(memory.python_heap(), 100_000) // 80):
        bytearray(48)  # 64 bytes
    began = ticks_us()
    gc.collect()
    took = ticks_diff(ticks_us(), began)
    if session:
        session.drop_signal()
    return took


def _time_segments(kit: "Kit") -> "tuple[int | None, Any]":
    """The longest that a second of clean signal takes, forest and all; and such a second."""
    analyzer = kit.analyzer
    if not analyzer:
        return None, None
    analyzer.reset()
    longest = 0
    for second in selftest.signal():
        began = ticks_us()
        analyzer.push(second, 0, SFREQ)
        longest = max(longest, ticks_diff(ticks_us(), began))
    return longest, second


def _sample(kit: "Kit", channel: "Channel", second: "Any") -> "list[Any]":
    """Sample under the load of a streaming session: the link, the display and the arithmetic."""
    sampler, block, nothing = kit.sampler, array("H", bytes(2 * BLOCK)), select.poll()
    levels: "list[int]" = []
    total = clipped = highest = blocks = bits = 0
    lowest = LOST
    low, high = kit.analyzer.gate.clip if kit.analyzer else (CLIP_LOW, CLIP_HIGH)
    kit.panel.show(("Doctor", "Checking...\n\n    /%d s" % _SECONDS, "#-", ("contact", None)))
    calibrated = _is_calibrated(sampler.adc)
    gc.collect()
    sampler.start()
    while blocks < _SECONDS * SFREQ // BLOCK:
        for each in kit.channels:
            each.pump(False)
        kit.panel.pump()
        nothing.ipoll(_REST_MS)
        if not sampler.take(block):
            continue
        channel.send(raw_frame(sampler.frame, block), True)
        if blocks % (SFREQ // BLOCK) == 0:
            kit.panel.count(blocks * BLOCK // SFREQ, _SECONDS)
            if kit.analyzer:
                kit.analyzer.push(second, 0, SFREQ)
        blocks += 1
        bits |= sampler.adc.read()  # single reads: a sample's mean of four would hide a dead bit
        if calibrated:
            levels.append(sampler.adc.read_uv() // 1000)
        for sample in block:
            if sample != LOST:
                total += sample
                clipped += not low <= sample <= high
                lowest, highest = min(lowest, sample), max(highest, sample)
    late, lost, worst_us = sampler.lateness()
    good = _SECONDS * SFREQ - lost
    pairs: "list[Any]" = ["seconds", _SECONDS, "late", late, "lost", lost, "worst_us", worst_us]
    pairs += ("idle_mv", sorted(levels)[len(levels) // 2] if levels else None)
    pairs += ("idle_count", total // max(1, good), "span", max(0, highest - lowest))
    pairs += ("clipped", clipped, "adc_bits", bits)
    return pairs


def _is_calibrated(adc: "Any") -> bool:
    """Whether the chip can give volts. One that cannot also prints an error, so ask only once."""
    try:
        adc.read_uv()
    except (OSError, ValueError):
        return False
    return True


def _read_variance(adc: "Any") -> int:
    """In counts squared. Between two reads in a row only the noise changes, not the EEG."""
    total = 0
    for _ in range(_PAIRS):
        total += ((adc.read_u16() >> 4) - (adc.read_u16() >> 4)) ** 2
    return (total + _PAIRS) // (2 * _PAIRS)
