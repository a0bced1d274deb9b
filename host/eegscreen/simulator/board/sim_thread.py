"""`_thread`, for threads that only wait for a lock, which is how a program holds system heap.

A thread runs when the main one rests. One that meets a held lock begins again once that is free.
"""

from sim_chip import MS, chip, describe
from sim_heap import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

__all__ = ["allocate_lock", "exit", "get_ident", "stack_size", "start_new_thread"]

# Ref: mpthreadport.c of MicroPython's ESP32 port.
_SMALLEST_STACK, _DEFAULT_STACK = 4096, 5120

_stack_size = 0
_threads: list["_Thread"] = []
_running: "_Thread | None" = None


class _Blocked(BaseException):
    pass


class _Thread:
    def __init__(self, function: Callable, args: tuple, stack: tuple[int, int]) -> None:
        self._function, self._args, self._stack = function, args, stack

    def run(self) -> None:
        global _running
        _running = self
        try:
            self._function(*self._args)
        except _Blocked:
            return
        except SystemExit:
            pass
        except Exception as error:
            chip.serial.write_text("Unhandled exception in thread\n" + describe(error))
        finally:
            _running = None
        self.end()

    def end(self) -> None:
        heap.look()  # what has grown meanwhile did so without this stack
        heap.system.give(self._stack)
        _threads.remove(self)


class _Lock:
    def __init__(self) -> None:
        self._held = False
        self._waiting: list[_Thread] = []

    def acquire(self, wait: int = 1, _timeout: float = -1) -> bool:
        while self._held:
            if not wait:
                return False
            if _running:
                self._waiting.append(_running)
                raise _Blocked
            chip.wait(chip.now + MS, False)
        self._held = True
        return True

    def release(self) -> None:
        if not self._held:
            raise RuntimeError
        heap.look()
        self._held = False
        while self._waiting:
            chip.at_rest.append(self._waiting.pop(0).run)

    def locked(self) -> bool:
        return self._held

    __enter__ = acquire

    def __exit__(self, *_error: Any) -> None:
        self.release()


def allocate_lock() -> _Lock:
    return _Lock()


def stack_size(size: int = 0) -> int:
    global _stack_size
    previous, _stack_size = _stack_size, size
    return previous


def start_new_thread(function: Callable, args: tuple) -> int:
    heap.look()
    stack = heap.system.take(max(_SMALLEST_STACK, _stack_size or _DEFAULT_STACK))
    if not stack:
        raise OSError("can't create thread")
    thread = _Thread(function, args, stack)
    _threads.append(thread)
    chip.at_rest.append(thread.run)
    return id(thread)


def get_ident() -> int:
    return id(_running or chip)


def exit() -> None:
    raise SystemExit


def release() -> None:
    """What a soft reset does."""
    while _threads:
        _threads[-1].end()
    chip.at_rest.clear()
