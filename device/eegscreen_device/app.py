"""Runs the kit until Ctrl-C, and leaves the board quiet."""

from machine import Timer
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .channel import Link
    from .loop import Loop


def run() -> None:
    """Whatever is wrong with the settings, the model or the log becomes a fault that is shown."""
    timer = Timer(0)
    links: "list[Link]" = []
    try:
        _start(timer, links).run()
    finally:
        timer.deinit()  # it would run on under the REPL
        for link in links:
            link.close()


def _start(timer: Timer, links: "list[Link]") -> "Loop":
    from .startup import assemble  # here, so that nothing holds on to it afterwards

    return assemble(timer, links)
