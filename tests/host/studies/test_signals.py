import shutil

import numpy as np
import pytest

from eegscreen.cohorts import load_cohort
from eegscreen.recordings import Recording
from eegscreen.studies import signals
from eegscreen.studies.cohort import cohort_warnings, join_duplicates
from support.study_cohorts import MONTAGE, write_cohort


def recording(data, sfreq):
    return Recording(data=np.atleast_2d(data), sfreq=sfreq, ch_names=("Fp1",))


def test_the_longest_stretch_avoids_a_gap_and_a_flat_end():
    data = np.arange(1000.0)
    data[200], data[800:] = np.nan, -1
    assert signals.longest_stretch(recording(data, 100)).data[0].tolist() == list(range(201, 800))


@pytest.mark.parametrize("sfreq", [128, 200, 500])
def test_filtering_keeps_alpha_in_phase_and_drops_hum_and_offset(sfreq):
    times = np.arange(20 * sfreq) / sfreq
    given = np.sin(2 * np.pi * 10 * times) + 10 * np.sin(2 * np.pi * 50 * times) + 300
    filtered = signals.filter_and_resample(recording(given, sfreq), 250)[0]
    alpha = np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    assert filtered[1250:-1250] == pytest.approx(alpha[1250:-1250], abs=0.02)


def test_a_broken_file_is_left_out_by_name(tmp_path):
    entries = load_cohort(write_cohort(tmp_path, people=3, channels=["Fp1"], seconds=4)).entries
    entries[1].path.write_bytes(b"not an EDF")
    measured = signals.measure(entries, signals.reader_of(["Fp1"]), lambda r: r.sfreq)
    assert [entry.subject for entry in measured.entries] == ["p00", "p02"]
    assert measured.notes[0].startswith("Left out p01-rest.edf")


def test_one_signal_under_two_names_becomes_one_family(tmp_path):
    manifest = write_cohort(tmp_path, people=4, channels=MONTAGE[:2])
    shutil.copy(tmp_path / "p00-rest.edf", tmp_path / "p02-rest.edf")
    families = [entry.family for entry in join_duplicates(load_cohort(manifest)).entries]
    assert families[0] == families[2]
    assert len(set(families)) == 3


def test_moscow_carries_the_equipment_warning(shared):
    warnings = cohort_warnings(load_cohort(shared / "data" / "moscow"))
    assert "equipment_confound" in [warning["code"] for warning in warnings]
