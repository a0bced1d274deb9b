"""Sizes past which a file is refused before its samples are loaded."""

from pathlib import Path

from eegscreen.errors import InputError

MAX_BINARY_BYTES = 64 * 2**30
MAX_TEXT_BYTES = 2 * 2**30
MAX_WORKBOOK_BYTES = 2**30
MAX_ARRAY_BYTES = 2**29  # of MATLAB and NumPy, which are loaded whole
MAX_HOURS = 72
MAX_CHANNELS = 1024
MAX_RATE_HZ = 100_000
MAX_SAMPLES = 300_000_000
# For formats of which a whole channel is held, with its time stamps.
MAX_XDF_SAMPLES = 36_000_000
MAX_ARRAY_SAMPLES = 20_000_000


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds {size / 2**20:,.0f} MiB, and the limit for its kind is "
            f"{limit // 2**20:,} MiB. Split it, or export only the part that you need."
        )


def check_channel_count(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{path} has {count:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Export only the channels that you need."
        )


def check_held_length(path: Path, samples: int, limit: int) -> None:
    if samples > limit:
        raise InputError(
            f"{path} has over {limit:,} samples a channel, the limit for its kind. "
            "Split it, or export it as EDF."
        )


def check_length(path: Path, samples: float, sfreq: float) -> None:
    """Refuse a channel that is empty, too long or sampled impossibly fast."""
    if not 0 < sfreq <= MAX_RATE_HZ:
        raise InputError(
            f"{path} gives a sampling rate of {sfreq:g} Hz, and the limit is {MAX_RATE_HZ:,} Hz. "
            "Check its header, or export it again."
        )
    if samples < 1:
        raise InputError(f"{path} holds no samples. Record or export it again.")
    if samples / sfreq > MAX_HOURS * 3600:
        raise InputError(
            f"{path} lasts {samples / sfreq / 3600:,.1f} h, and the limit is {MAX_HOURS} h. "
            "Split it into shorter files."
        )
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{path} has {samples:,.0f} samples a channel, and the limit is {MAX_SAMPLES:,}. "
            "Split it, or export it at a lower rate."
        )
