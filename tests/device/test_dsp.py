"""The viper kernels, run with every operation checked, against the twin and NumPy."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from eegscreen import twin
from eegscreen.twin import wave
from eegscreen.twin.dsp import log2, taper
from eegscreen_device import constants as c
from eegscreen_device.constants import cosines
from support.checked_viper import Buffer, load_dsp

DSP = load_dsp()
N = np.arange(512)
LEVELS = st.sampled_from([0, 4095]) | st.integers(0, 4095)
PLACES = st.integers(0, 511)
SEGMENTS = st.one_of(
    st.builds(
        lambda period, phase, low, high: np.where((N + phase) % period < period / 2, low, high),
        st.floats(2, 1024), PLACES, LEVELS, LEVELS,
    ),
    st.builds(lambda at, rest, peak: np.where(at == N, peak, rest), PLACES, LEVELS, LEVELS),
    st.builds(lambda at, before, after: np.where(at > N, before, after), PLACES, LEVELS, LEVELS),
    st.builds(
        lambda seed, top: np.random.default_rng(seed).integers(0, 2, 512) * top,
        st.integers(0, 10**6), LEVELS,
    ),
)  # fmt: skip


def checked_power(segment, dsp=DSP):
    ring, table = Buffer(segment.tolist(), 16), Buffer(cosines(), 16)
    tapered, power = Buffer([0] * 512), Buffer([0] * 2 * c.BINS)
    stats, energy = Buffer([0] * 4), Buffer([0] * 8)
    total = dsp.scan(ring, stats, c.CLIP_LOW, c.CLIP_HIGH)
    shift = dsp.taper(ring, 0, total, table, tapered, energy)
    dsp.Fft(table).power(tapered, shift, power)
    return power


def joined(words):
    return [words[i] + (words[i + 1] << 28) for i in range(0, len(words), 2)]


@given(SEGMENTS)
@example(np.where(N % 2, 4095, 0))
@example(np.where(N % 4 < 2, 4095, 0))
@example(np.where(N % 8 < 4, 4095, 0))
@example(np.where(N < 256, 0, 4095))
@example(np.where(N == 256, 4095, 0))
@example(np.where(N == 255, 0, 4095))
@example(np.where(abs(N - 256) < 128, 4095, 0))
@example(np.full(512, 4095))
def test_no_intermediate_leaves_32_bits_and_the_twin_is_exact(segment):
    power = checked_power(segment)
    assert joined(power) == twin.analyse(segment).power[0].tolist()
    assert DSP.log_sum(power, 1, c.BINS) == log2(np.array(sum(joined(power))))
    # The session's sums hold the longest recording of this segment.
    assert (sum(joined(power)) * c.MAX_SEGMENTS) >> 28 < 2**31


@given(SEGMENTS, st.integers(2, 122))
@settings(max_examples=15)
@example(np.where(N % 64 < 32, 4095, 0), 8)
@example(np.where(abs(N - 256) < 32, 4095, 0), 2)
def test_no_waveform_kernel_leaves_32_bits_and_the_twin_is_exact(segment, k):
    ring, table, smoothed = (
        Buffer(segment.tolist(), 16),
        Buffer(cosines(), 16),
        Buffer([0] * 248, 16),
    )
    tapered, stats, energy, spread = (Buffer([0] * size) for size in (512, 4, 8, 8))
    DSP.taper(ring, 0, int(segment.sum()), table, tapered, energy)
    mean = DSP.smooth(ring, 0, smoothed)
    DSP.blocks(smoothed, mean, stats, energy, spread)
    DSP.waveform(stats, energy, mean, Buffer([0] * 6))
    piece = segment.astype(np.int32)
    centred = wave.smooth(piece) - mean
    assert [energy, spread] == [part[0].tolist() for part in wave.blocks(centred)]
    assert DSP.slow_peak(smoothed, mean) == wave.slow_peak(centred)
    assert DSP.ranked(spread, 1, 7, 2) == sorted(spread[1:7])[2]
    theirs = taper(piece[None], piece.sum(dtype=np.int32)[None])
    assert DSP.phase(tapered, table, k) == wave.phase(theirs, np.array([k]))


@pytest.mark.parametrize("hz", [49.5, 50.5, 59.5, 60.5])
def test_smoothing_takes_out_hum_and_leaves_the_band(hz):
    def passed(hz):
        return wave.smooth(np.rint(2000 + 2000 * np.sin(2 * np.pi * hz * N / 256)).astype(np.int32))

    assert passed(hz).std() < passed(20).std() / 10 ** (50 / 20)
    assert passed(20).std() == pytest.approx(2000 / 2**0.5, rel=0.05)


@pytest.mark.parametrize("height", range(2000, 4096, 100))
def test_an_impulse_just_under_each_scaling_step_fits(height):
    """All of an impulse's magnitude passes through one twiddle product."""
    segment = np.where(N == 255, height, 0)
    assert joined(checked_power(segment)) == twin.analyse(segment).power[0].tolist()


def test_the_overflow_check_catches_a_scaling_with_too_little_headroom():
    reckless = load_dsp(lambda source: source.replace("const(250000)", "const(2000000)"))
    with pytest.raises(OverflowError):
        checked_power(np.where(N % 4 < 2, 4095, 0) * (N % 2), reckless)


@given(SEGMENTS)
def test_power_matches_numpy_at_any_scale(segment):
    exact = np.abs(np.fft.rfft((segment - segment.mean()) * np.hanning(513)[:-1]))
    ours = np.sqrt(twin.analyse(segment).power[0] / 4)
    # Bin 1 also gets what the rounded mean leaves: up to 1/32 count, times 128.
    assert np.abs(ours - exact[: c.BINS])[1:].max() <= 4.5 + 1e-3 * np.linalg.norm(exact)


@given(st.lists(st.integers(0, 2**41), min_size=1, max_size=4))
def test_sums_carry_between_the_two_words(values):
    total = Buffer([0, 0])
    for value in values:
        DSP.add(total, Buffer([value % 2**28, value >> 28]), 1)
    assert joined(total) == [sum(values)]


@given(st.integers(1, 2**58))
@example(2**54 - 1)
@example(1)
def test_logarithm_is_within_one_step_and_equals_the_twin(value):
    log = DSP.log_sum(Buffer([value % 2**28, value >> 28]), 0, 1)
    assert log == log2(np.array(value))
    assert 0 <= 256 * np.log2(float(value)) - log < 1.1


def test_cosine_table_is_the_rounded_cosine():
    assert list(cosines()) == (8192 + np.rint(8192 * np.cos(2 * np.pi * N / 512))).tolist()
