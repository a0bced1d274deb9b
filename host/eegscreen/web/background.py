"""Slow work that must not hold up the end of the server."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


async def in_background(work: Callable[[], T]) -> T:
    """Run `work` on a daemon thread. Python would wait for a pooled one, and for minutes.

    If it is abandoned, Python deletes its temporary folders as it exits.
    """
    outcome: Future[T] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="page work", daemon=True).start()
    return await asyncio.wrap_future(outcome)
