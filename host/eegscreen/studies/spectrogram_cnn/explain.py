"""LIME: which part of a spectrogram a classifier's call rests on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from lime.lime_base import LimeBase
from numpy.typing import NDArray

from eegscreen.studies.protocol import Floats, Ints
from eegscreen.studies.spectrogram_cnn.spectrograms import Images

# Superpixels are the tiles of a grid, so that each is one band in one group of channels.
BANDS, COLUMNS = 16, 4
_KERNEL_WIDTH = 0.25  # as in LIME's own image explainer


@dataclass(frozen=True, kw_only=True)
class Explanations:
    """Of some images of one class."""

    example: Images  # the first of them, as (frequency, time)
    weights: Floats  # (images, BANDS, COLUMNS): each tile's log odds towards that class

    def top_tiles(self) -> Floats:
        """The mean of the maps, each with all but its strongest tile set to 0."""
        strongest = self.weights == self.weights.max(axis=(1, 2), keepdims=True)
        return (self.weights * strongest).mean(axis=0)

    def top_band(self, sfreq: float) -> tuple[float, float]:
        """The edges in hertz of the band that holds most of `top_tiles`."""
        band, width = int(self.top_tiles().sum(axis=1).argmax()), sfreq / 2 / BANDS
        return band * width, (band + 1) * width


def explain(
    log_odds: Callable[[Images], Floats],
    images: Images,
    label: int,
    background: Images,
    *,
    samples: int,
    rng: np.random.Generator,
) -> Explanations:
    """A hidden tile shows `background`. Its own mean, LIME's default, would keep its power."""
    height, width = images.shape[1:]
    tile: Ints = np.add.outer(
        np.arange(height) * BANDS // height * COLUMNS, np.arange(width) * COLUMNS // width
    )
    lime = LimeBase(lambda distance: np.exp(-((distance / _KERNEL_WIDTH) ** 2) / 2), random_state=0)
    weights = np.zeros((len(images), BANDS * COLUMNS))
    for image, own in zip(images, weights, strict=True):
        shown: NDArray[np.bool_] = rng.random((samples, BANDS * COLUMNS)) < 0.5
        shown[0] = True
        scores = log_odds(np.where(shown[:, tile], image, background))
        cosine_distance = 1 - np.sqrt(shown.mean(axis=1))
        _, pairs, _, _ = lime.explain_instance_with_data(
            shown.astype(float),
            np.column_stack([-scores, scores]),
            cosine_distance,
            label,
            len(own),
            feature_selection="none",
        )
        for index, weight in pairs:
            own[index] = weight
    return Explanations(example=images[0], weights=weights.reshape(-1, BANDS, COLUMNS))
