"""One person, time that runs on, no wrapped counts and a size that EEG can have."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegscreen.synthetic import synthetic_eeg
from support.recording_files import Channel, gaps, read, refusal, table, write_edf, write_text

N = 3840
INDEX = np.arange(N)
EEG = synthetic_eeg(np.random.default_rng(0), seconds=15).round(2)
COUNTS = np.round(EEG * 4).astype(int)


@pytest.fixture
def saved(tmp_path):
    return lambda columns, **how: write_text(tmp_path / "a.csv", table(columns, **how))


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("Subject ID", INDEX // 1280),
        ("participant", INDEX % 3),
        ("name", np.repeat(["Ada", "Ben", "Cy"], 1280)),
        ("filename", np.repeat(["x.edf", "y.edf", "z.edf"], 1280)),
        ("age", np.repeat([31, 45, 28], 1280)),
        ("who", np.repeat(["sub-01", "sub-02", "sub-03"], 1280)),
        ("source", np.repeat(["h01.edf", "h02.edf", "s01.edf"], 1280)),
        ("id_paciente", INDEX // 1280),
        ("Versuchsperson", INDEX // 1280),
        ("участник", INDEX // 1280),
        ("eeg_id", INDEX // 1280),
    ],
)
def test_several_people_are_refused_by_their_column_and_without_their_names(saved, name, ids):
    message = refusal(saved({name: ids, "Fp1": EEG}), rate=256)
    assert (f'"{name}" has 3 different' in message, "Ada" in message) == (True, False)


def test_people_under_a_column_with_no_name_are_refused(saved):
    people = {"who": 7 + INDEX // 1280, "Fp1": EEG}
    assert "no name has 3" in refusal(saved(people, header=False), None, rate=128)
    trials = {"who": people["who"], "trial": INDEX // 640 % 2, "sample": INDEX % 640, "Fp1": EEG}
    assert "no name has 3" in refusal(saved(trials, header=False), None, rate=128)
    timed = {"time": INDEX / 128} | people
    assert_array_equal(read(saved(timed, header=False), None).data, EEG)


def test_a_column_that_may_tell_of_people_or_of_phases_gets_a_note(saved):
    signal = read(saved({"Fp1": EEG, "y": INDEX // 1920}), rate=128)
    assert_array_equal(signal.data, EEG)
    assert '"y" has 2' in signal.notes[0]
    assert read(saved({"Fp1": EEG, "y": INDEX // 960 % 2}), rate=128).notes == ()


@pytest.mark.parametrize(
    "beside",
    [
        {"subject": ["P1"] * N},
        {"subject": ["P1"] + [None] * (N - 1)},
        {"subject": ["P1"] * (N - 1) + ["Total"]},
        {"id": INDEX},
        {"uid": INDEX * 7919 % 10007},
        {"label": INDEX // 900 % 2},
        {"marker": np.repeat(["S1", "S2", "S3"], 1280)},
        {"record": INDEX},
        {"epoch": INDEX // 32},
        {"counter": INDEX % 256},
        {"counter": INDEX % 1000},
    ],
    ids=lambda beside: next(iter(beside)),
)
def test_a_column_that_tells_of_no_other_person_or_trial_changes_nothing(saved, beside):
    assert_array_equal(read(saved({"Fp1": EEG} | beside), rate=256).data, EEG)


@pytest.mark.parametrize(
    "beside",
    [
        {"trial": INDEX // 768},
        {"Epoch": INDEX // 768},
        {"sample": INDEX % 768},
        {"n_trial": INDEX // 768},
        {"Durchgang": INDEX // 768},
        {"stimulus": [1] * N, "muestra": INDEX % 768},
        {"time": (INDEX % 768 / 256 - 1).round(5)},
        {"stimulus": INDEX // 768 % 2, "sample": INDEX % 768 + 1},
    ],
    ids=lambda beside: " ".join(beside),
)
def test_trials_have_a_gap_at_each_join(saved, beside):
    data = read(saved(beside | {"Fp1": EEG}), rate=256).data
    assert gaps(data) == [(768 * k + k - 1, 1) for k in range(1, 5)]


def test_a_row_of_totals_below_a_column_of_words_is_no_sample(saved):
    path = saved({"subject": ["P1"] * N + ["Total"], "Fp1": [*EEG, EEG.sum()]})
    assert_array_equal(read(path, rate=256).data, EEG)


@pytest.mark.parametrize("length", [1024, 640, 512])
def test_trials_with_no_header_show_by_their_counter(saved, length):
    columns = {"trial": INDEX // length, "sample": INDEX % length, "Fp1": EEG}
    path = saved(columns, header=False)
    assert len(gaps(read(path, None, rate=256).data)) == (N - 1) // length


@pytest.mark.parametrize("keeper", [{"counter": INDEX % 256}, {"time": INDEX / 256}])
def test_rows_that_arrived_late_are_put_back(saved, keeper):
    order = INDEX.copy()
    for at, by in ((100, 1), (255, 1), (900, 3), (2000, 1)):
        order[at : at + by + 1] = np.roll(order[at : at + by + 1], -1)
    signal = read(saved({k: x[order] for k, x in (keeper | {"Fp1": EEG}).items()}), rate=256)
    assert_array_equal(signal.data, EEG)
    assert "out of order" in signal.notes[0]


@pytest.mark.parametrize("keeper", [{"counter": INDEX % 256}, {"time": INDEX / 256}])
@pytest.mark.parametrize("rows", [12, 32])
def test_packets_that_arrived_late_are_put_back(saved, keeper, rows):
    order = INDEX.copy()
    for at in (300, 1200, 2040):
        order[at : at + 2 * rows] = np.roll(order[at : at + 2 * rows], rows)
    signal = read(saved({k: x[order] for k, x in (keeper | {"Fp1": EEG}).items()}), rate=256)
    assert_array_equal(signal.data, EEG)


def test_a_counter_that_starts_again_at_one_has_not_run_out_of_digits(saved):
    assert len(gaps(read(saved({"sample": INDEX % 1024 + 1, "Fp1": EEG}), rate=256).data)) == 3


def test_short_trials_show_by_the_leap_at_each_join(saved):
    shuffled = np.random.default_rng(0).permutation(EEG.reshape(-1, 128)).ravel()
    path = saved({"sample": INDEX % 128, "Fp1": shuffled})
    assert len(gaps(read(path, rate=128).data)) == 29
    assert len(gaps(read(saved({"word": INDEX // 128 % 3, "Fp1": shuffled}), rate=128).data)) == 29
    made_up_time = {"time": INDEX / 128, "trial": INDEX // 128}
    assert len(gaps(read(saved(made_up_time | {"Fp1": shuffled})).data)) == 29
    assert gaps(read(saved(made_up_time | {"Fp1": EEG})).data) == []


def test_channels_one_after_another_are_refused_until_the_column_is_named(saved):
    own = [synthetic_eeg(np.random.default_rng(seed), seconds=15) for seed in range(1, 5)]
    column = {"Fp1": np.concatenate([EEG + 0.7 * x for x in own]).round(2)}
    assert "4 channels" in refusal(saved(column, header=False), None, rate=256)
    assert len(read(saved(column), rate=256).data) == 4 * N
    values = column["Fp1"]
    for columns in ({"0": values}, {"Amplituda": values}, {"": range(4 * N), "value": values}):
        assert "4 channels" in refusal(saved(columns), None, rate=256)
    unrelated = {"Fp1": np.concatenate(own).round(2)}
    assert len(read(saved(unrelated, header=False), None, rate=256).data) == 4 * N


@pytest.mark.parametrize("name", ["ch", "Kanal"])
def test_a_row_for_each_channel_is_refused(saved, name):
    path = saved({"time": INDEX // 2 / 256, name: INDEX % 2, "value": EEG})
    assert "channels in rows" in refusal(path, "value")


@pytest.mark.parametrize("bits", [10, 12, 16, 24, 32])
def test_negative_counts_printed_as_unsigned_are_mended(saved, bits):
    signal = read(saved({"Fp1": COUNTS % 2**bits}), rate=256)
    assert_array_equal(signal.data, COUNTS)
    assert (f"2^{bits}" in signal.notes[0], signal.scale_known) == (True, False)


def test_counts_that_overflow_are_mended(saved):
    data = read(saved({"Fp1": (COUNTS + 32_700).astype(np.int16)}), rate=256).data
    assert_array_equal(np.diff(data), np.diff(COUNTS))


def test_a_garbled_line_hides_no_wrap(saved):
    data = read(saved({"Fp1": np.where(INDEX == 99, 6_553_165_530, COUNTS % 2**16)}), rate=256).data
    assert_array_equal(np.delete(data, 99), np.delete(COUNTS, 99))


def test_counts_that_fill_a_narrow_range_and_overflow_it_are_refused(saved):
    large = np.round(EEG / np.diff(EEG).std() * 35).astype(int)
    assert "wrapped around" in refusal(saved({"Fp1": large.astype(np.int8)}), rate=256)


def test_wrapped_counts_that_cannot_be_mended_are_refused_in_any_format(saved, tmp_path):
    scaled = COUNTS % 2**16 * 0.195
    edf = write_edf(tmp_path / "b.edf", Channel("Fp1", scaled))
    assert "wrapped around" in refusal(edf)
    rounded_by_excel = [f"{count:.2E}" for count in COUNTS % 2**32]
    for values in (scaled, COUNTS.astype(np.uint64), rounded_by_excel):
        assert "wrapped around" in refusal(saved({"Fp1": values}), rate=256)


def test_glitches_clipping_and_a_step_are_no_wrap(saved):
    for values in (
        np.where(INDEX % 400 == 7, 65_535, COUNTS + 500),
        np.clip(COUNTS * 200 + 2048, 0, 4095),
        np.random.default_rng(0).integers(0, 256, N),
        np.round(511.5 + 511.5 * np.sin(2 * np.pi * 60.1 * INDEX / 128)),
        COUNTS + 500 + 3000 * (INDEX > 2000),
    ):
        assert_array_equal(read(saved({"Fp1": values}), rate=256).data, values)


@pytest.mark.parametrize("factor", [15, 1000, 0.001])
def test_a_size_that_eeg_cannot_have_gets_a_note_in_any_format(tmp_path, factor):
    [note] = read(write_edf(tmp_path / "a.edf", Channel("Fp1", EEG * factor))).notes
    assert "--unit counts" in note


def test_drift_and_hum_do_not_count_towards_the_size(saved):
    values = EEG + 20_000 + 2 * INDEX**0.9 + 900 * np.sin(2 * np.pi * 50 * INDEX / 256)
    signal = read(saved({"Fp1": values}), rate=256)
    assert_allclose(signal.data, values)
    assert signal.notes == ()
