"""Drives the sampler with a clock and a timer of our own, and prints what it gave in each case."""

import gc
import json
import sys
from array import array

import micropython

WRAP = 1 << 30


class Clock:
    now = 0

    def ticks_us(self):
        return self.now

    def ticks_add(self, ticks, delta):
        return (ticks + delta) % WRAP

    def ticks_diff(self, a, b):
        return (a - b + WRAP // 2) % WRAP - WRAP // 2


clock = sys.modules["time"] = Clock()

from eegscreen_device.sampler import BLOCK, Sampler  # noqa: E402


class Board:
    """ADC and timer. The ADC reads the number of the period that it is asked in."""

    PERIODIC = 1
    starts = 0

    def __init__(self, period_us=3906.2, noise=(0, 0, 0, 0)):
        self.period_us, self.noise, self.reads, self.level = period_us, noise, 0, 0
        self.samples = []
        self.block = array("H", bytes(2 * BLOCK))
        self.origin = clock.now = WRAP - 100_000
        self.sampler = Sampler(self, self)
        self.sampler.start()

    def init(self, mode, freq, callback):
        self.callback, self.on = callback, True
        self.starts += 1

    def deinit(self):
        self.on = False

    def read_u16(self):
        self.reads += 1
        return (self.level + self.noise[self.reads % 4]) << 4

    def tick(self, periods):
        """Run the callback this many periods after the start."""
        clock.now = (self.origin + int(periods * self.period_us)) % WRAP
        self.level = (round(periods) - 1) % 4000
        self.callback(self)

    def run(self, count, *, stall_ms=0, take=True):
        """The stall begins just after tick 100. Eight ticks wait for its end; the rest are gone."""
        end = 100.1 + 1000 * stall_ms / self.period_us
        for k in range(1, count + 1):
            if not 100 < k < end:
                self.tick(k)
            elif k <= 108:
                self.tick(end)
            if k == 1 or (take and k % 8 == 0):
                self.take()
        return self.take()

    def take(self):
        while self.sampler.take(self.block):
            self.samples.extend(self.block)
        return self.samples


def with_late_ticks(delays):
    """`delays` maps a tick's number to the periods by which it is late, or to None: dropped."""
    board = Board()
    for k in range(1, 2049):
        if delays.get(k, 0) is not None:
            board.tick(k + delays.get(k, 0))
        board.take()
    return {"samples": board.samples, "lateness": board.sampler.lateness()}


def misplaced(period_us, seconds):
    board, wrong, seen = Board(period_us), 0, 0
    for k in range(1, seconds * 256 + 1):
        board.tick(k)
        if k % BLOCK == 0:
            wrong += board.take() != [(seen + i) % 4000 for i in range(BLOCK)]
            seen += BLOCK
            board.samples.clear()
    return wrong


def with_failing_adc():
    board = Board()
    board.noise = ()
    board.tick(1)
    try:
        board.take()
    except OSError as error:
        return str(error)


def with_heap_locked():
    board = Board()
    micropython.heap_lock()
    for k in range(1, 65):
        clock.now = (board.origin + 3906 * k + (20_000 if k > 40 else 0)) % WRAP
        board.callback(board)
    taken = board.sampler.take(board.block)
    micropython.heap_unlock()
    return taken


def heap_taken_by_a_tick():
    """Seen from inside, by an ADC that reads the heap: a large frame is put there, then freed."""
    adc = Board()
    adc.read_u16 = gc.mem_alloc
    sampler = Sampler(adc, adc)
    sampler.start()
    before = gc.mem_alloc()
    adc.callback(adc)
    return (sampler._sums[0] - 4 * (before >> 4)) % 65536


def with_dead_timer():
    board = Board()
    try:
        for _ in range(100):
            clock.now = (clock.now + 125_000) % WRAP
            board.sampler.take(board.block)
    except OSError as error:
        return str(error)


def timer_over_sessions(count, pause_s):
    """How often the timer was started, and whether it is on after the last pause."""
    board = Board()
    for _ in range(count):
        board.sampler.start()
        board.sampler.stop()
        clock.now = (clock.now + pause_s * 1_000_000) % WRAP
        board.take()
    return board.starts, board.on


cases = {f"stall_{ms}": Board().run(2048, stall_ms=ms) for ms in (0, 1, 15, 80, 300, 5000)}
cases["averaged"] = Board(noise=(0, 8, 3, 5)).run(32)
cases["overrun"] = Board().run(1280, take=False)
cases["misplaced"] = misplaced(3906.2, int(sys.argv[-1]))
cases["one_late"] = with_late_ticks({101: 0.9})
cases["two_late"] = with_late_ticks({101: 1.6, 102: 0.65})
cases["two_late_at_a_border"] = with_late_ticks({128: 2.4, 129: 1.45, 130: 0.49})
cases["three_late"] = with_late_ticks({101: 2.6, 102: 1.65, 103: 0.7})
cases["one_dropped"] = with_late_ticks({101: None})
cases["8_a_second"] = with_late_ticks({k: 0.6 for k in range(5, 2048, 32)})
cases["16_a_second"] = with_late_ticks({k: 0.6 for k in range(5, 2048, 16)})
cases["with_failing_adc"] = with_failing_adc()
cases["with_heap_locked"] = with_heap_locked()
cases["heap_taken_by_a_tick"] = heap_taken_by_a_tick()
cases["with_dead_timer"] = with_dead_timer()
cases["timer"] = [timer_over_sessions(*given) for given in ((300, 1), (3, 5), (300, 5))]
print(json.dumps(cases))
