"""Takes artifacts out of one recording with ICA.

The paper does not say which components it drops, so a fixed rule stands in: the spiky ones
(blinks, heartbeat, electrode pops) and those with more fast than slow activity (muscle).
"""

import warnings

import numpy as np
from scipy import signal, stats
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from eegscreen.studies.protocol import Floats

KURTOSIS_LIMIT = 5.0  # excess; rhythms and background are near 0 or below
MUSCLE_LIMIT = 1.5  # density over 20 to 45 Hz against 1 to 20 Hz; white noise has 1
_MOST_SAMPLES = 20_000


def remove_artifacts(data: Floats, sfreq: float, *, seed: int) -> tuple[Floats, int]:
    """`data`, (channels, samples), without its worst components; and how many those were.

    At most a third of the components go.
    """
    centred = data - data.mean(axis=1, keepdims=True)
    # Slow drifts carry most of the variance, and would take the components for themselves.
    highpass = signal.butter(4, 1.0, "highpass", fs=sfreq, output="sos")
    steady = signal.sosfiltfilt(highpass, centred)
    strengths = np.linalg.eigvalsh(steady @ steady.T)
    rank = int(np.sum(strengths > 1e-6 * strengths[-1]))
    if rank < 3:
        return centred, 0
    ica = FastICA(rank, whiten="unit-variance", random_state=seed)
    with warnings.catch_warnings():
        # Components that are all but Gaussian never settle; the artifacts do, at once.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(steady[:, :: 1 + steady.shape[1] // _MOST_SAMPLES].T)
    badness = _badness(ica.components_ @ steady, sfreq)
    worst = np.argsort(-badness)[: rank // 3]
    bad = worst[badness[worst] > 1]
    return centred - ica.mixing_[:, bad] @ (ica.components_[bad] @ centred), len(bad)


def _badness(sources: Floats, sfreq: float) -> Floats:
    """Above 1 for an artifact."""
    spiky = stats.kurtosis(sources, axis=1) / KURTOSIS_LIMIT
    freqs, density = signal.welch(sources, sfreq, nperseg=round(sfreq))
    slow, fast = (density[:, (freqs >= lo) & (freqs < hi)] for lo, hi in ((1, 20), (20, 45)))
    if not fast.size:
        return spiky
    return np.maximum(spiky, fast.mean(axis=1) / slow.mean(axis=1) / MUSCLE_LIMIT)
