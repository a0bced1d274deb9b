"""Damaged input gives a result or an InputError: no other exception, and no warning."""

import os
import random
from collections import Counter

import numpy as np
import pytest
from scipy.io import wavfile

from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.recordings import ReadOptions, read_signal
from support import binary_files
from support.cohort_trees import touch
from support.device_files import SAMPLES
from support.recording_files import Channel, openbci_text, table, wave, write_edf, write_interrupted

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("EEGSCREEN_FUZZ_ROUNDS", "150"))
FEW_AND_ALL = pytest.mark.parametrize("rounds", [20, pytest.param(ROUNDS, marks=pytest.mark.sweep)])
DATA = wave(0, 40)
TEXTS = [
    table({"time": np.arange(40) / 256, "Fp1": DATA, "Fp2": DATA[::-1]}),
    table({"t (ms)": np.arange(40) // 4 * 16, "Fp1": DATA}, delimiter=";").replace(".", ","),
    table({"Counter": np.arange(40) % 16, "Channel1": (DATA + 512).astype(int)}),
    table({"Time": [f"10:00:{i / 250:06.3f}" for i in range(40)], "Fp1": DATA}, delimiter=" "),
    table({"": DATA}, header=False),
    openbci_text(DATA[:12]),
]
MANIFEST = "file,subject,label,age,rate,unit\na.edf,P1,SZ,30,256,uV\nr\\b.edf,P2,HC,41,,\n"
PIECES = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#%,-./0:;\\e|~\xb5\xff'),
    *b"NaN 1e999 1e308 -1e-320 99999999999999999999 .. C:\\ \xef\xbb\xbf \xff\xfe sep=;".split(),
    *(text.encode() for text in ("²", "٣", "１", "\u2028", "x" * 300, "9" * 5000, "\n" * 40)),
]


def mutate(content, rng, reach=None):
    content = bytearray(content)
    for _ in range(rng.choice((1, 1, 2, 4, 12))):
        at = rng.randrange(min(len(content), reach or rng.choice((60, len(content)))) + 1)
        piece, action = rng.choice(PIECES), 0 if reach else rng.randrange(6)
        if action == 0:
            content[at : at + len(piece[:8])] = piece[:8]
        elif action == 1:
            content[at:at] = piece
        elif action == 2:
            del content[at : at + rng.choice((1, 10, len(content)))]
        elif action == 3 and content[at : at + 1]:
            content = content.replace(content[at : at + 1], piece[:8])
        else:
            lines = content.split(b"\n")
            lines.insert(rng.randrange(len(lines)), rng.choice(lines))
            content = bytearray(b"\n").join(lines[:: rng.choice((1, 1, 1, -1))])
    return bytes(content)


def outcomes(path, original, attempt, rounds, reach=None):
    seen = Counter()
    for seed in range(rounds):
        rng = random.Random(seed)
        path.write_bytes(mutate(original, rng, reach))
        try:
            attempt(rng)
            seen["read"] += 1
        except InputError as error:
            seen["refused" if path.name in str(error) else f"no file named in: {error}"] += 1
        except Exception as error:
            error.add_note(f"seed {seed}: {path.read_bytes()[:400]}")
            raise
    return set(seen)


def read_sanely(path, rng):
    options = ReadOptions(rate=rng.choice((None, 256)))
    signal = read_signal(path, None, options, default_channel="Fp1")
    assert 0 < signal.sfreq < np.inf
    assert len(signal.data)
    assert not np.isinf(signal.data).any()


@FEW_AND_ALL
@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_damaged_text_is_read_or_refused(tmp_path, rounds, text):
    path = tmp_path / "fuzzed.csv"
    original = text.replace("EXG Channel 0", "Fp1").encode()
    assert outcomes(path, original, lambda rng: read_sanely(path, rng), rounds) == {
        "read",
        "refused",
    }


@FEW_AND_ALL
@pytest.mark.parametrize("interrupted", [False, True])
def test_a_damaged_edf_header_is_read_or_refused(tmp_path, rounds, interrupted):
    path, data = tmp_path / "fuzzed.edf", wave(0, 512)
    write_interrupted(path, data, (0, 3)) if interrupted else write_edf(path, Channel("Fp1", data))
    found = outcomes(path, path.read_bytes(), lambda rng: read_sanely(path, rng), rounds, reach=800)
    assert found == {"read", "refused"}


TWO = {"Fp2": wave(0, 500), "Fp1": wave(1, 500)}
BINARY = {
    "wav": (44, lambda path: wavfile.write(path, 250, TWO["Fp1"].astype(np.int16))),
    "npy": (128, lambda path: np.save(path, TWO["Fp1"])),
    "dat": (400, lambda path: binary_files.write_bci2000(path, TWO, 250)),
    "cnt": (1050, lambda path: binary_files.write_neuroscan(path, TWO, 250, stated_samples=0)),
    "xdf": (500, lambda path: binary_files.write_xdf(path, ("EEG", 250, TWO, np.r_[:2:0.004]))),
}


@FEW_AND_ALL
@pytest.mark.parametrize("ending", BINARY)
def test_a_damaged_header_of_another_format_is_read_or_refused(tmp_path, rounds, ending):
    path, (reach, write) = tmp_path / f"fuzzed.{ending}", BINARY[ending]
    write(path)
    found = outcomes(path, path.read_bytes(), lambda rng: read_sanely(path, rng), rounds, reach)
    assert found <= {"read", "refused"}


@FEW_AND_ALL
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_damaged_manifest_is_read_or_refused(tmp_path, rounds, delimiter):
    path = touch(tmp_path, "a.edf", "r/b.edf") / "fuzzed.csv"

    def load(_):
        assert all(e.path.exists() and e.label in (0, 1) for e in load_cohort(path).entries)

    assert outcomes(path, MANIFEST.replace(",", delimiter).encode(), load, rounds) == {
        "read",
        "refused",
    }


@pytest.mark.parametrize("rounds", [1, pytest.param(ROUNDS // 6, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_device_file_is_read_or_refused(tmp_path, rounds, name):
    path, sample = tmp_path / "fuzzed.txt", SAMPLES[name]
    original = "".join(sample.text.splitlines(keepends=True)[:40]).encode()

    def attempt(rng):
        options = ReadOptions(rate=rng.choice((None, sample.sfreq)))
        assert len(read_signal(path, sample.channels.split(",")[-1], options).data)

    assert outcomes(path, original, attempt, rounds) <= {"read", "refused"}
