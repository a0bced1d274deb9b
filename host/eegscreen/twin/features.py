"""The twin of `eegscreen_device.features`."""

from dataclasses import dataclass

import numpy as np

from eegscreen.twin.dsp import Longs, log2
from eegscreen_device import constants as c


@dataclass(frozen=True, kw_only=True)
class FeatureSpec:
    """How spectra become a model's features."""

    first_bin: int
    end_bin: int  # one past the last
    smooth: int  # neighbours on each side that are added to a bin
    epoch_segments: int
    slope_weights: tuple[int, ...]  # least squares of level on log frequency, in Q12

    @classmethod
    def for_band(
        cls, band: tuple[float, float], *, smooth: int = 0, epoch_segments: int = 8
    ) -> "FeatureSpec":
        """For the bins from `band[0]` to `band[1]` Hz, both included."""
        first, end = int(np.ceil(2 * band[0])), int(2 * band[1]) + 1
        octaves = np.log2(np.arange(first, end))
        octaves -= octaves.mean()
        weights = np.rint(4096 * octaves / (octaves @ octaves)).astype(int)
        return cls(
            first_bin=first,
            end_bin=end,
            smooth=smooth,
            epoch_segments=epoch_segments,
            slope_weights=tuple(weights.tolist()),
        )

    @property
    def bins(self) -> int:
        return self.end_bin - self.first_bin

    @property
    def freqs(self) -> list[float]:
        return [k / 2 for k in range(self.first_bin, self.end_bin)]

    @property
    def names(self) -> list[str]:
        return [f"{freq:g} Hz" for freq in self.freqs] + list(c.SHAPE_FEATURES)


def epoch_spectra(power: Longs, epoch_segments: int) -> Longs:
    """Return the sum of each run of `epoch_segments` clean segments in `power` (segments, bins)."""
    sums = np.pad(power.cumsum(axis=0), ((1, 0), (0, 0)))
    return sums[epoch_segments:] - sums[: max(0, len(sums) - epoch_segments)]


def extract(spectra: Longs, spec: FeatureSpec) -> Longs:
    """Return the features (rows, bins + 3) of `spectra` (rows, bins of 0.5 Hz from 0 Hz).

    `spec` gives the band and the smoothing. Levels are in 1/256 of an octave.
    """
    band = spectra[:, spec.first_bin : spec.end_bin]
    total = log2(band.sum(axis=1, keepdims=True))
    levels = smoothed = log2(band) - total
    if spec.smooth:
        padded = np.pad(band, ((0, 0), (spec.smooth, spec.smooth)))
        shifted = [padded[:, i : i + spec.bins] for i in range(2 * spec.smooth + 1)]
        smoothed = log2(np.sum(shifted, axis=0)) - total
    low, high = max(spec.first_bin, c.ALPHA_BINS[0]), min(spec.end_bin, c.ALPHA_BINS[1])
    peak = np.zeros(len(band), dtype=np.int64)
    if low < high:
        peak = low + smoothed[:, low - spec.first_bin : high - spec.first_bin].argmax(axis=1)
    slope = (levels @ np.array(spec.slope_weights)) >> 12
    return np.column_stack([smoothed, peak, slope, levels.sum(axis=1) // spec.bins])


def high_share(spectrum: Longs, spec: FeatureSpec) -> int:
    gamma = spectrum[c.BAND_EDGES[4] : c.BAND_EDGES[5]].sum()
    logs = log2(np.array([gamma, spectrum[spec.first_bin : spec.end_bin].sum()]))
    return int(logs[0] - logs[1])
