"""The bundle's Xtensa and RISC-V code, run under QEMU, against the twin."""

from array import array
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from eegscreen import twin
from eegscreen.deploy.bundle import FOLDER, make_bundle
from eegscreen.errors import InputError, KitError
from eegscreen.frontend import front_end_on
from eegscreen.model import REFERENCE_FOLDER, load_model
from eegscreen.scoring import read_counts
from eegscreen.simulator.qemu import Firmware
from eegscreen.simulator.runtime import DEVICE_FOLDER
from eegscreen.twin.features import extract
from eegscreen_codegen import compile_mpy
from eegscreen_device import constants as c
from support.qemu import emulated, require_qemu
from support.signals import counts, eeg

N = np.arange(3 * c.SFREQ)
FULL_SCALE = [
    *(np.where(N % period < period / 2, 4095, 0) for period in (2, 4, 8, 25.6, 512)),
    *(np.where(N == 255, height, 0) for height in (2000, 3000, 4095)),
    np.where(N == 256, 0, 4095),
    np.where(abs(N - 256) < 128, 4095, 0),
    np.random.default_rng(0).integers(0, 2, len(N)) * 4095,
]


@pytest.fixture(scope="module")
def reference():
    return load_model(REFERENCE_FOLDER)


@pytest.fixture(scope="module", params=["esp32", "esp32-c3"])
def bundle(request, reference):
    return make_bundle(reference, board=request.param)


@pytest.fixture(scope="module")
def firmware(bundle):
    with emulated(bundle.board.march) as cpu:
        yield Firmware(cpu, bundle)


@pytest.fixture
def checked(firmware, monkeypatch):
    monkeypatch.setattr(firmware.modules, "checked", True)


def assert_same(firmware, model, signal):
    """Returns how many epochs the forest scored."""
    run, parts = firmware.replay(signal), [twin.analyse(signal, firmware.clip)]
    assert run.outcome == twin.outcome(model, parts)
    assert run.epochs == twin.gather(parts).epochs(model.classifier.spec).tolist()
    scores = model.classifier.forest.scores(np.array(run.epochs)) if run.epochs else []
    assert [firmware.model.score(row) for row in run.epochs] == list(scores)
    return len(run.epochs)


def assert_same_power(firmware, signal):
    """The gate drops a full-scale segment, so an outcome says nothing of its spectrum."""
    gate = firmware.modules["eegscreen_device.gate"].Gate()
    gate.judge(array("H", signal[: c.SEGMENT].tolist()), 0)
    low, high = np.array(gate.power, dtype=np.int64).reshape(-1, 2).T
    assert (low + (high << 28)).tolist() == twin.analyse(signal, firmware.clip).power[0].tolist()


@pytest.mark.parametrize("step", [30, pytest.param(1, marks=pytest.mark.sweep)])
@pytest.mark.parametrize(
    ("files", "channel"),
    [
        ("semmelweis/**/*.edf", "Fp1"),
        ("moscow/**/*.eea", "F7"),
        ("eegmat/**/*.edf", "Fp1"),
        ("muse/**/*.edf", "Fp1-TP9"),
    ],
    ids=["semmelweis", "moscow", "eegmat", "muse"],
)
def test_real_recordings_give_the_twins_integers(
    firmware, bundle, reference, shared, files, channel, step
):
    reading = {"channel": channel, "front_end": front_end_on(bundle.board)}
    paths = sorted((shared / "data").glob(files))[::step]
    signals = [read_counts(path, reference, **reading).counts for path in paths]
    assert sum(assert_same(firmware, reference, signal) for signal in signals) > len(signals) / 2


def test_full_scale_signals_give_the_twins_integers(checked, firmware, reference):
    for signal in FULL_SCALE:
        assert_same_power(firmware, signal)
        assert_same(firmware, reference, signal)


def test_the_loudest_signals_that_do_not_clip_give_the_twins_integers(checked, firmware, reference):
    noise = np.random.default_rng(0).uniform(-1, 1, 10 * c.SFREQ)
    hums = [0.9 * np.sin(2 * np.pi * hz * N / c.SFREQ) + 0.1 * noise[N] for hz in (50.2, 59.9)]
    shapes = [np.sign(noise), *hums, *(signal / 2047.5 - 1 for signal in FULL_SCALE)]
    signals = [np.interp(shape, (-1, 1), firmware.clip).astype(int) for shape in shapes]
    assert sum(assert_same(firmware, reference, signal) for signal in signals)


@pytest.mark.parametrize("smooth", [0, 2])
@pytest.mark.parametrize("band", [(0.5, 45), (1, 20), (43, 45)])
def test_features_of_the_most_uneven_spectra_stay_within_32_bits(firmware, band, smooth):
    spec = twin.FeatureSpec.for_band(band, smooth=smooth)
    settings = {name.upper(): value for name, value in vars(spec).items()}
    extractor = firmware.modules["eegscreen_device.features"].Extractor(SimpleNamespace(**settings))
    bins, most = np.arange(c.BINS), 2**58  # what the longest session can sum to
    edges = (spec.first_bin, spec.end_bin - 1)
    spectra = [0 * bins, *(np.where(bins == k, most, 0) for k in edges)]
    spectra.append(np.where(2 * bins > sum(edges), most // c.BINS, 1))
    spectra.append(np.random.default_rng(0).integers(2**50, size=c.BINS) >> bins % 50)
    for spectrum in spectra:
        words = np.column_stack([spectrum % 2**28, spectrum >> 28]).ravel()
        found = array("i", [0] * extractor.count)
        extractor.extract(array("i", words.tolist()), found)
        assert list(found) == extract(spectrum[None], spec)[0].tolist()


@pytest.mark.parametrize(
    ("module", "exact", "overflowing"),
    [
        ("features", "(low * low) >> 14", "(low * low * 16) >> 18"),
        ("fft", "(x * c1 + y * s1 + 4096) >> 13", "((x * c1 + y * s1 + 4096) * 64) >> 19"),
    ],
    ids=["features", "fft"],
)
def test_a_kernel_that_is_right_only_with_64_bits_fails(
    firmware, bundle, reference, module, exact, overflowing
):
    signal = counts(eeg(12))
    assert assert_same(firmware, reference, signal)
    source = (DEVICE_FOLDER / f"{module}.py").read_text()
    assert exact in source
    march, changed = bundle.board.march, source.replace(exact, overflowing)
    files = {
        **bundle.files,
        f"{FOLDER}/eegscreen_device/{module}.mpy": compile_mpy(changed, module, march=march),
    }
    with emulated(march) as cpu:
        broken = Firmware(cpu, replace(bundle, files=files))
        with pytest.raises(AssertionError):
            assert_same(broken, reference, signal)
        broken.modules.checked = True
        with pytest.raises(KitError, match=rf"{module}\.\w+ differs from its source"):
            broken.replay(signal)


def test_a_bundle_for_the_other_processor_is_refused(reference):
    with emulated("rv32imc") as cpu, pytest.raises(InputError, match="holds xtensawin code"):
        Firmware(cpu, make_bundle(reference))


@pytest.mark.parametrize(("suite", "march"), [("xtensa", "xtensawin"), ("rv32", "rv32imc")])
def test_the_reference_bundle_keeps_to_its_instruction_budget(cli, suite, march):
    require_qemu(march)
    (figures,) = cli("bench", "--suite", suite, "--json").json
    assert figures["kernels_not_run"] == []
    assert 0 < figures["viper_forest_instructions"] <= 3_100
    assert 0 < figures["forest_instructions"] <= 4_500
    assert 0 < figures["fft_instructions"] <= 100_000
    assert 0 < figures["features_instructions"] <= 40_000
    assert figures["longest_call_instructions"] <= 60_000, figures["longest_call"]
