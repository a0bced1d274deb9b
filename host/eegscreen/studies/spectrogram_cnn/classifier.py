"""The VGG-like network that tells the two groups' spectrograms apart."""

from itertools import pairwise
from math import prod

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from eegscreen.studies.spectrogram_cnn import training
from eegscreen.studies.spectrogram_cnn.presets import ClassifierSettings
from eegscreen.studies.spectrogram_cnn.spectrograms import Images, resize


def classifier_network(settings: ClassifierSettings) -> nn.Sequential:
    layers: list[nn.Module] = []
    for before, after in pairwise((1, *settings.widths)):
        # Pooling before the ReLU gives the same values for a quarter of the work.
        layers += [nn.Conv2d(before, after, 3, padding=1), nn.MaxPool2d(2), nn.ReLU()]
    features = settings.widths[-1] * prod(training.halved(settings.shape, len(settings.widths)))
    return nn.Sequential(
        *layers,
        nn.Flatten(),
        nn.Linear(features, settings.dense),
        nn.ReLU(),
        nn.Linear(settings.dense, 1),
        nn.Flatten(0),
    )


class Classifier:
    """Trains for a fixed number of epochs: no test image decides when it stops."""

    def __init__(
        self, images: Images, labels: NDArray[np.int64], settings: ClassifierSettings, device: str
    ) -> None:
        self._shape, self._device = settings.shape, device
        self._mean, self._spread = float(images.mean()), float(images.std())
        self._network = training.place(classifier_network(settings), device)
        inputs = self._inputs(images)
        targets = torch.tensor(labels, dtype=torch.float32, device=device)
        trainer = training.Trainer(self._network, settings.schedule, len(images))
        loss = nn.BCEWithLogitsLoss()
        for batch in trainer.batches():
            trainer.descend(loss(self._network(inputs[batch]), targets[batch]))

    def _inputs(self, images: Images) -> torch.Tensor:
        inputs = training.as_tensor(resize(images, self._shape), self._device)
        return (inputs - self._mean) / self._spread

    def log_odds(self, images: Images) -> NDArray[np.float64]:
        """Of the patient class, for each image."""
        return training.apply(self._network, self._inputs(images)).astype(np.float64)
