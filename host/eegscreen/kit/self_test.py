"""The host's answer to the kit's self-test, worked out by the twin."""

import numpy as np

from eegscreen import twin
from eegscreen.model import Model
from eegscreen_device import selftest


def self_test_source(model: Model) -> str:
    """The text of the bundle's `eegscreen_selftest` module."""
    counts = np.concatenate([np.array(second, dtype=np.uint16) for second in selftest.signal()])
    outcome = twin.outcome(model, [twin.analyse(counts)])
    score = int(model.classifier.forest.scores(np.array([outcome["features"]]))[0])
    return f"EXPECTED = {selftest.digest(outcome, score)}\n"
