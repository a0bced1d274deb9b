"""What users stored with a release. Never remake these files: add new ones beside them."""

from pathlib import Path

import numpy as np

from eegscreen.model import load_model
from eegscreen.recordings import ReadOptions
from eegscreen.scoring import predict
from eegscreen.simulator.replay import replay
from support.signals import times, write_csv

RELEASED = Path(__file__).parent / "released"


def test_a_model_of_format_1_opens_and_scores_as_it_did(tmp_path):
    hz = np.arange(2, 400) / 8.1
    size = 12 / (2 + hz) ** 0.9 * (1 + 1.5 * np.exp(-((hz - 10) ** 2)))
    signal = size @ np.sin(2 * np.pi * hz[:, None] * times(30) + 977 * hz[:, None] ** 2)
    file, options = write_csv(tmp_path / "sines.csv", signal), ReadOptions(rate=256)
    model = load_model(RELEASED / "model-1")
    assert model.id == "0a7ecf297c5f"
    for result in (predict(file, model, options=options), *replay([file], model, options=options)):
        assert (result.verdict, result.probability, sum(result.features)) == (
            "not_elevated",
            0.156,
            -45760,
        )
