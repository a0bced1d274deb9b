"""All that is trained on one split. Nothing here learns from a test image or sees its label."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from eegscreen.studies.protocol import Floats, Ints
from eegscreen.studies.spectrogram_cnn.classifier import Classifier
from eegscreen.studies.spectrogram_cnn.dataset import Dataset
from eegscreen.studies.spectrogram_cnn.embedding import embed
from eegscreen.studies.spectrogram_cnn.explain import Explanations, explain
from eegscreen.studies.spectrogram_cnn.presets import Preset
from eegscreen.studies.spectrogram_cnn.spectrograms import Images, to_unit_range
from eegscreen.studies.spectrogram_cnn.training import repeatable
from eegscreen.studies.spectrogram_cnn.vae import vae_samples
from eegscreen.studies.spectrogram_cnn.wgan import wgan_samples

GENERATORS = ("vae", "wgan")
HEADLINE = "real_and_vae"  # the paper's best model, and so ours whatever the others score
_EMBEDDED_PER_CLASS = 200


@dataclass(frozen=True, kw_only=True)
class Pictures:
    """Keys are a source ("real" or a generator) and a label."""

    examples: dict[tuple[str, int], Images]
    points: dict[tuple[str, int], Floats]
    explanations: dict[tuple[str, int], Explanations]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    probabilities: dict[str, Floats]  # of the test images, by what the classifier was trained on
    trts: dict[str, float]  # by generator: accuracy on its images, after training on real ones
    pictures: Pictures | None


class Experiment:
    """The generators and classifiers of one training set."""

    def __init__(
        self, dataset: Dataset, train: Ints, labels: Ints, preset: Preset, seed: int, device: str
    ) -> None:
        self._preset, self._seed, self._device = preset, seed, device
        self._train, self._labels = train, labels
        self._images = to_unit_range(dataset.images, train)
        self._low_images = to_unit_range(dataset.low_images, train)
        self._real = [self._images[train[labels == label]] for label in (0, 1)]
        self._generated: dict[str, list[Images]] = {}
        self._augmented: dict[str, Classifier] = {}

    def generated(self, generator: str) -> list[Images]:
        """New images of each class, from a generator of its own that saw only its training set."""
        if generator not in self._generated:
            preset = self._preset
            count = max(*self._added(), preset.tstr_per_class, preset.trts_per_class)
            with repeatable(self._seed):
                self._generated[generator] = [
                    vae_samples(real, count, preset.vae, self._device)
                    if generator == "vae"
                    else wgan_samples(real, count, preset.gan, self._device)
                    for real in self._real
                ]
        return self._generated[generator]

    def _added(self) -> list[int]:
        total = max(map(len, self._real)) + self._preset.added_per_class
        return [total - len(real) for real in self._real]

    def _fit(self, by_class: list[Images]) -> Classifier:
        with repeatable(self._seed):
            return Classifier(*_stack(by_class), self._preset.classifier, self._device)

    def augmented(self, generator: str) -> Classifier:
        if generator not in self._augmented:
            parts = zip(self._real, self.generated(generator), self._added(), strict=True)
            mixed = [np.concatenate([real, made[:count]]) for real, made, count in parts]
            self._augmented[generator] = self._fit(mixed)
        return self._augmented[generator]

    def headline(self, test: Ints) -> Floats:
        return expit(self.augmented("vae").log_odds(self._images[test]))

    def compare(self, test: Ints) -> tuple[dict[str, Floats], dict[str, float]]:
        """The `probabilities` and `trts` of an `Outcome`."""
        classifiers, trts = {"real": self._fit(self._real)}, {}
        for generator in GENERATORS:
            made = self.generated(generator)
            classifiers[f"real_and_{generator}"] = self.augmented(generator)
            classifiers[generator] = self._fit([m[: self._preset.tstr_per_class] for m in made])
            images, labels = _stack([m[: self._preset.trts_per_class] for m in made])
            trts[generator] = float(np.mean((classifiers["real"].log_odds(images) > 0) == labels))
        scores = {name: c.log_odds(self._images[test]) for name, c in classifiers.items()}
        low = self._fit([self._low_images[self._train[self._labels == label]] for label in (0, 1)])
        scores["real_low_band"] = low.log_odds(self._low_images[test])
        return {name: expit(score) for name, score in scores.items()}, trts

    def pictures(self, test_by_class: list[Ints]) -> Pictures:
        """Comes after the scoring, so it may know the classes of the test images."""
        rng, preset = np.random.default_rng(self._seed), self._preset
        sources = {"real": self._real} | {name: self.generated(name) for name in GENERATORS}
        size = min(_EMBEDDED_PER_CLASS, *(len(i) for pair in sources.values() for i in pair))
        drawn = {
            (source, label): rng.permutation(pair[label])[:size]
            for source, pair in sources.items()
            for label in (0, 1)
        }
        explained = {"real": [self._images[t] for t in test_by_class], "vae": sources["vae"]}
        training, together = self._images[self._train], np.concatenate(list(drawn.values()))
        with repeatable(self._seed):
            points = embed(training, together, preset, seed=self._seed, device=self._device)
            explanations = {
                (source, label): explain(
                    self.augmented("vae").log_odds,
                    rng.permutation(pair[label])[: preset.lime_images],
                    label,
                    training.mean(axis=0),
                    samples=preset.lime_samples,
                    rng=rng,
                )
                for source, pair in explained.items()
                for label in (0, 1)
            }
        return Pictures(
            examples={key: images[:2] for key, images in drawn.items()},
            points=dict(zip(drawn, np.split(points, len(drawn)), strict=True)),
            explanations=explanations,
        )


def _stack(by_class: list[Images]) -> tuple[Images, Ints]:
    return np.concatenate(by_class), np.repeat([0, 1], [len(images) for images in by_class])
