"""What happens to uploaded files, over HTTP."""

import numpy as np
import pybv
import pytest
from scipy.io import savemat

from eegscreen.synthetic import synthetic_eeg
from eegscreen.web.uploads import MAX_FILES

NUMBERS = ("verdict", "probability", "uncertain_zone", "bands", "clean_seconds", "explanation")


def send(api, files, path="score", **fields):
    """`files` holds paths, or pairs of a name and its content."""
    pairs = [file if isinstance(file, tuple) else (file.name, file.read_bytes()) for file in files]
    return api.post(path, files=[("files", pair) for pair in pairs], data=fields)


def assert_equal(response, expected):
    assert response.status_code == 200, response.text
    sheet = response.json()
    del sheet["explanation"]["strongest"], sheet["explanation"]["exact"]
    assert {key: sheet[key] for key in NUMBERS} == {key: expected[key] for key in NUMBERS}


def write_brainvision(folder, name, seed):
    volts = synthetic_eeg(np.random.default_rng(seed), seconds=30)[None] * 1e-6
    pybv.write_brainvision(
        data=volts, sfreq=256, ch_names=["Fp1"], fname_base=name, folder_out=folder
    )
    return [folder / f"{name}.{suffix}" for suffix in ("eeg", "vhdr", "vmrk")]


def write_eeglab(header, data):
    microvolts = synthetic_eeg(np.random.default_rng(3), seconds=30)
    microvolts.astype("<f4").tofile(header.parent / data)
    sizes = {"nbchan": 1, "pnts": len(microvolts), "trials": 1, "srate": 256.0, "xmin": 0.0}
    labels = np.array([("Fp1",)], dtype=[("labels", object)])
    fields = {"data": data, "chanlocs": labels, "event": np.zeros(0), **sizes}
    savemat(header, {"EEG": fields}, appendmat=False)


def test_brainvision_and_eeglab_files_make_up_their_recordings(api, tmp_path, predict, scratch):
    files = [*write_brainvision(tmp_path, "a", 1), *write_brainvision(tmp_path, "b", 2)]
    write_eeglab(tmp_path / "c.set", "c.fdt")
    response = send(api, [*files, tmp_path / "c.fdt", tmp_path / "c.set"])
    headers = ["a.vhdr", "b.vhdr", "c.set"]
    assert_equal(response, *predict(*(tmp_path / name for name in headers), "--pool"))
    assert [one["file"] for one in response.json()["each"]] == headers
    assert not list(scratch.iterdir())


def test_header_without_its_data_asks_for_it(api, tmp_path, scratch):
    response = send(api, write_brainvision(tmp_path, "a", 1)[1:])
    assert response.status_code == 400
    assert response.json()["message"].startswith("a.vhdr needs a.eeg")
    assert "together" in response.json()["message"]
    assert not list(scratch.iterdir())


def test_header_cannot_have_a_file_scored_that_was_not_uploaded(api, tmp_path):
    write_eeglab(tmp_path / "c.set", str(tmp_path / "private.fdt"))
    response = send(api, [tmp_path / "c.set"])
    assert response.status_code == 400
    assert response.json()["message"].startswith("c.set ")


def test_any_file_name_stays_a_name(api, recording, scratch, tmp_path, predict):
    [expected] = predict(recording)
    outside = str(tmp_path / "out.edf")
    for name in ["../../out.edf", outside, "..", "é" * 300 + ".edf", "nul.edf", "--rate.edf"]:
        response = send(api, [(name, recording.read_bytes())])
        assert_equal(response, expected)
        assert response.json()["subject"] == name
    assert list(tmp_path.rglob("*")) == [scratch]


def test_recordings_with_one_name_are_both_pooled(api, manifest, predict):
    files = sorted(manifest.parent.glob("*.edf"))[0:3:2]
    response = send(api, [("Phase 1.edf", file.read_bytes()) for file in files])
    assert_equal(response, *predict(*files, "--pool"))


def test_table_in_volts_asks_for_its_unit(api, tmp_path, predict):
    table = tmp_path / "volts.csv"
    np.savetxt(table, synthetic_eeg(np.random.default_rng(1)) * 1e-6, header="Fp1", comments="")
    question = send(api, [table], rate=256).json()
    assert question["ask"] == "unit"
    assert "--" not in question["message"]
    answered = send(api, [table], rate=256, unit="V")
    assert_equal(answered, *predict(table, "--rate", 256, "--unit", "V"))


@pytest.mark.parametrize(
    ("copies", "path", "fields", "words"),
    [
        (0, "score", {}, "Check files"),
        (MAX_FILES + 1, "score", {}, f"at most {MAX_FILES} files"),
        (1, "score", {"rate": "fast"}, "Check rate"),
        (1, "score", {"rate": "nan"}, "out of range"),
        (1, "score", {"channel": "Cz"}, 'person.edf has no channel "Cz"'),
        (2, "kit/virtual", {}, "plays one recording"),
        (1, "kit/virtual", {"speed": "0"}, "Check speed"),
    ],
)
def test_bad_request_gets_one_plain_message(api, recording, scratch, copies, path, fields, words):
    response = send(api, [recording] * copies, path, **fields)
    assert response.status_code == 400
    assert words in response.json()["message"]
    assert str(scratch) not in response.text
    assert not list(scratch.iterdir())
