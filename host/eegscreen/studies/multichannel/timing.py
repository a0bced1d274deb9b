"""What the 264 features cost, against the plain version in the same run."""

import time

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from eegscreen.studies.multichannel.features import CHANNELS, SFREQ, extract
from eegscreen.studies.multichannel.plain import extract_plainly


def benchmark(*, repeats: int = 15) -> dict[str, float]:
    """Milliseconds for a minute of 16 channels: the best of `repeats`, in turns, on one thread.

    `features_max_relative_difference` is the largest difference between the versions' values.
    """
    rng = np.random.default_rng(0)
    sources = lfilter([1], [1, -0.9], rng.normal(size=(len(CHANNELS), 60 * SFREQ)))
    minute = rng.normal(size=(len(CHANNELS), len(CHANNELS))) @ sources
    best = {extract: np.inf, extract_plainly: np.inf}
    values = {}
    with threadpool_limits(1):
        for _ in range(repeats):
            for version in best:
                started = time.perf_counter()
                values[version] = version(minute)
                best[version] = min(best[version], time.perf_counter() - started)
    difference = np.abs(values[extract] / values[extract_plainly] - 1)
    return {
        "features_ms_per_minute": 1000 * best[extract],
        "features_plain_ms_per_minute": 1000 * best[extract_plainly],
        "features_speedup": best[extract_plainly] / best[extract],
        "features_max_relative_difference": float(difference.max()),
    }
