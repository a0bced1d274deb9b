"""The virtual clock, and MicroPython's queue of soft callbacks.

Computing takes no virtual time. It passes only in sleeps and in the modelled cost of input and
output, so a slow or busy PC makes the board slower and never makes a tick late. Times are in ns.
"""

import io
import json
import sys
import time

import sim_bridge as bridge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

US = 1000
MS = 1000 * US
NEVER = 1 << 61

_QUEUE_DEPTH = 8  # MICROPY_SCHEDULER_DEPTH of the ESP32 port
_TICK = 10 * MS  # of FreeRTOS; also the longest time without a look at the host
_HURRY = 30 * MS  # after traffic an idle board runs flat out for this long
# A board is ready for a person once it has rested this long, or a while after its first wait.
_BOOTED, _BOOTED_WITHOUT_REST = 100 * MS, 2000 * MS
_BEHIND_US = 50_000  # lost real time beyond this is not made up in a burst
_AHEAD_US = 40_000
_HEARTBEAT_US = 50_000
_OWN_FOLDER = __file__[: __file__.rfind("/") + 1]


def _real_us() -> int:
    return int(time.ticks_us())  # type: ignore[call-overload]  # 62 bits on a PC: it never wraps


def describe(error: Any) -> str:
    """A traceback as a board prints it: without the frames of the simulated hardware."""
    text = io.StringIO()
    sys.print_exception(error, text)
    return "".join(line + "\n" for line in text.getvalue().splitlines() if _OWN_FOLDER not in line)


class Chip:
    """Hardware takes part through `sources`: each has a time `due` and a method `fire()`.

    One that sets `due` to less than a system tick from now, outside `fire`, calls `look_again`.
    """

    def __init__(self) -> None:
        self.facts: dict[str, Any] = {}  # of the board, from `simulator/hardware.py`
        self.now = 0
        self.clock_stopped_at = NEVER  # the program's clock, that is: the hardware goes on
        self.speed = 1.0  # 0: as fast as the PC can
        self.sources: list[Any] = []
        self.handlers: dict[str, Callable] = {"resume": self.hurry}  # for the host's messages
        self.serial: Any = None
        self.at_rest: list[Callable] = []  # other threads, which run when this one rests
        self.timers_running = 0  # not counting one whose ticks read nothing
        self.interrupted = False  # a Ctrl-C waits to be raised
        self.in_callback = False
        self.collection = 0  # how long `gc.collect` takes
        self.collections = 0
        self._waits = self._resting = 0
        self._due = 0  # until then no source fires and no system tick comes
        self._calm_until = 0  # the same, but 0 while a callback waits
        self._queue: list[tuple[Callable, Any]] = []
        self._tasks: list[tuple[Callable, Any]] = []
        self._hurry_until = 0
        self._paced_at = 0
        self._booted_at = -1
        self._real_due_us = self._heartbeat_us = _real_us()

    def schedule(self, callback: Callable, argument: Any) -> bool:
        """Queue a soft callback. False if the queue is full."""
        if len(self._queue) >= _QUEUE_DEPTH:
            return False
        self._queue.append((callback, argument))
        self._calm_until = 0
        return True

    def defer(self, task: Callable, argument: Any) -> None:
        """Run what another task of the chip would, which takes no place in the queue."""
        self._tasks.append((task, argument))
        self._calm_until = 0

    def callbacks_due(self) -> bool:
        return self.in_callback or len(self._queue) > 0

    def forget_callbacks(self) -> None:
        self._queue.clear()
        self.interrupted = False

    def hurry(self) -> None:
        self._hurry_until = max(self._hurry_until, self.now + _HURRY)

    def look_again(self) -> None:
        self._due = self._calm_until = 0

    def stall(self, duration: int) -> None:
        """Let time pass as in a C function: interrupts queue callbacks, and none runs."""
        end = self.now + duration
        due = end - end % _TICK + _TICK
        for source in self.sources:
            if source.due < due:
                while source.due <= end:
                    source.fire()
                if source.due < due:
                    due = source.due
        self.now, self._due, self._calm_until = end, due, 0

    def work(self, duration: int) -> None:
        """A call into the hardware that takes `duration` and then returns to Python."""
        if self.in_callback or self.now + duration < self._calm_until:
            self.now += duration
            return
        self._settle()
        self.stall(duration)
        if self.now - self._paced_at >= _TICK:
            self._pace()
        self._settle()
        self._calm_until = self._due

    def deadline(self, at: int) -> int:
        """When a wait by the program's clock ends."""
        return at if at < self.clock_stopped_at else NEVER

    def sleep(self, duration: int) -> None:
        """`sleep_ms`: the core rests only while more than a system tick remains, and then spins."""
        end = self.deadline(self.now + duration)
        self._begin_wait()
        while end - self.now > _TICK:
            self._doze()
        self._spin(end)

    def spin(self, duration: int) -> None:
        """`sleep_us`: a busy wait, with each callback run at its due time."""
        self._begin_wait()
        self._spin(self.now + duration)

    def wait(self, until: int, for_input: bool) -> None:
        """`poll` and a read of the console. They rest, and look only when the core is woken."""
        self._begin_wait()
        serial = self.serial
        while self.now < until and not (serial.received and for_input):
            self._doze()
        self._settle()

    def _begin_wait(self) -> None:
        self._waits += 1
        if self._booted_at == -1:
            self._booted_at = self.now + _BOOTED_WITHOUT_REST

    def _doze(self) -> None:
        """Run what waits, then rest until a callback is queued or the system ticks."""
        self._settle()
        while self.at_rest:
            self.at_rest.pop(0)()
        began = self.now
        if began - self._paced_at >= _TICK or not self.timers_running:
            self._pace()
        tick = began - began % _TICK + _TICK
        while self.now < tick and not (self._queue or self._tasks):
            self.stall(self._due - self.now if self._due > self.now else 0)
        self._resting += self.now - began

    def _spin(self, end: int) -> None:
        self._settle()
        while self.now < end:
            if self.now - self._paced_at >= _TICK:
                self._pace()
            self.stall(max(0, min(end, self._due) - self.now))
            self._settle()

    def _settle(self) -> None:
        """What MicroPython does between two bytecodes."""
        while not self.in_callback:
            if self.interrupted:
                self.interrupted = False
                raise KeyboardInterrupt
            if not (self._queue or self._tasks):
                return
            self._call((self._queue or self._tasks).pop(0))
            if self.now >= self._due:
                self.stall(0)

    def _call(self, entry: tuple[Callable, Any]) -> None:
        self.in_callback = True
        try:
            entry[0](entry[1])
        except (Exception, KeyboardInterrupt, SystemExit):
            self.serial.write_text(describe(sys.exc_info()[1]))
        self.in_callback = False

    def _pace(self) -> None:
        """Hear the host, and hold the virtual clock back to `speed` times the real one."""
        if 0 <= self._booted_at < NEVER:
            self.hurry()
            if self._resting >= _BOOTED or self.now >= self._booted_at:
                self._booted_at = NEVER
                bridge.tell("idle")
        speed = self.speed
        if not self.timers_running:
            speed = 0 if self.now < self._hurry_until else 1
        elapsed, self._paced_at = self.now - self._paced_at, self.now
        real = _real_us()
        if speed:
            self._real_due_us = max(
                self._real_due_us + int(elapsed / speed) // US, real - _BEHIND_US
            )
        else:
            self._real_due_us = real
        # Few long waits cost the PC less than many short ones, and the host can end one at once.
        until_us = self._real_due_us if self._real_due_us - real >= _AHEAD_US else real
        while True:
            if real - self._heartbeat_us >= _HEARTBEAT_US:
                self._heartbeat_us = real
                load = (self._resting // MS, self._waits, self.collections)
                bridge.tell("clock", ms=self.now // MS, load=load)
            wait_ms = max(0, min(until_us - real, _HEARTBEAT_US) // 1000)
            if self.serial.backed_up():
                time.sleep_ms(wait_ms)
            elif bridge.waiting(wait_ms):
                self._hear()
                if self.timers_running or bridge.waiting(0):
                    real = _real_us()
                    continue
                return
            if not wait_ms:
                return
            real = _real_us()

    def _hear(self) -> str:
        kind, body = bridge.receive()
        self.hurry()
        self.look_again()
        if kind == bridge.SERIAL:
            self.serial.arrive(body)
            return ""
        message = json.loads(body)
        what = message.pop("what")
        self.handlers[what](**message)
        return what

    def wait_for(self, what: str) -> None:
        """Stop the clock until the host has sent this message."""
        while self._hear() != what:
            pass


chip = Chip()
