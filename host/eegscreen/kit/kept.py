"""A signal that a kit has kept, read from the bytes of its file."""

import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import KitError
from eegscreen.kit.messages import KitResult
from eegscreen_device import packing
from eegscreen_device.constants import LOST


class DamagedSignal(KitError):
    """A signal arrived whole, but the kit's flash no longer holds what was written."""


@dataclass(frozen=True, kw_only=True, eq=False)
class KeptSignal:
    """The measured part of a session, and the result that the kit gave it, even if blind."""

    uid: str  # random, so no other signal of any kit has it
    board: str  # the chip's id
    channel: str
    entry: KitResult
    counts: NDArray[np.uint16]  # at 256 Hz; a lost sample is LOST
    # Firmware from before 0.3.0 does not say these.
    mains_hz: int | None = None
    adc: str | None = None  # a name in `boards.ADCS`
    front_end: Mapping[str, Any] | None = None  # the profile that the kit was deployed with

    @classmethod
    def from_bytes(cls, content: bytes) -> Self:
        try:
            if not content or zlib.crc32(content[:-4]).to_bytes(4, "little") != content[-4:]:
                raise ValueError("wrong checksum")
            first, result, samples = content[:-4].split(b"\n", 2)
            about = json.loads(first)
            if about["format"] > packing.FORMAT:
                raise KitError(
                    f"The kit has a signal of format {about['format']}, and this version reads "
                    f"format {packing.FORMAT}. Upgrade eegscreen."
                )
            if len(samples) != about["seconds"] * packing.SECOND_BYTES:
                raise ValueError("wrong length")
            if not re.fullmatch("[0-9a-f]{16}", about["uid"]):
                raise ValueError("no uid")
            return cls(
                uid=about["uid"],
                board=about["board"],
                channel=about["channel"],
                entry=KitResult.from_message(json.loads(b"{%s}" % result), kit=about["kit"]),
                counts=unpack(samples),
                mains_hz=about.get("mains_hz"),
                adc=about.get("adc"),
                front_end=about.get("front_end"),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise DamagedSignal(f"A signal is damaged on the kit ({error}).") from error


def unpack(samples: bytes) -> NDArray[np.uint16]:
    """The inverse of the firmware's `timeline.pack`, for any number of blocks."""
    blocks = np.frombuffer(samples, np.uint8).reshape(-1, packing.BLOCK_BYTES).astype(np.uint16)
    low, middle, high = (blocks[:, start::3] for start in (1, 2, 3))
    counts = np.empty((len(blocks), packing.BLOCK_SAMPLES), np.uint16)
    counts[:, 0::2], counts[:, 1::2] = low | (middle & 15) << 8, middle >> 4 | high << 4
    for row in np.flatnonzero(blocks[:, 0]):
        link = int(blocks[row, 0])
        while link:
            if link > packing.BLOCK_SAMPLES:  # so is LOST, which ends a chain that loops
                raise ValueError("broken chain of lost samples")
            counts[row, link - 1], link = LOST, int(counts[row, link - 1])
    return counts.ravel()
