"""Sample entropy and Higuchi's fractal dimension, of every channel at once."""

import numpy as np

from eegscreen.studies.protocol import Floats

TOLERANCE = 0.2  # of the standard deviation
LONGEST_STEP = 10


def sample_entropy(data: Floats) -> Floats:
    """For templates of 2 samples; `data` is (channels, samples). A flat channel gives 0."""
    templates = data.shape[1] - 2
    entropy = np.zeros(len(data))
    # One channel's table of distances fits the processor's cache, and all of them do not.
    for channel, (x, radius) in enumerate(zip(data, TOLERANCE * data.std(axis=1), strict=True)):
        distance = x[:, None] - x
        close = np.abs(distance, out=distance) < radius
        two = close[:-2, :-2] & close[1:-1, 1:-1]
        shorter = (np.count_nonzero(two) - templates) // 2
        longer = (np.count_nonzero(two & close[2:, 2:]) - templates) // 2
        if shorter > 0:
            # With no longer match the entropy is infinite; one match is the nearest finite value.
            entropy[channel] = np.log(shorter / max(longer, 1))
    return entropy


def higuchi_dimension(data: Floats) -> Floats:
    """For steps of 1 to 10 samples; `data` is (channels, samples). A flat channel gives 0."""
    samples, steps = data.shape[1], np.arange(1, LONGEST_STEP + 1)
    lengths = np.empty((len(steps), len(data)))
    for step in steps:
        start = np.arange(samples - step) % step
        weights = (samples - 1) / (np.bincount(start)[start] * step**3)
        lengths[step - 1] = np.abs(data[:, step:] - data[:, :-step]) @ weights
    logs = np.log(lengths, out=np.zeros_like(lengths), where=(lengths > 0).all(axis=0))
    return np.polyfit(-np.log(steps), logs, 1)[0]
