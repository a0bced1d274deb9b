from collections import Counter

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from eegscreen.studies.multichannel import benchmark
from eegscreen.studies.multichannel.features import CHANNELS, PAIRS, describe_features, extract


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    return rng.normal(size=(16, 16)) @ lfilter([1], [1, -0.9], rng.normal(size=(16, 2500)))


def named(data):
    return dict(zip((feature.name for feature in describe_features()), extract(data), strict=True))


@pytest.fixture(scope="module")
def antropy():
    return pytest.importorskip("antropy")


def test_the_families_have_the_sizes_in_the_paper(data):
    sizes = Counter(feature.family for feature in describe_features())
    assert list(sizes.values()) == [80, 20, 30, 6, 96, 32]
    assert len(named(data)) == 264


def test_entropy_and_fractal_dimension_match_antropy(data, antropy):
    ours = named(data)
    for channel, x in zip(CHANNELS, data[:, :250].copy(), strict=True):
        assert ours[f"{channel} sample entropy"] == pytest.approx(antropy.sample_entropy(x))
        assert ours[f"{channel} Higuchi dimension"] == pytest.approx(antropy.higuchi_fd(x))


def test_coherence_and_phase_lag_index_match_mne_connectivity(data):
    connectivity = pytest.importorskip("mne_connectivity")
    epochs = sliding_window_view(data, 500, axis=1)[:, ::250].transpose(1, 0, 2)
    indices = tuple([CHANNELS.index(pair[side]) for pair in PAIRS] for side in (0, 1))
    coherency, phase_lag = connectivity.spectral_connectivity_epochs(
        epochs,
        method=["coh", "pli"],
        indices=indices,
        sfreq=250,
        mode="fourier",
        fmin=8,
        fmax=12.9,
        verbose="error",
    )
    ours, pairs = named(data), ["-".join(pair) for pair in PAIRS]
    assert [ours[f"{pair} alpha coherence"] for pair in pairs] == pytest.approx(
        (coherency.get_data() ** 2).mean(axis=1)
    )
    assert [ours[f"{pair} alpha phase-lag index"] for pair in pairs] == pytest.approx(
        phase_lag.get_data().mean(axis=1)
    )


def test_a_sine_has_its_known_power_and_moments(data):
    sine = data.copy()
    sine[CHANNELS.index("Cz")] = 10 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    ours = named(sine)
    assert ours["Cz alpha power"] == pytest.approx(50, rel=1e-3)
    assert ours["Cz theta power"] < 1e-3
    assert ours["Cz RMS"] == pytest.approx(np.sqrt(50))
    assert ours["Cz kurtosis"] == pytest.approx(-1.5)


def test_a_missing_channel_gives_zeros_and_no_nan(data):
    padded = data.copy()
    padded[CHANNELS.index("Fp1")] = 0
    ours = named(padded)
    assert np.isfinite(list(ours.values())).all()
    assert {value for name, value in ours.items() if name.startswith("Fp1")} == {0}


def test_the_benchmark_compares_equal_values():
    assert benchmark(repeats=1)["features_max_relative_difference"] < 1e-9
