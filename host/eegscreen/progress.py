"""Progress bars on standard error, shown only on a terminal."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import track as rich_track

T = TypeVar("T")

_WORTH_WORKERS_S = 5  # each worker spends about two seconds on its imports


def track(items: Iterable[T], description: str, *, total: int | None = None) -> Iterator[T]:
    """Yield `items` while a bar shows how far along they are."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield from items
        return
    yield from rich_track(items, description, total=total, console=console, transient=True)


def parallel_map(
    function: Callable[[Any], T], items: Sequence[Any], description: str, *, jobs: int = -1
) -> list[T]:
    """`function` of each item, in order, on `jobs` processes, with a bar.

    With -1, all cores are used once the work proves long enough to pay for starting them.
    """
    return list(track(_results(function, items, jobs), description, total=len(items)))


def _results(function: Callable[[Any], T], items: Sequence[Any], jobs: int) -> Iterator[T]:
    from joblib import Parallel, delayed

    done, start = 0, time.monotonic()
    # Few items are taken to be long ones, of which even the first should not run alone.
    while jobs == -1 and len(items) > 8 and done < len(items):
        spent = time.monotonic() - start
        if done and spent > 0.3 and spent / done * (len(items) - done) > _WORTH_WORKERS_S:
            break
        yield function(items[done])
        done += 1
    if jobs == 1 or len(items) - done < 2:
        yield from map(function, items[done:])
        return
    run = Parallel(jobs, return_as="generator", initializer=_serve, initargs=(os.getpid(),))
    yield from run(delayed(function)(item) for item in items[done:])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it: an orphan would hold its output open."""

    def watch() -> None:
        # The parent may be gone already. Until its caller has read its output, it is a zombie.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
