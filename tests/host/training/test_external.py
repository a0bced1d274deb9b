from dataclasses import replace

import pytest

from eegscreen.model import load_model, save_model
from eegscreen.recordings import read_signal
from eegscreen.reporting.page import Page
from eegscreen.reporting.report import report, save_recorded
from eegscreen.scoring import predict
from eegscreen.training import evaluate, record_evaluation, train
from support.generated import QUICK, make_cohort, warnings_of
from support.signals import tone

pytestmark = pytest.mark.usefixtures("brief_checks")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return make_cohort(tmp_path_factory.mktemp("home"), effect=1.5)


@pytest.fixture(scope="module")
def unrated(home):
    return train(home, "Fp1", QUICK).model


@pytest.fixture(scope="module")
def away(tmp_path_factory):
    return make_cohort(tmp_path_factory.mktemp("away"), effect=1.5, seed=1)


@pytest.fixture
def run(cli, unrated, tmp_path):
    save_model(unrated, tmp_path / "model")
    common = ("--model", tmp_path / "model", "--out", tmp_path / "test.html", "--json")
    return lambda cohort, *flags: cli("evaluate", cohort.path, *common, *flags)


def test_evidence_rises_only_when_the_user_records_it(run, unrated, away, tmp_path):
    (looked,) = run(away).json
    assert (looked["supports_external"], looked["evidence"]) == (True, "unrated")
    assert load_model(tmp_path / "model").id == unrated.id
    assert "never seen" in (tmp_path / "test.html").read_text()
    (recorded,) = run(away, "--record").json
    raised = load_model(tmp_path / "model")
    assert recorded["evidence"] == raised.evidence == "external"
    assert (raised.classifier, raised.evaluations[0]["earlier_id"]) == (
        unrated.classifier,
        unrated.id,
    )


def test_the_training_cohort_is_never_external(run, unrated, home, tmp_path):
    (looked,) = run(home).json
    assert (looked["external"], looked["warnings"][0]["code"]) == (False, "training_overlap")
    assert run(home, "--record").code == 2
    assert load_model(tmp_path / "model").id == unrated.id


def test_one_training_signal_saved_anew_is_an_overlap(unrated, home, tmp_path):
    copy = 0.5 * read_signal(home.entries[5].path, "Fp1").data
    cohort = make_cohort(tmp_path, seed=2, change=lambda i, x: copy if i == 1 else x)
    assert (
        "1 of this cohort's 24"
        in warnings_of(evaluate(cohort, unrated, jobs=1))["training_overlap"]
    )


def test_a_test_at_chance_is_recorded_and_raises_nothing(unrated, tmp_path):
    cohort = make_cohort(tmp_path, effect=0, seed=3)
    recorded = record_evaluation(evaluate(cohort, unrated, jobs=1)).model
    assert (recorded.evidence, len(recorded.evaluations)) == ("unrated", 1)


def test_synthetic_data_on_either_side_is_no_evidence(unrated, away):
    assert not evaluate(replace(away, synthetic=True), unrated, jobs=1).metrics["supports_external"]
    toy = replace(unrated, evidence="synthetic")
    assert not evaluate(away, toy, jobs=1).metrics["supports_external"]


def test_each_person_gets_the_probability_of_predict(unrated, away):
    evaluation = evaluate(away, unrated, jobs=1)
    expected = [predict(p.recordings[0].entry.path, unrated).probability for p in evaluation.people]
    assert len(expected) > 20
    assert evaluation.probabilities[0].tolist() == expected


def test_a_cohort_that_is_declined_whole_still_gets_a_report(unrated, tmp_path):
    cohort = make_cohort(tmp_path, people=4, change=lambda i, x: tone(8 + i))
    evaluation = evaluate(cohort, unrated, jobs=1)
    assert (evaluation.metrics["scored"], evaluation.metrics["auc"]) == (0, None)
    assert "scored 0 of 4" in report(evaluation).html()


def test_the_reference_model_is_never_changed(cli, away):
    run = cli("evaluate", away.path, "--record")
    assert run.code == 2
    assert "reference model" in run.err


def test_two_signals_under_ten_ids_are_no_evidence(unrated, away, tmp_path):
    two = [read_signal(entry.path, "Fp1").data for entry in away.entries[:2]]
    cohort = make_cohort(tmp_path, people=10, change=lambda i, x: two[i % 2])
    metrics = evaluate(cohort, unrated, jobs=1).metrics
    assert (metrics["auc"], metrics["supports_external"]) == (1, False)


def test_a_recorded_tests_confound_stays_with_the_model(unrated, tmp_path):
    cohort = make_cohort(tmp_path / "data", seed=4, columns=lambda i: {"device": "AB"[i % 2]})
    save_model(unrated, tmp_path / "model", beside={"report.html": Page("As trained").html()})
    save_recorded(record_evaluation(evaluate(cohort, unrated, jobs=1)), tmp_path / "model")
    recorded = load_model(tmp_path / "model")
    assert recorded.warnings[-1]["code"] == "metadata_confound"
    assert "metadata_confound" in (tmp_path / "model" / "card.md").read_text()
    assert recorded.id in (tmp_path / "model" / "report.html").read_text()


def test_the_offer_to_record_a_confounded_test_names_the_confound(run, tmp_path):
    confounded = {"columns": lambda i: {"operator": "AB"[i % 2]}, "people": 14, "effect": 1.5}
    said = run(make_cohort(tmp_path / "data", seed=1, **confounded)).err
    assert "metadata_confound" in next(line for line in said.splitlines() if "--record" in line)


def test_a_test_on_another_channel_is_no_evidence(unrated, away):
    metrics = evaluate(away, replace(unrated, channel="F7"), channel="Fp1", jobs=1).metrics
    assert metrics["auc_ci"][0] > 0.5
    assert not metrics["supports_external"]
    assert metrics["warnings"][-1]["code"] == "channel_mismatch"
