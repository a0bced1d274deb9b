"""A study's own folder: its open problems, its withdrawals, and its kits' amplifiers and ADCs."""

import shutil
from dataclasses import replace

import pytest

from eegscreen import __version__
from eegscreen.bids_export import export_bids
from eegscreen.books import amend
from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES
from eegscreen.model import save_model
from eegscreen.reporting.report import report
from eegscreen.scoring import predict
from eegscreen.training import evaluate, train
from support.generated import QUICK, warnings_of
from support.signals import eeg
from support.study_folders import add_session, give_sheet

pytestmark = pytest.mark.usefixtures("brief_checks")


def write_study(folder, front_end, people=12):
    for i in range(people):
        data = eeg(20, 50 + i, patient=i % 2 == 1)
        add_session(folder, i + 1, f"N{i}", data=data, front_end=front_end)
    give_sheet(folder, [{"code": f"N{i}", "label": i % 2} for i in range(people)])
    return folder


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    """Its kit idles at a count where the classic ESP32's ADC would be clipping."""
    high = replace(PROFILES["npg-lite"], idle_mv=2900.0)
    return write_study(tmp_path_factory.mktemp("own") / "study", high)


@pytest.fixture
def study(settled, tmp_path):
    return shutil.copytree(settled, tmp_path / "study")


def test_a_model_takes_its_front_end_and_its_limits_of_clipping_from_its_kits(settled, tmp_path):
    for folder in (settled, export_bids(settled, tmp_path / "bids").out):
        trained = train(load_cohort(folder), "Fp1", QUICK)
        assert trained.metrics["scored"] == 12
        assert trained.model.front_end == replace(PROFILES["npg-lite"], idle_mv=2900.0)
    assert trained.model.provenance["eegscreen"] == __version__
    assert "open_problems" not in warnings_of(trained)


@pytest.mark.parametrize(("name", "other"), [("npg-lite", False), ("exg-pill-2023", True)])
def test_a_recording_behind_other_filters_is_scored_with_a_warning(tmp_path, model, name, other):
    cohort = load_cohort(write_study(tmp_path / "study", PROFILES[name], people=2))
    assert ("front_end_mismatch" in warnings_of(evaluate(cohort, model, jobs=1))) == other
    assert (name in " ".join(predict(cohort.entries[0].path, model).notes)) == other


def test_train_evaluate_and_baseline_warn_while_a_problem_is_open(study, model, tmp_path, cli):
    add_session(study, 13, "N3")
    save_model(model, tmp_path / "model")
    quick = ("--channel", "Fp1", "--permutations", 0, "--repeats", 1, "--trees", 5)
    against = ("--model", tmp_path / "model")
    for command, data, flags in [
        ("train", study, quick),
        ("train", export_bids(study, tmp_path / "bids").out, quick),
        ("evaluate", study / "manifest.csv", against),
        ("baseline", study, (*against, "--false-alarms", 0.3)),
    ]:
        run = cli(command, data, *flags, "--out", tmp_path / command, "--json")
        (found,) = (w for w in run.json[0]["warnings"] if w["code"] == "open_problems")
        assert ("code_reused" in found["message"], "N3" in found["message"]) == (True, False)
        assert "code_reused" in run.err


def test_the_flow_counts_the_withdrawn_the_excluded_and_the_unlabelled(study, model):
    own_table = shutil.copy(study / "manifest.csv", study / "first-half.csv")
    add_session(study, 13, "N13")
    amend(study, subject="N0", label="withdrawn")
    amend(study, session="north#2", exclude="fell asleep")
    evaluation = evaluate(load_cohort(study), model, jobs=1)
    reasons = {"withdrawn": 1, "excluded": 1, "no_label": 1}
    assert evaluation.metrics["flow"] == {"listed": 13, "not_eligible": reasons}
    assert "withdrew (withdrawn)" in report(evaluation).html()
    with pytest.raises(InputError, match="has withdrawn"):
        evaluate(load_cohort(own_table), model, jobs=1)
