"""Each known layout: generated from its description, and as real files have it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegscreen.recordings import ReadOptions, channel_names
from eegscreen.recordings.devices import DEVICES
from eegscreen.recordings.formats import open_source
from support import device_files as files
from support.device_files import COUNTS, EEG, INDEX, SAMPLES, N
from support.recording_files import Channel, gaps, read, refusal, table, wave, write_edf, write_text


@pytest.fixture
def saved(tmp_path):
    return lambda text: write_text(tmp_path / "person.txt", text)


def test_every_layout_has_a_sample():
    readable = {device.name for device in DEVICES} - {"EmotivPRO CSV of other streams"}
    assert readable == {sample.layout for sample in SAMPLES.values()}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_layout_gives_its_name_channels_rate_unit_and_samples(saved, name):
    sample = SAMPLES[name]
    path, channels = saved(sample.text), sample.channels.split(",")
    assert open_source(path, ReadOptions()).format == sample.layout
    assert list(channel_names(path)) == channels
    if sample.needs_rate:
        assert "--rate" in refusal(path, channels[-1])
    signal = read(path, channels[-1], rate=sample.sfreq if sample.needs_rate else None)
    assert (signal.sfreq, signal.stored_unit) == (sample.sfreq, sample.unit)
    assert_allclose(signal.data, sample.data, atol=0.11 if sample.unit else 1e-9)


@pytest.mark.parametrize("name", ["GUI 2", "SD card", "BrainFlow, Ganglion", "OpenSignals"])
def test_rows_that_a_devices_index_skips_are_a_gap(saved, name):
    sample, lines = SAMPLES[name], SAMPLES[name].text.splitlines(keepends=True)
    path = saved("".join(lines[:501] + lines[511:]))
    data = read(path, sample.channels.split(",")[-1], rate=sample.sfreq).data
    assert ([length for _, length in gaps(data)], len(data)) == ([10], N)


@pytest.mark.parametrize(
    ("name", "alias"), [("Muse app", "TP10"), ("GUI 5", "Ch1"), ("OpenSignals", "A2")]
)
def test_a_column_also_answers_to_its_electrode_or_its_number_on_the_board(saved, name, alias):
    assert_allclose(read(saved(SAMPLES[name].text), alias).data, SAMPLES[name].data, atol=1e-6)


def test_a_muses_channels_are_measured_against_the_middle_of_the_forehead(saved):
    signal = read(saved(SAMPLES["muse-lsl"].text), "AF7-Fpz")
    assert (signal.reference, signal.data.tolist()) == ("Fpz", EEG.tolist())


def test_another_sensors_port_must_be_asked_for_and_a_digital_line_is_no_electrode(saved):
    path = saved(files.opensignals({"A1": "ECGBIT"}))
    assert "A1 (ECGBIT)" in refusal(path, None)
    assert_array_equal(read(path, "A1").data, COUNTS)
    assert 'no channel "O1"' in refusal(path, "O1")
    assert "second line" in refusal(saved(SAMPLES["OpenSignals"].text.replace("{", "")))


@pytest.mark.parametrize("zeros", ["0.0" + ",0.0" * 9, "0" + ", 0.00" * 7 + ", 10:00:00.000, 0"])
def test_the_row_of_zeros_that_opens_an_openbci_stream_is_no_sample(saved, zeros):
    text = SAMPLES["GUI 4, Ganglion"].text.replace("Accel\n", f"Accel\n{zeros}\n")
    assert_array_equal(read(saved(text), "Ch4").data, EEG)


def test_a_restart_on_the_sd_card_is_a_gap_and_its_unused_blocks_are_no_data(saved):
    text = files.sd_card(8).partition("\n%STOP")[0] + "\0" * 200_000
    lines = text.splitlines(keepends=True)
    lines.insert(2 + 512, "%STOP AT\n000025BD\n%START AT\n0000315A\n")
    data = read(saved("".join(lines)), "Ch8", rate=250).data
    assert ([start for start, _ in gaps(data)], np.isfinite(data).sum()) == ([512], N - 1)


def test_samples_that_emotiv_interpolated_are_a_gap(saved):
    text = files.emotiv_pro(interpolated=(INDEX // 10 == 30) * 1.0)
    assert gaps(read(saved(text), "AF3").data) == [(300, 10)]


def test_emotivs_edf_offers_only_its_electrodes_and_shows_the_same_gaps(tmp_path):
    keep = np.r_[0:600, 612 : 612 + 424]
    columns = {"COUNTER": keep % 128, "INTERPOLATED": keep // 10 == 30, "AF3": wave(0, 1024)}
    columns |= {"RAW_CQ": wave(1, 1024), "GYROX": wave(2, 1024), "MarkerIndex": keep // 500}
    path = write_edf(tmp_path / "a.edf", *(Channel(n, x, 128) for n, x in columns.items()))
    assert channel_names(path) == ("AF3",)
    assert gaps(read(path, None).data) == [(300, 10), (600, 12)]


def test_band_powers_and_counters_never_stand_in_for_eeg(saved):
    path = saved(table({"lowAlpha": EEG, "AF3_theta": EEG[::-1], "CQ_AF3": COUNTS}))
    assert "nothing in it looks like raw EEG" in refusal(path, None, rate=256)


@pytest.mark.parametrize("line", ["raw:{},envelope:7", "raw:{}, state:idle", "raw:{} mV:3 on:yes"])
def test_a_sketchs_names_may_look_like_units_and_its_values_may_be_words(saved, line):
    text = files.serial(lambda i, x: line.format(x))
    assert_array_equal(read(saved(text), "raw", rate=256).data, COUNTS)


def test_a_garbled_line_from_a_sketch_is_a_gap(saved):
    text = files.serial(lambda i, x: "EEG:5EEG:4?" if i == 700 else f"EEG:{x}")
    assert gaps(read(saved(text), None, rate=256).data) == [(700, 1)]


@pytest.mark.parametrize("rate", [None, 256])
def test_mind_monitors_summary_is_refused_as_no_raw_eeg(saved, rate):
    slow = {"TimeStamp": files.clock(INDEX[:90] / 2), "Delta_AF7": EEG[:90]}
    for columns in (slow, slow | {"RAW_AF7": EEG[:90]}):
        message = refusal(saved(table(columns)), "AF7", rate=rate)
        assert "no raw EEG" in message
        assert "recording interval" in message


def test_a_devices_usual_rate_settles_unclear_stamps_but_not_against_them(saved):
    def muse(seconds):
        return saved(table({"timestamps": 1.7e9 + seconds, "TP9": EEG, "AF7": EEG}))

    on_and_off = (INDEX + INDEX // 200 * 200) / 256
    assert read(muse(on_and_off), "AF7").sfreq == 256
    assert "--rate" in refusal(saved(table({"time": on_and_off, "Fp1": EEG})))
    assert read(muse(INDEX / 128), "AF7").sfreq == 128


def test_chords_keeps_its_unknown_scale_beside_a_column_of_notes_and_takes_no_timed_table(saved):
    columns = {"Channel1": EEG / 512, "Counter": files.INDEX % 256}
    assert not read(saved(table(columns | {"Notes": [None] * len(EEG)})), rate=500).scale_known
    timed = read(saved(table(columns | {"Channel1": EEG, "Time": files.INDEX / 250})))
    assert (timed.sfreq, timed.scale_known) == (250, True)


def test_settings_above_a_table_are_not_taken_for_a_sketchs_output(saved):
    settings = "".join(f"gain {i}: 24\n" for i in range(30))
    assert_array_equal(read(saved(settings + table({"Fp1": EEG})), rate=256).data, EEG)


# The layouts of real files: flags, the layout, the rate, the seconds of signal and the gaps.
REAL = {
    "pauses_a_muselsl.csv": ("--channel AF7", "muse-lsl", 256, 30, 9),
    "bursts_a_neurosky.csv": ("--rate 512 --channel eegRawValue", "NeuroSky", 512, 20, 0),
    "mixed_rows_a_muse_app.csv": ("--channel eeg_2", "Muse app", 256, 18, 0),
    "mixed_rows_b_mind_monitor.csv": ("--channel AF7", "Mind Monitor", 256, 20, 0),
    "openbci_old_a_cyton_v3.txt": ("--channel Ch1", "OpenBCI GUI", 250, 18, 0),
    "openbci_zero_row_a.txt": ("--channel Ch1", "OpenBCI GUI", 200, 18, 0),
    "openbci_sd_a.txt": ("--rate 250 --channel Ch1", "OpenBCI SD", 250, 18, 0),
    "opensignals_a.txt": ("", "OpenSignals", 1000, 20, 0),
    "emotiv_labels_a.csv": ("--channel AF3", "Emotiv", 128, 20, 0),
    "serial_plotter_a.txt": ("--rate 256", "Arduino", 256, 20, 0),
    "chords_web_a.csv": ("--rate 500", "Chords", 500, 20, 0),
    "spike_recorder_a.wav": ("", "WAV", 10_000, 18, 0),
    "mains_a.csv": ("", "text", 250, 20, 0),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_layout_gives_the_result_of_its_clean_twin(cli, shared, name):
    flags, layout, sfreq, seconds, breaks = REAL[name]
    path, flags = shared / "device-files" / name, flags.split()
    twin = path.parent / "clean" / f"{path.stem}.csv"
    named = dict(zip(flags[::2], flags[1::2], strict=True))
    signal = read(path, named.get("--channel"), rate=sfreq if "--rate" in named else None)
    assert open_source(path, ReadOptions()).format.startswith(layout)
    assert (signal.sfreq, len(gaps(signal.data))) == (sfreq, breaks)
    assert np.isfinite(signal.data).sum() == seconds * sfreq
    unscaled = ("--unit", "counts") * (layout in ("Chords", "WAV"))
    [expected] = cli("predict", twin, "--json", *unscaled).json
    [result] = cli("predict", path, "--json", *flags).json
    assert expected["probability"] is not None
    assert result["probability"] == pytest.approx(expected["probability"], abs=0.02)


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("bursts_a_neurosky.csv", "eegRawValue"),
        ("opensignals_a.txt", "A4"),
        ("openbci_old_a_cyton_v3.txt", files.numbered(8)),
    ],
)
def test_inspect_names_the_layout_and_examines_no_status_column(cli, shared, name, channels):
    [found] = cli("inspect", shared / "device-files" / name, "--json").json
    assert found["format"].startswith(REAL[name][1])
    assert (found["channels"], found["channel"]) == (channels.split(","), channels.split(",")[0])


@pytest.mark.parametrize(
    ("name", "cause"),
    [("once_a_second_a.csv", "recording interval"), ("NK000001.EEG", "Nihon Kohden")],
)
def test_a_real_file_with_no_signal_is_refused_as_what_it_is(shared, name, cause):
    assert cause in refusal(shared / "device-files" / name, "AF7")


@pytest.mark.parametrize("line", ["raw={},env=3", "raw:{},env:3,OK", "raw: {} ok"])
def test_a_sketch_may_print_equals_signs_or_end_each_line_with_a_word(tmp_path, line):
    counts = np.round(wave(0, 300) + 500)
    path = write_text(tmp_path / "a.txt", "".join(line.format(int(n)) + "\n" for n in counts))
    assert np.array_equal(read(path, "raw", rate=256).data, counts)


def test_a_lone_band_power_is_never_taken_for_the_eeg(tmp_path):
    path = write_text(tmp_path / "a.csv", "AF3/alpha\n" + "\n".join(map(str, wave(0) ** 2)))
    assert "raw EEG" in refusal(path, None, rate=128)
