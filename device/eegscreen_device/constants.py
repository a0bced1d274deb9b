"""Numbers and tables that the firmware and the host share. Plain Python, so that both import it."""

from array import array

SFREQ = 256
SEGMENT = 512  # 2 s, so bin k lies at k / 2 Hz
HOP = 256
TOP_BIN = 90  # 45 Hz: the end of what is reported
BINS = 123  # computed up to 61 Hz, to see mains hum

# A sample is a 12-bit count. This bit marks one that came late or not at all.
LOST = 0x8000
ADC_MAX = 4095
# Counts outside this range are as wrong as those on a rail. Each board has its own range;
# this one holds for a recording that names none.
CLIP_LOW = 10
CLIP_HIGH = 2865

BAND_NAMES = ("delta", "theta", "alpha", "beta", "gamma")
BAND_EDGES = (1, 8, 16, 26, 60, 90)  # in bins; a band holds its lower edge and not its upper

QUALITIES = ("clean", "flat", "clipped", "mains", "artifacts", "samples_lost")
CLEAN, FLAT, CLIPPED, MAINS, ARTIFACTS, SAMPLES_LOST = range(6)

# The gate compares the signal with itself, never with microvolts, because the gain is unknown.
# Ratios of power are in 1/256 of an octave, as `dsp.log_sum` gives them.
CLIPPED_SAMPLES = 3  # this many in a segment, or more
FLAT_SPAN = 1  # a quarter second that moves no more counts than this
MAINS_BINS = (100, 120)  # hum is measured within 1 Hz of 50 and of 60 Hz
MAINS_LIMIT = 256  # hum with over twice the power of 0.5-45 Hz gets a warning...
SWAMPED_LIMIT = 2560  # ...and with over 1,024 times, the FFT's rounding reaches the features
ALIAS_LIMIT = -768  # hum with over an eighth of that power may have a harmonic that matters:
ALIAS_ORDERS = (5, 4)  # 250 Hz lands on 6 Hz, and 240 Hz on 16 Hz
BLINK_RATIO = 49  # a peak under 8 Hz of 7 times the quiet level, squared
QUIET_SEGMENTS = 32  # the quiet level is that of so many of the latest
BURST_RATIO = 10  # a quarter second with this many times the energy of the median one
DRIFT_BINS = 3  # under 1.5 Hz...
DRIFT_LIMIT = 768  # ...with over 8 times the power of the rest
LOG_BLOCK = 1268  # of the 31 samples in a block of the smoothed waveform

MIN_CLEAN_SEGMENTS = 15
MAX_SEGMENTS = 72 * 3600  # what the power sums hold

ALPHA_BINS = (14, 27)  # the peak is sought from 7 to 13 Hz
SHAPE_FEATURES = ("alpha_peak", "slope", "flatness")  # they follow the bins in a feature vector


def words(count: int) -> "array[int]":
    """A zeroed buffer of 32-bit words."""
    return array("i", bytes(4 * count))


def cosines() -> "array[int]":
    """8192 + round(8192 cos(2 pi n / 512)): Q13, biased because viper loads are unsigned.

    It is made with integers alone, so that every machine agrees.
    """
    step = 1099428836573  # cos(2 pi / 512) in Q40
    table = array("H", bytes(1024))
    previous, current = step, 1 << 40
    for n in range(512):
        table[n] = 8192 + ((current + (1 << 26)) >> 27)
        previous, current = current, ((step * current) >> 39) - previous
    return table
