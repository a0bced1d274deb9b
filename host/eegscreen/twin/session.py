"""The twin of `eegscreen_device.analyzer`: from segments to an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from eegscreen.twin.classifier import Classifier
from eegscreen.twin.dsp import Longs, log2
from eegscreen.twin.features import FeatureSpec, epoch_spectra, extract, high_share
from eegscreen.twin.gate import Segments
from eegscreen_device import constants as c
from eegscreen_device.state import allowance, alpha_peak
from eegscreen_device.verdict import Tally, decide, shortfall

Summary = tuple[list[int], list[int]]


class HasClassifier(Protocol):
    @property
    def classifier(self) -> Classifier: ...


def alpha_of(spectrum: Longs) -> int:
    """`state.alpha_peak` of a spectrum in bins from 0 Hz."""
    return alpha_peak(lambda bins, first, end: int(log2(bins[first:end].sum())), spectrum)


@dataclass(frozen=True)
class Clean:
    """What the gate lets through, from one recording or several of one person."""

    power: Longs  # (segments, bins to 45 Hz)
    waveform: Longs  # (segments, 2)
    qualities: tuple[int, ...]  # how many segments there were of each quality
    seconds: int
    hum: tuple[int, ...] = (0, 0, 0, 0)  # see `verdict.aliased`

    @property
    def shortfall(self) -> str | None:
        """Why this is not enough for a result, or None."""
        return shortfall(self.qualities, self.hum)

    @cached_property
    def alpha(self) -> int:
        """The alpha peak that chance does not explain."""
        return alpha_of(self.power.sum(axis=0)) - allowance(len(self.power))

    def epochs(self, spec: FeatureSpec) -> Longs:
        """Features (epochs, features) of every epoch that the kit scores."""
        return extract(epoch_spectra(self.power, spec.epoch_segments), spec)

    def examples(self, spec: FeatureSpec) -> Longs:
        """Features of epochs that lie end to end, to learn from. Half an epoch left over counts."""
        size = spec.epoch_segments
        count = (2 * len(self.power) + size) // (2 * size)
        return extract(np.add.reduceat(self.power[: count * size], size * np.arange(count)), spec)

    def summary(self, spec: FeatureSpec) -> Summary:
        """The features and the traits of the whole, as `verdict.decide` takes them."""
        spectrum, n = self.power.sum(axis=0), max(1, len(self.power))
        crests, leans = self.waveform.sum(axis=0).tolist()
        traits = [high_share(spectrum, spec), crests // n, abs(leans) // n]
        return extract(spectrum[None], spec)[0].tolist(), traits


def gather(parts: Sequence[Segments]) -> Clean:
    """Return the clean segments of the recordings `parts`, joined.

    No segment spans two recordings, but an epoch may.
    """
    quality = np.concatenate([part.quality for part in parts])
    return Clean(
        power=np.concatenate([part.power[part.clean, : c.TOP_BIN + 1] for part in parts]),
        waveform=np.concatenate([part.waveform[part.clean] for part in parts]),
        qualities=tuple(np.bincount(quality, minlength=len(c.QUALITIES)).tolist()),
        seconds=sum(part.clean_seconds for part in parts),
        hum=tuple(np.sum([part.hum for part in parts], axis=0).tolist()),
    )


def conclude(classifier: Classifier, clean: Clean, scores: Longs) -> dict[str, Any]:
    """The outcome, given the forest's score for each epoch of `clean`."""
    tally = Tally(classifier.calibration, classifier.spec.epoch_segments)
    for score in scores.tolist():
        tally.add(score)
    spectrum = clean.power.sum(axis=0)
    powers = [int(spectrum[low:high].sum()) for low, high in pairwise(c.BAND_EDGES)]
    measured = (*clean.summary(classifier.spec), clean.alpha, clean.hum)
    return decide(classifier.settings(), clean.qualities, clean.seconds, powers, tally, *measured)


def judge(classifier: Classifier, clean: Clean) -> dict[str, Any]:
    """The outcome for all that the gate let through."""
    return conclude(classifier, clean, classifier.forest.scores(clean.epochs(classifier.spec)))


def outcome(model: HasClassifier, parts: Sequence[Segments]) -> dict[str, Any]:
    """Return what the firmware's `Analyzer.outcome()` gives with `model` for the signal `parts`."""
    return judge(model.classifier, gather(parts))
