"""Computes one segment's power spectrum and judges its quality."""

from array import array

from . import constants as c
from . import dsp
from .tables import cosines


def words(count: int) -> "array[int]":
    """A zeroed buffer of 32-bit words."""
    return array("i", bytes(4 * count))


class Gate:
    """Holds the buffers of one segment. `judge` allocates nothing."""

    def __init__(self) -> None:
        self.power = words(2 * c.BINS)
        self.crest = 0  # the last clean segment's peak squared over its variance, as a log
        self._cosines = cosines()
        self._tapered = words(c.SEGMENT)
        self._z = words(c.SEGMENT)
        self._stats = words(4)
        self._energy = words(8)

    def judge(self, ring: "array[int]", origin: int) -> int:
        """The quality of the 512 samples that start at `origin` (0 or 256) in `ring`.

        `power` holds their spectrum afterwards, or zeros if samples are lost.
        """
        stats, energy, power = self._stats, self._energy, self.power
        total = dsp.scan(ring, stats, c.CLIP_LOW, c.CLIP_HIGH)
        if total < 0:
            dsp.clear(power, 2 * c.BINS)
            return c.SAMPLES_LOST
        self._transform(ring, origin, total)
        if stats[0] >= c.CLIPPED_SAMPLES:
            return c.CLIPPED
        if stats[1] <= c.FLAT_SPAN:
            return c.FLAT
        signal = dsp.log_sum(power, 1, c.TOP_BIN + 1)
        if max(self.hum(c.MAINS_BINS[0]), self.hum(c.MAINS_BINS[1])) > signal + c.MAINS_LIMIT:
            return c.MAINS
        drift = dsp.log_sum(power, 1, c.DRIFT_BINS)
        rest = dsp.log_sum(power, c.DRIFT_BINS, c.TOP_BIN + 1)
        if energy[7] // c.BURST_RATIO > energy[4] or drift > rest + c.DRIFT_LIMIT:
            return c.ARTIFACTS
        self.crest = self._crest((total + 256) >> 9)
        return c.CLEAN

    def hum(self, mains_bin: int) -> int:
        """The log of the power within 1 Hz of a mains frequency."""
        return dsp.log_sum(self.power, mains_bin - 2, mains_bin + 3)

    def _transform(self, ring: "array[int]", origin: int, total: int) -> None:
        z, table = self._z, self._cosines
        # Waiting timer callbacks run at a branch in bytecode, so one stands between the kernels.
        shift = dsp.taper(ring, origin, total, table, self._tapered, self._energy)
        for stage in range(5):
            if stage == 0:
                dsp.first_stage(self._tapered, z, shift)
            elif stage < 4:
                dsp.stage(z, table, 2 << (2 * stage), 128 >> (2 * stage))
            else:
                dsp.power(z, table, shift, self.power, c.BINS)

    def _crest(self, mean: int) -> int:
        stats = self._stats
        peak = max(stats[3] - mean, mean - stats[2])
        energy = 0
        for block in range(8):
            energy += self._energy[block] >> 3
        # Borrows `stats` as two bins. `energy` is 64 variances: the 6 octaves are put back.
        stats[0], stats[1] = peak * peak, 0
        stats[2], stats[3] = energy & 0xFFFFFFF, energy >> 28
        return dsp.log_sum(stats, 0, 1) - dsp.log_sum(stats, 1, 2) + 6 * 256
