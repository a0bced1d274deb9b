"""The twin of `eegscreen_device.gate`: every segment's spectrum and quality."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from eegscreen.twin import dsp
from eegscreen_device import constants as c

_CHUNK = 256  # segments at a time: keeps the working arrays in the processor's cache


@dataclass(frozen=True)
class Segments:
    """A signal's 2 s segments; segment `i` starts at second `i`."""

    quality: NDArray[np.uint8]  # an index into QUALITIES
    power: NDArray[np.int64]  # (segments, bins); bin k lies at k / 2 Hz
    waveform: NDArray[np.int64]  # (segments, 2): the crest and the lean

    @property
    def clean(self) -> NDArray[np.bool_]:
        return self.quality == c.CLEAN

    @property
    def clean_seconds(self) -> int:
        """Seconds that lie in at least one clean segment."""
        clean = self.clean
        return int(2 * clean.sum() - (clean[1:] & clean[:-1]).sum())


def analyse(counts: NDArray[np.integer]) -> Segments:
    """Judge and transform ADC counts at 256 Hz, in which lost samples have the LOST bit."""
    n = min(max(0, len(counts) // c.HOP - 1), c.MAX_SEGMENTS)
    result = Segments(
        np.empty(n, np.uint8), np.empty((n, c.BINS), np.int64), np.empty((n, 2), np.int64)
    )
    for start in range(0, n, _CHUNK):
        end = min(n, start + _CHUNK)
        piece = counts[start * c.HOP : (end + 1) * c.HOP].astype(np.int32)
        result.quality[start:end], result.power[start:end], result.waveform[start:end] = _judge(
            piece
        )
    return result


def _judge(piece: dsp.Words) -> tuple[NDArray[np.integer], dsp.Longs, dsp.Longs]:
    def by_segment(per_block: NDArray[np.integer]) -> NDArray[np.integer]:
        return sliding_window_view(per_block, 8)[::4]

    lost = by_segment(piece.reshape(-1, 64).max(axis=1)).max(axis=1) > c.ADC_MAX
    piece &= c.ADC_MAX
    blocks = piece.reshape(-1, 64)
    low, high = by_segment(blocks.min(axis=1)), by_segment(blocks.max(axis=1))
    clipped = by_segment(((blocks < c.CLIP_LOW) | (blocks > c.CLIP_HIGH)).sum(axis=1)).sum(axis=1)
    sums = by_segment(blocks.sum(axis=1))
    totals = sums.sum(axis=1)
    mean = (totals + 256) >> 9
    squares = by_segment((blocks * blocks).sum(axis=1))
    energy = np.sort(squares - 2 * mean[:, None] * sums + 64 * mean[:, None] ** 2, axis=1)

    power = dsp.power(sliding_window_view(piece, c.SEGMENT)[:: c.HOP], totals.astype(np.int32))
    power[lost] = 0
    above, below = high.max(axis=1) - mean, mean - low.min(axis=1)
    ranges = [(1, c.TOP_BIN + 1), (1, c.DRIFT_BINS), (c.DRIFT_BINS, c.TOP_BIN + 1)]
    ranges += [(k - 2, k + 3) for k in c.MAINS_BINS]
    linear = [power[:, first:end].sum(axis=1) for first, end in ranges]
    signal, drift, rest, hum_50, hum_60, up, down, energy_log = dsp.log2(
        np.stack([*linear, above * above, below * below, (energy >> 3).sum(axis=1)])
    )
    faults = {
        c.SAMPLES_LOST: lost,
        c.MAINS: np.maximum(hum_50, hum_60) > signal + c.MAINS_LIMIT,
        c.CLIPPED: clipped >= c.CLIPPED_SAMPLES,
        c.FLAT: (high - low).min(axis=1) <= c.FLAT_SPAN,
        c.ARTIFACTS: (energy[:, 7] // c.BURST_RATIO > energy[:, 4])
        | (drift > rest + c.DRIFT_LIMIT),
    }
    quality = np.select(list(faults.values()), list(faults), c.CLEAN)
    crest = np.maximum(up, down) - energy_log + 6 * 256
    return quality, power, np.column_stack([crest, up - down])
