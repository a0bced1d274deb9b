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
_STEP = 10 * MS  # the longest time without a look at the host
_HURRY = 30 * MS  # after traffic an idle board runs flat out for this long
_BOOTED = 100 * MS  # this long after its first sleep, a board is ready for a person
_BEHIND_US = 50_000  # lost real time beyond this is not made up in a burst
_HEARTBEAT_US = 50_000
_OWN_FOLDER = __file__[: __file__.rfind("/") + 1]


def _real_us() -> int:
    return int(time.ticks_us())  # type: ignore[call-overload]  # 62 bits on a PC: it never wraps


def describe(error: BaseException) -> str:
    """A traceback as a board prints it: without the frames of the simulated hardware."""
    text = io.StringIO()
    sys.print_exception(error, text)
    return "".join(line + "\n" for line in text.getvalue().splitlines() if _OWN_FOLDER not in line)


class Chip:
    """Hardware takes part through `sources`: each has a time `due` and a method `fire()`."""

    def __init__(self) -> None:
        self.now = 0
        self.speed = 1.0  # 0: as fast as the PC can
        self.sources: list[Any] = []
        self.handlers: dict[str, Callable] = {"resume": self.hurry}  # for the host's messages
        self.serial: Any = None
        self.timers_running = 0
        self.interrupted = False  # a Ctrl-C waits to be raised
        self.in_callback = False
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
        return True

    def defer(self, task: Callable, argument: Any) -> None:
        """Run what another task of the chip would, which takes no place in the queue."""
        self._tasks.append((task, argument))

    def forget_callbacks(self) -> None:
        self._queue.clear()
        self.interrupted = False

    def hurry(self) -> None:
        self._hurry_until = max(self._hurry_until, self.now + _HURRY)

    def stall(self, duration: int) -> None:
        """Let time pass as in a C function: interrupts queue callbacks, and none runs."""
        end = self.now + duration
        for source in self.sources:
            while source.due <= end:
                source.fire()
        self.now = end

    def work(self, duration: int) -> None:
        """A call into the hardware that takes `duration` and then returns to Python."""
        if self.in_callback:
            self.stall(duration)
            return
        self._settle()
        self.stall(duration)
        if self.now - self._paced_at >= _STEP:
            self._pace()
        self._settle()

    def sleep(self, duration: int) -> None:
        """Let time pass, with each callback run at its due time."""
        if self._booted_at == -1:
            self._booted_at = self._hurry_until = self.now + _BOOTED
        elif self.now >= self._booted_at:
            self._booted_at = NEVER
            bridge.tell("idle")
        end = self.now + duration
        while True:
            self._settle()
            if self.now >= end:
                return
            self._pace()
            step_end = min(end, self.now + _STEP)
            while self.now < step_end:
                self._settle()
                due = step_end
                for source in self.sources:
                    if source.due < due:
                        due = source.due
                self.stall(max(0, due - self.now))

    def _settle(self) -> None:
        """What MicroPython does between two bytecodes."""
        while not self.in_callback:
            if self.interrupted:
                self.interrupted = False
                raise KeyboardInterrupt
            waiting = self._queue or self._tasks
            if not waiting:
                return
            callback, argument = waiting.pop(0)
            self.in_callback = True
            try:
                callback(argument)
            except (Exception, KeyboardInterrupt, SystemExit) as error:
                self.serial.write_text(describe(error))
            finally:
                self.in_callback = False

    def _pace(self) -> None:
        """Hear the host, and hold the virtual clock back to `speed` times the real one."""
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
        while True:
            if real - self._heartbeat_us >= _HEARTBEAT_US:
                self._heartbeat_us = real
                bridge.tell("clock", ms=self.now // MS)
            wait_ms = max(0, min(self._real_due_us - real, _HEARTBEAT_US) // 1000)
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
