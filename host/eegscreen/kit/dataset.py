"""Where a streamed recording was first saved from. `eegscreen.books` now does that."""

import numpy as np
from numpy.typing import NDArray

from eegscreen.books import recording
from eegscreen.books.recording import Destination, plan_recording

__all__ = ["Destination", "plan_recording", "save_recording"]


def save_recording(
    destination: Destination, counts: NDArray[np.uint16], *, channel: str, kit: str
) -> None:
    """Write 12-bit `counts` at 256 Hz to the very path of `destination`, and then its manifest row.

    `channel` says where the electrodes were, and `kit` is the kit's name.
    """
    recording.check_new(destination.path)
    recording.save_recording(destination, counts, channel=channel, kit=kit)
