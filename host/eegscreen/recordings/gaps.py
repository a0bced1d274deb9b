"""Marks breaks in a recording with NaN, so that no segment spans one."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegscreen.recordings.limits import check_length
from eegscreen.recordings.source import Samples

# A pause overnight would otherwise fill the memory with NaN.
LONGEST_GAP_SECONDS = 60


def insert_gaps(
    path: Path, data: Samples, before: ArrayLike, missing: ArrayLike, sfreq: float
) -> Samples:
    """Put `missing[i]` NaN, and at least one, before the sample at `before[i]`."""
    longest = max(1, LONGEST_GAP_SECONDS * sfreq)
    lengths = np.clip(np.round(np.asarray(missing)), 1, longest).astype(np.int64)
    if not lengths.size:
        return data
    check_length(path, len(data) + int(lengths.sum()), sfreq)
    return np.insert(data, np.repeat(np.asarray(before, dtype=np.int64), lengths), np.nan)


def describe_gaps(data: Samples, sfreq: float) -> str | None:
    missing = np.isnan(data)
    if not missing.any():
        return None
    count = int(missing[0]) + int(np.count_nonzero(missing[1:] & ~missing[:-1]))
    return (
        f"It has {count:,} gap{'s' * (count > 1)} ({missing.sum() / sfreq:.3g} s). "
        "No segment that touches a gap is used."
    )
