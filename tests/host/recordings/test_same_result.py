"""One signal, saved in each format and spelling, through `predict`."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from eegscreen.synthetic import synthetic_eeg
from support.recording_files import (
    Channel,
    openbci_text,
    table,
    write_edf,
    write_interrupted,
    write_text,
    write_with_mne,
    write_workbook,
)

SECONDS = 30
TIME = np.arange(SECONDS * 256) / 256


def as_edf(label, unit="uV", microvolts=1):
    return lambda path, x: write_edf(path, Channel(label, x / microvolts, unit=unit))


def as_text(columns, encoding="utf-8"):
    return lambda path, x: write_text(path, columns(x.round(3)), encoding)


def as_mne(path, x):
    return write_with_mne(path, {"Fp1": x, "O1": x[::-1]})


def as_difference(path, x):
    return write_edf(path, Channel("EEG FP1-LE", x + x[::-1]), Channel("EEG FP2-LE", x[::-1]))


def as_eea(path, x):
    """As the first channel, at 128 Hz and in no known unit; its second half is left empty."""
    values = np.r_[resample_poly(x, 1, 2) * 17, np.full(16 * 7680 - len(x) // 2, np.nan)]
    return write_text(path, "\n".join(f"{value:.2f}" for value in values))


# The file's name, how it is written, and the flags that it needs.
SAVINGS = [
    ("upper.edf", as_edf("FP1"), ""),
    ("contec.edf", as_edf("Fp1[1]", "µV"), ""),
    ("discovery.edf", as_edf("EEG Fp1-LE", "mV", 1e3), ""),
    ("clinical.edf", as_edf("EEG FP1-REF", "V", 1e6), ""),
    ("blank-unit.edf", as_edf("Fp1.", "", 0.01), ""),
    ("difference.edf", as_difference, "--channel Fp1-Fp2"),
    ("plus.edf", lambda path, x: write_interrupted(path, x, range(SECONDS)), ""),
    ("fast.edf", lambda p, x: write_edf(p, Channel("Fp1", resample_poly(x, 125, 64), 500)), ""),
    ("biosemi.bdf", as_edf("Fp1"), ""),
    ("vision.vhdr", as_mne, ""),
    ("eeglab.set", as_mne, ""),
    ("mne.fif", as_mne, ""),
    ("moscow.eea", as_eea, "--channel F7"),
    ("plain.csv", as_text(lambda x: table({"Fp1": x})), "--rate 256"),
    ("volts.csv", as_text(lambda x: table({"t": TIME, "Fp1": x / 1e6})), "--unit V"),
    ("muse.csv", as_text(lambda x: table({"timestamps": (1.7e9 + TIME).round(3), "Fp1": x})), ""),
    (
        "excel.txt",
        as_text(
            lambda x: table({"ms": TIME * 1e3, "fp1": x}, delimiter=";").replace(".", ","), "utf-16"
        ),
        "",
    ),
    (
        "chords.csv",
        as_text(
            lambda x: table(
                {"Counter": np.arange(len(x)) % 256, "Channel1": (8192 + 9 * x).astype(int)}
            )
        ),
        "--rate 256",
    ),
    (
        "openbci.txt",
        as_text(lambda x: openbci_text(x, sfreq=256).replace("EXG Channel 0", "Ch1")),
        "--channel Ch1",
    ),
    ("book.xlsx", lambda p, x: write_workbook(p, eeg=[["Fp1"], *zip(x.tolist())]), "--rate 256"),
]


@pytest.fixture(scope="module")
def signal():
    """Between the classes, where the probability is most easily moved."""
    return synthetic_eeg(np.random.default_rng(3), patient=True, seconds=SECONDS, effect=0.5)


@pytest.mark.parametrize(("name", "write", "flags"), SAVINGS, ids=[saving[0] for saving in SAVINGS])
def test_each_saving_gives_the_result_of_a_clean_edf(
    tmp_path, cli, model_dir, signal, name, write, flags
):
    clean = write_edf(tmp_path / "clean.edf", Channel("Fp1", signal))
    [expected] = cli("predict", clean, "--model", model_dir, "--json").json
    path = write(tmp_path / name, signal)
    [result] = cli("predict", path, "--model", model_dir, "--json", *flags.split()).json
    assert 0.05 < expected["probability"] < 0.95
    assert result["verdict"] == expected["verdict"]
    assert result["probability"] == pytest.approx(expected["probability"], abs=0.02)


def test_no_segment_spans_a_gap(tmp_path, cli, model_dir, signal):
    """With a pause after every second, the 30 s hold no 2 s segment at all."""
    path = write_interrupted(tmp_path / "a.edf", signal, np.arange(SECONDS) * 1.01)
    [result] = cli("predict", path, "--model", model_dir, "--json").json
    assert (result["reason"], result["clean_seconds"]) == ("samples_lost", 0)


def test_a_rate_too_low_for_the_band_is_refused(tmp_path, cli, model_dir, signal):
    path = write_edf(tmp_path / "a.edf", Channel("Fp1", signal[::8], 32))
    run = cli("predict", path, "--model", model_dir)
    assert run.code == 2
    assert "32 Hz, too low" in run.err
