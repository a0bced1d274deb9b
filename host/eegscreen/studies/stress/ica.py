"""The paper's test of whether ICA takes stress out: 10 components, labelled by ICLabel."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
from mne_icalabel import label_components

from eegscreen.studies.protocol import Floats
from eegscreen.studies.stress.features import SFREQ

COMPONENTS = 10
SHORTEST_SECONDS = 5  # ICLabel's autocorrelation needs a few seconds
_LONGEST_SECONDS = 120
_KEPT = ("brain", "other")


def clean(data: Floats, channels: Sequence[str], seed: int) -> tuple[Floats, int]:
    """Preprocessed `data` without the components labelled as artifacts, and how many those were."""
    rank = int(np.linalg.matrix_rank(np.cov(data), rtol=1e-6, hermitian=True))
    if rank < 2 or data.shape[1] < SHORTEST_SECONDS * SFREQ:
        return data, 0
    # The libraries warn that ICLabel was trained on another band and another ICA algorithm.
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = mne.io.RawArray(data * 1e-6, mne.create_info(list(channels), SFREQ, "eeg"))
        raw.set_montage("easycap-M1")
        sample = raw.copy().crop(0, min(raw.times[-1], _LONGEST_SECONDS))
        ica = mne.preprocessing.ICA(min(COMPONENTS, rank), random_state=seed, max_iter=200)
        ica.fit(sample)
        labels = label_components(sample, ica, method="iclabel")["labels"]
        artifacts = [index for index, label in enumerate(labels) if label not in _KEPT]
        return ica.apply(raw, exclude=artifacts).get_data() * 1e6, len(artifacts)
