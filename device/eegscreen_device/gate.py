"""Computes one segment's power spectrum and judges its quality."""

from array import array

from . import constants as c
from . import dsp, wave
from .constants import cosines, words
from .fft import Fft


class Gate:
    """Holds the buffers of one segment, and the signal's quiet level. `judge` allocates nothing."""

    def __init__(self) -> None:
        self.clip = (c.CLIP_LOW, c.CLIP_HIGH)  # the ADC's lowest and highest count to be trusted
        self.power = words(2 * c.BINS)
        # Logs for the last clean segment: its peak squared over its variance, and its highest
        # point squared over its lowest. Both are large for a heartbeat and small for EEG.
        self.crest = self.asymmetry = 0
        self._cosines = cosines()
        self._tapered = words(c.SEGMENT)
        self._smoothed = array("H", bytes(2 * 248))
        self._fft = Fft(self._cosines)
        self._stats = words(4)
        self._raw_energy = words(8)
        self._energy = words(8)
        self._spread = words(8)
        self._squares = words(6)
        self._levels = words(c.QUIET_SEGMENTS)
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far."""
        self.blink = False  # whether the last segment held one
        self.hum_sums = [0, 0, 0, 0]  # see `verdict.aliased`
        self.humming = False  # whether the last segment's hum deserves a warning
        self._seen = 0
        dsp.clear(self.power, 2 * c.BINS)

    def judge(self, ring: "array[int]", origin: int) -> int:
        """The quality of the 512 samples that start at `origin` (0 or 256) in `ring`.

        `power` holds their spectrum afterwards, or zeros if samples are lost.
        """
        stats, power = self._stats, self.power
        self.blink = self.humming = False
        total = dsp.scan(ring, stats, self.clip[0], self.clip[1])
        if total < 0:
            dsp.clear(power, 2 * c.BINS)
            return c.SAMPLES_LOST
        shift = dsp.taper(ring, origin, total, self._cosines, self._tapered, self._raw_energy)
        self._fft.power(self._tapered, shift, power)
        mains = 1 if self.hum(c.MAINS_BINS[1]) > self.hum(c.MAINS_BINS[0]) else 0
        hum = self.hum(c.MAINS_BINS[mains]) - dsp.log_sum(power, 1, c.TOP_BIN + 1)
        if hum > c.MAINS_LIMIT:
            self.humming = True
            self.hum_sums[0] += 1
        if stats[0] >= c.CLIPPED_SAMPLES:
            # When hum is what clips the signal, it is what the user must remove.
            return c.MAINS if self.humming else c.CLIPPED
        if hum > c.SWAMPED_LIMIT:
            return c.MAINS
        if stats[1] <= c.FLAT_SPAN:
            return c.FLAT
        mean = wave.smooth(ring, origin, self._smoothed)
        if self._disturbed(mean):
            return c.ARTIFACTS
        self._measure_waveform(mean)
        if hum > c.ALIAS_LIMIT:
            self._follow_alias(c.MAINS_BINS[mains], c.ALIAS_ORDERS[mains])
        return c.CLEAN

    def hum(self, mains_bin: int) -> int:
        """The log of the power within 1 Hz of a mains frequency."""
        return dsp.log_sum(self.power, mains_bin - 2, mains_bin + 3)

    def _disturbed(self, mean: int) -> bool:
        """Whether there is a blink, a burst or a drift."""
        wave.blocks(self._smoothed, mean, self._stats, self._energy, self._spread)
        self._levels[self._seen % c.QUIET_SEGMENTS] = wave.ranked(self._spread, 0, 8, 2)
        self._seen += 1
        known = min(self._seen, c.QUIET_SEGMENTS)
        quiet = max(1, wave.ranked(self._levels, 0, known, known // 4) // 31)
        peak = wave.slow_peak(self._smoothed, mean)
        if peak * peak // c.BLINK_RATIO > quiet:
            self.blink = True
            return True
        # Muscle lies above the smoothing, so a burst is sought in the raw energy. Steady hum adds
        # the same to every block of that, to within a few percent.
        median = wave.ranked(self._raw_energy, 0, 8, 4)
        rise = wave.ranked(self._raw_energy, 1, 7, 5) - median
        if rise // (c.BURST_RATIO - 1) > max(wave.ranked(self._energy, 0, 8, 4), median >> 6) * 2:
            return True
        drift = dsp.log_sum(self.power, 1, c.DRIFT_BINS)
        return drift > dsp.log_sum(self.power, c.DRIFT_BINS, c.TOP_BIN + 1) + c.DRIFT_LIMIT

    def _measure_waveform(self, mean: int) -> None:
        squares = self._squares
        dsp.waveform(self._stats, self._energy, mean, squares)
        up, down = dsp.log_sum(squares, 0, 1), dsp.log_sum(squares, 1, 2)
        self.crest = max(up, down) - dsp.log_sum(squares, 2, 3) + c.LOG_BLOCK
        self.asymmetry = up - down

    def _follow_alias(self, mains_bin: int, order: int) -> None:
        """Add up the phase where the hum's harmonic would alias to, against the hum's own."""
        power, table, sums = self.power, self._cosines, self.hum_sums
        k = mains_bin - 1
        for other in range(mains_bin, mains_bin + 2):
            if dsp.log_sum(power, other, other + 1) > dsp.log_sum(power, k, k + 1):
                k = other
        # The top of a parabola through three logs gives the frequency to a fiftieth of a bin.
        below, above = dsp.log_sum(power, k - 1, k), dsp.log_sum(power, k + 1, k + 2)
        bend = max(2 * dsp.log_sum(power, k, k + 1) - below - above, abs(above - below), 1)
        alias = c.SEGMENT - order * k - (order * (above - below) + bend) // (2 * bend)
        angle = 0
        for step in range(2):  # a branch between the kernels lets a waiting timer callback run
            angle = order * angle + wave.phase(self._tapered, table, alias if step else k)
        sums[1] += 1
        sums[2] += (table[angle & 511] - 8128) >> 7
        sums[3] += (table[(angle + 384) & 511] - 8128) >> 7
