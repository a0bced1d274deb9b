"""The twin of `eegscreen_device.gate`: every segment's spectrum and quality."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from eegscreen.boards import DEFAULT_BOARD
from eegscreen.twin import dsp, wave
from eegscreen_device import constants as c

_CHUNK = 256  # segments at a time: keeps the working arrays in the processor's cache

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Segments:
    """A signal's 2 s segments; segment `i` starts at second `i`."""

    quality: NDArray[np.uint8]  # an index into QUALITIES
    power: NDArray[np.int64]  # (segments, bins); bin k lies at k / 2 Hz
    waveform: NDArray[np.int64]  # (segments, 2): the crest and the lean
    hum: tuple[int, ...] = (0, 0, 0, 0)  # over all segments; see `verdict.aliased`

    @property
    def clean(self) -> Flags:
        return self.quality == c.CLEAN

    @property
    def clean_seconds(self) -> int:
        """Seconds that lie in at least one clean segment."""
        clean = self.clean
        return int(2 * clean.sum() - (clean[1:] & clean[:-1]).sum())


def analyse(
    counts: NDArray[np.integer], clip: tuple[int, int] = DEFAULT_BOARD.adc.clip
) -> Segments:
    """Return the quality and the spectrum of each 2 s segment of `counts`.

    Those are ADC counts at 256 Hz, in which lost samples have the LOST bit. `clip` is the lowest
    and the highest count that the ADC which made them reads correctly.
    """
    n = min(max(0, len(counts) // c.HOP - 1), c.MAX_SEGMENTS)
    quality, power = np.empty(n, np.uint8), np.empty((n, c.BINS), np.int64)
    waveform, hum = np.empty((n, 2), np.int64), np.zeros(4, np.int64)
    levels: list[int] = []
    for start in range(0, n, _CHUNK):
        end = min(n, start + _CHUNK)
        part = _judge(counts[start * c.HOP : (end + 1) * c.HOP].astype(np.int32), levels, clip)
        quality[start:end], power[start:end] = part.quality, part.power
        waveform[start:end] = part.waveform
        hum += part.hum
    return Segments(quality, power, waveform, tuple(hum.tolist()))


def _by_segment(per_block: NDArray[np.integer]) -> NDArray[np.integer]:
    return sliding_window_view(per_block, 8)[::4]


def _judge(piece: dsp.Words, levels: list[int], clip: tuple[int, int]) -> Segments:
    """`levels` holds those of earlier segments, and gets this piece's."""
    lost = _by_segment(piece.reshape(-1, 64).max(axis=1)).max(axis=1) > c.ADC_MAX
    piece &= c.ADC_MAX
    blocks = piece.reshape(-1, 64)
    span = _by_segment(blocks.max(axis=1) - blocks.min(axis=1)).min(axis=1)
    outside = _by_segment(((blocks < clip[0]) | (blocks > clip[1])).sum(axis=1))
    clipped = outside.sum(axis=1) >= c.CLIPPED_SAMPLES
    sums = _by_segment(blocks.sum(axis=1))
    totals = sums.sum(axis=1)
    mean = ((totals + 256) >> 9)[:, None]
    raw_energy = _by_segment((blocks * blocks).sum(axis=1)) - 2 * mean * sums + 64 * mean**2

    tapered = dsp.taper(sliding_window_view(piece, c.SEGMENT)[:: c.HOP], totals.astype(np.int32))
    power = dsp.tapered_power(tapered)
    power[lost] = 0
    smoothed = wave.smooth(piece)
    centred = smoothed - ((smoothed.sum(axis=1, dtype=np.int32) + 124) // 248)[:, None]
    energy, spread = wave.blocks(centred)
    ranges = [(1, c.TOP_BIN + 1), (1, c.DRIFT_BINS), (c.DRIFT_BINS, c.TOP_BIN + 1)]
    ranges += [(k - 2, k + 3) for k in c.MAINS_BINS]
    linear = [power[:, first:end].sum(axis=1) for first, end in ranges]
    linear += [centred.max(axis=1) ** 2, centred.min(axis=1) ** 2, (energy >> 3).sum(axis=1)]
    signal, drift, rest, hum_50, hum_60, up, down, energy_log = dsp.log2(np.stack(linear))

    hum = np.maximum(hum_50, hum_60) - signal
    faults = {
        c.SAMPLES_LOST: lost,
        c.MAINS: hum > np.where(clipped, c.MAINS_LIMIT, c.SWAMPED_LIMIT),
        c.CLIPPED: clipped,
        c.FLAT: span <= c.FLAT_SPAN,
    }
    quality = np.select(list(faults.values()), list(faults), c.CLEAN).astype(np.uint8)
    sound = quality == c.CLEAN
    blink = np.zeros_like(sound)
    quiet = _quiet(np.sort(spread[sound], axis=1)[:, 2], levels)
    blink[sound] = wave.slow_peak(centred)[sound] ** 2 // c.BLINK_RATIO > quiet
    median = np.sort(raw_energy, axis=1)[:, 4]
    usual = 2 * np.maximum(np.sort(energy, axis=1)[:, 4], median >> 6)
    burst = (raw_energy[:, 1:7].max(axis=1) - median) // (c.BURST_RATIO - 1) > usual
    quality[sound & (blink | burst | (drift > rest + c.DRIFT_LIMIT))] = c.ARTIFACTS

    followed = (quality == c.CLEAN) & (hum > c.ALIAS_LIMIT)
    turns = _alias_sums(tapered[followed], power[followed], (hum_60 > hum_50)[followed])
    crest = np.maximum(up, down) - energy_log + c.LOG_BLOCK
    sums_of_hum = (int((hum > c.MAINS_LIMIT).sum()), int(followed.sum()), *turns)
    return Segments(quality, power, np.column_stack([crest, up - down]), sums_of_hum)


def _quiet(new: NDArray[np.integer], levels: list[int]) -> dsp.Longs:
    """The quiet level at each new segment: the lower quartile of the latest levels, its own too."""
    earlier, size = len(levels), c.QUIET_SEGMENTS
    padded = np.concatenate([np.full(size, 2**31), np.array(levels, dtype=np.int64), new])
    windows = np.sort(sliding_window_view(padded, size)[earlier + 1 :], axis=1)
    known = np.minimum(earlier + 1 + np.arange(len(new)), size)
    levels[:] = (levels + new.tolist())[-size:]
    return np.maximum(1, windows[np.arange(len(new)), known // 4] // 31)


def _alias_sums(tapered: dsp.Words, power: dsp.Longs, sixty: Flags) -> tuple[int, int]:
    if not len(power):
        return 0, 0
    rows = np.arange(len(power))[:, None]
    mains, order = (np.take(values, sixty * 1) for values in (c.MAINS_BINS, c.ALIAS_ORDERS))
    near = np.arange(-1, 2)
    k = mains - 1 + dsp.log2(power[rows, mains[:, None] + near]).argmax(axis=1)
    below, top, above = dsp.log2(power[rows, k[:, None] + near]).T
    bend = np.maximum(np.maximum(2 * top - below - above, np.abs(above - below)), 1)
    alias = c.SEGMENT - order * k - (order * (above - below) + bend) // (2 * bend)
    angle = (order * wave.phase(tapered, k) + wave.phase(tapered, alias)) & 511
    cos, sin = (int(((table[angle] + 64) >> 7).sum()) for table in (dsp.COS, dsp.SIN))
    return cos, sin
