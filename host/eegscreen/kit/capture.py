"""A stretch of a kit's raw signal."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import KitError
from eegscreen.kit.client import Kit
from eegscreen.kit.messages import Disconnected, Failed, Raw, Restarted
from eegscreen.kit.patience import stretched
from eegscreen_device.constants import LOST, SFREQ

__all__ = ["capture"]

_SILENCE_S = 6.0  # a frame is due eight times a second


def capture(
    kit: Kit, seconds: int, *, on_progress: Callable[[int, int], None] | None = None
) -> NDArray[np.uint16]:
    """`seconds` of ADC counts at 256 Hz from `kit`. `on_progress` gets (seconds done, seconds).

    Samples that were late or never arrived have the LOST bit.
    """
    if kit.status().state in ("contact", "measure"):
        raise KitError("The kit is in a session. Wait for it to end, or cancel it.")
    counts = np.full(seconds * SFREQ, LOST, dtype=np.uint16)
    at = 0
    kit.stream(False)
    with kit.events() as events:
        kit.stream(True)
        while at < len(counts):
            match event := events.get(stretched(_SILENCE_S)):
                case Raw():
                    at += event.missed * len(event.counts)
                    room = counts[at : at + len(event.counts)]
                    room[:] = event.counts[: len(room)]
                    at += len(event.counts)
                    if on_progress:
                        on_progress(min(seconds, at // SFREQ), seconds)
                case Failed() | Disconnected():
                    raise KitError(f"The recording stopped at {at // SFREQ} s. {event.message}")
                case Restarted() | None:
                    raise KitError(
                        f"The kit stopped sending at {at // SFREQ} s. Check its battery and link."
                    )
    kit.stream(False)
    return counts
