"""Ways in which a small study of a site's own drew a wrong conclusion."""

import csv
import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score

from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import subject_metrics
from eegscreen.model import save_model
from eegscreen.recordings import write_kit_edf
from eegscreen.reporting.claims import model_card
from eegscreen.reporting.report import claims, report
from eegscreen.scoring import predict, predict_pooled
from eegscreen.training import anchor, evaluate, record_evaluation, train
from eegscreen.training.confounds import check_cohort
from eegscreen.training.people import read_people
from support.generated import QUICK, make_cohort, warnings_of
from support.signals import counts, eeg, tone
from support.study_folders import add_session

pytestmark = pytest.mark.usefixtures("brief_checks")
KITS = ("north", "south")


def visit(folder, number, *, people=range(24), kits=KITS, code="P{:03d}", change=None, more=None):
    """Add a kit's recording of each person to the folder's manifest. Odd people are patients."""
    manifest = folder / "manifest.csv"
    rows = read_table(manifest) if manifest.exists() else []
    for i in people:
        data = eeg(20, 1000 * number + i, patient=i % 2 == 1, effect=1.5)
        file, kit = f"{i}-{number}.edf", kits[i // 2 % 2]
        write_kit_edf(folder / file, counts(change(i, data) if change else data), channel="Fp1")
        row = {"file": file, "subject": code.format(i), "label": i % 2, "device": kit}
        rows.append(row | (more(i) if more else {}))
    with manifest.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return load_cohort(folder)


def read_table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def tremor(data):
    return data + tone(5, amplitude=120, seconds=20)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    def more(i):
        return {"age": 20 + i, "sex": "fm"[i // 4 % 2], "time": f"2026-03-{1 + i // 2:02d}"}

    cohort = visit(tmp_path_factory.mktemp("first") / "study", 1, more=more)
    return train(cohort, "Fp1", replace(QUICK, repeats=3))


@pytest.mark.parametrize(
    ("folder", "making"),
    [
        ("again", {}),
        ("again", {"kits": KITS[::-1], "code": "p-{}"}),
        ("study", {"kits": ("east", "west")}),
    ],
    ids=["same kits", "other spelling and the other kit", "same cohort"],
)
def test_a_second_visit_cannot_confirm_or_anchor_the_model(first, tmp_path, folder, making):
    cohort = visit(tmp_path / folder, 2, **making)
    evaluation = evaluate(cohort, first.model, jobs=1)
    assert "24 of" in warnings_of(evaluation)["training_overlap"]
    assert not evaluation.metrics["supports_external"]
    with pytest.raises(InputError, match="--new-only"):
        record_evaluation(evaluation)
    with pytest.raises(InputError, match="training_overlap"):
        anchor(cohort, first.model, jobs=1)


def test_an_id_that_only_recurs_elsewhere_has_its_own_warning(first, tmp_path):
    cohort = visit(tmp_path, 2, kits=("east", "west"))
    evaluation = evaluate(cohort, first.model, jobs=1)
    assert {"recurring_ids", "training_overlap"} & {*warnings_of(evaluation)} == {"recurring_ids"}
    assert "recurring_ids" in model_card(record_evaluation(evaluation).model)
    assert "recurring_ids" in str(anchor(cohort, first.model, jobs=1).summary["warnings"])


def test_a_growing_folder_confirms_the_model_with_its_new_people_only(first, tmp_path, cli):
    save_model(first.model, tmp_path / "model")
    data, table = tmp_path / "grown", tmp_path / "people.csv"
    command = ("evaluate", data, "--model", tmp_path / "model", "--out", tmp_path, "--new-only")
    visit(data, 1)
    assert "no new people" in cli(*command).err
    visit(data, 2, people=range(8, 44), kits=KITS)
    (metrics,) = cli(*command, "--record", "--table", table, "--json").json
    assert (metrics["subjects"], metrics["evidence"]) == (20, "external")
    rows = [row for row in read_table(table) if row["probability"]]
    assert {row["subject"] for row in rows} <= {f"P{i:03d}" for i in range(24, 44)}
    assert table_auc(rows) == pytest.approx(metrics["auc"], abs=1e-4)
    assert "same kits" in (tmp_path / "model" / "card.md").read_text()
    assert "P001" not in (tmp_path / "model" / "model.json").read_text()


def test_a_second_visit_is_known_by_its_files_headers_where_no_table_names_the_kit(first, tmp_path):
    rows = [f"{add_session(tmp_path, i + 1, None).name},P{i},{i % 2}\n" for i in range(2)]
    (table := tmp_path / "tables" / "visit.csv").parent.mkdir()
    table.write_text("file,subject,label\n" + "".join(f"../{row}" for row in rows))
    assert "2 of" in warnings_of(evaluate(load_cohort(table), first.model))["training_overlap"]


def test_a_second_visit_is_known_after_its_files_were_converted_to_microvolts(first, tmp_path):
    cohort = make_cohort(tmp_path, people=2, columns=lambda i: {"device": KITS[i]})
    assert "2 of" in warnings_of(evaluate(cohort, first.model, jobs=1))["training_overlap"]


def test_a_renamed_folder_is_known_as_the_cohort_by_the_recordings_that_it_kept(first, tmp_path):
    visit(tmp_path, 1, people=range(2))
    cohort = visit(tmp_path, 2, people=range(2, 6), kits=("east", "west"))
    assert "6 of" in warnings_of(evaluate(cohort, first.model, jobs=1))["training_overlap"]


def released(model, *, one_kit=False):
    """As before 0.3.0: no fingerprints of people. Kits are named only if there were several."""
    provenance = {key: value for key, value in model.provenance.items() if key != "people"}
    metrics = model.metrics | ({"leave_one_out": []} if one_kit else {})
    return replace(model, provenance=provenance, metrics=metrics)


@pytest.mark.parametrize(
    ("folder", "kits", "one_kit", "sign"),
    [
        ("again", ("North", "SOUTH"), False, "same kits"),
        ("Study", ("east", "west"), False, "same name"),
        ("again", ("east", "west"), True, "may be the same"),
        ("again", ("east", "west"), False, None),
    ],
)
def test_an_old_model_is_not_confirmed_by_people_who_may_well_be_its_own(
    first, tmp_path, folder, kits, one_kit, sign
):
    old = released(first.model, one_kit=one_kit)
    cohort = visit(tmp_path / folder, 2, people=range(14), kits=kits)
    recorded = record_evaluation(evaluate(cohort, old, jobs=1))
    assert recorded.model.evidence == (old.evidence if sign else "external")
    assert (sign or "Train it again") in warnings_of(recorded)["overlap_unchecked"]
    assert ("never seen" in " ".join(claims(recorded))) == (not sign)


def test_an_old_model_is_confirmed_by_a_grown_folder_that_holds_all_its_recordings(first, tmp_path):
    old, kits = released(first.model, one_kit=True), KITS[:1] * 2
    visit(tmp_path, 1, people=range(20))
    cohort = visit(tmp_path, 2, people=range(20, 38), kits=kits)
    assert not evaluate(cohort, old, new_only=True, jobs=1).metrics["supports_external"]
    cohort = visit(tmp_path, 1, people=range(20, 24))
    recorded = record_evaluation(evaluate(cohort, old, new_only=True, jobs=1))
    assert (recorded.metrics["subjects"], recorded.model.evidence) == (14, "external")
    assert "overlap_unchecked" not in warnings_of(recorded)
    assert "same kits" in model_card(recorded.model)


def test_every_way_of_getting_no_result_is_counted(first, tmp_path):
    def change(i, data):
        return tremor(data) if i % 2 and i < 112 else 100 * data if i == 100 else data

    visit(tmp_path, 3, people=range(100, 120), change=change)
    (tmp_path / "117-3.edf").write_bytes(b"broken")
    (tmp_path / "119-3.edf").unlink()
    evaluation = evaluate(load_cohort(tmp_path), first.model, jobs=1)
    lost = evaluation.metrics["checks"]["rejections"]
    assert lost["patients"]["reasons"] == {"unlike_training_data": 6, "unreadable": 1, "no_file": 1}
    assert lost["controls"]["reasons"] == {"clipped": 1}
    assert "8 of 10 patients" in warnings_of(evaluation)["differential_rejection"]
    assert "2 of 10 patients" in warnings_of(evaluation)["few_results"]
    assert all(text in report(evaluation).html() for text in ("8 of 10", "scored 11 of 20"))
    # No control is above 0.5, which so few cannot show to be the rule.
    assert re.search(r"up to (9\d|100) in 100 .* \(too few were tested", words(evaluation))


def day(days):
    return f"{date(2026, 3, 4) + timedelta(days)}T10:00:00Z"


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("day", lambda i: {"time": day(i // 2 + 30 * (i % 2))}),
        ("day", lambda i: {"time": day(14 * (i // 8) + 7 * (i % 2) + i % 8 // 2)}),
        ("day", lambda i: {"time": f"{1 + 2 * (i // 8) + i % 2:02d}/03/2026 10:{i:02d}"}),
        ("board", lambda i: {"board": f"24:6f:0{i % 2}"}),
        ("condition", lambda i: {"condition": ("eyes closed", "eyes open")[i % 2]}),
        ("medication", lambda i: {"medication": ("", "clozapine", "", "olanzapine")[i % 4]}),
        ("dose", lambda i: {"dose": 100 + i if i % 2 else ""}),
        ("operator", lambda i: {"operator": "AB"[i % 2]}),
    ],
)
def test_a_further_fact_that_gives_the_group_away_is_named(tmp_path, name, more):
    people = read_people(visit(tmp_path, 1, more=more), "Fp1", QUICK.front_end, QUICK.band, jobs=1)
    (found,) = check_cohort(people, 0)[1]
    assert (found["code"], f"by {name} (" in found["message"]) == ("metadata_confound", True)


def test_ten_people_all_sorted_rightly_leave_wide_intervals():
    metrics = subject_metrics([0] * 5 + [1] * 5, np.linspace(0.1, 0.9, 10))
    assert metrics["sensitivity_ci"] == pytest.approx([0.025**0.2, 1], abs=1e-4)
    assert all(metrics[f"{name}_ci"][0] < 0.75 for name in ("auc", "balanced_accuracy", "f1"))
    assert metrics["predictive_values"][0]["ppv_ci"][0] < 0.05


def table_auc(rows):
    chances = [float(row["probability"]) for row in rows]
    return roc_auc_score([row["label"] == "patient" for row in rows], chances)


def test_the_figures_of_training_agree_with_each_other_and_with_the_table(tmp_path, cli):
    def change(i, data):
        return tremor(data) if i == 1 else 100 * data if i == 2 else eeg(20, i)

    visit(tmp_path, 1, change=change, code="=É{}")
    flags = ("--channel", "Fp1", "--permutations", 0, "--repeats", 3, "--trees", 10, "--json")
    table = tmp_path / "people.csv"
    (metrics,) = cli("train", tmp_path, *flags, "--out", tmp_path / "m", "--table", table).json
    assert metrics["sensitivity"] == round(metrics["confusion"]["true_positive"] / 12, 4)
    assert metrics["specificity"] == round(metrics["confusion"]["true_negative"] / 11, 4)
    for group, shares in metrics["verdicts"].items():
        lost = metrics["checks"]["rejections"][group]["rejected"]
        assert 1 <= lost == pytest.approx(12 * shares["no_result"], abs=0.01)
    assert "a kit would give no result" in (tmp_path / "m" / "report.html").read_text()
    rows = read_table(table)
    scored = [row for row in rows if row["probability"]]
    assert (len(rows), len(scored), rows[0]["subject"][:3]) == (24, metrics["scored"], "'=É")
    assert table_auc(scored) == pytest.approx(metrics["auc"], abs=1e-4)
    chances = [float(row["probability"]) for row in scored]
    brier = brier_score_loss([row["label"] == "patient" for row in scored], chances)
    assert metrics["brier"] == pytest.approx(brier, abs=1e-4)


def words(assessment):
    return re.sub(r"<img[^>]*>", "", report(assessment).html())


def test_reports_speak_only_of_what_was_done(first, tmp_path):
    tested = words(evaluate(visit(tmp_path, 3, people=range(100, 112)), first.model, jobs=1))
    assert "simulated front end" not in model_card(first.model) + words(first) + tested
    assert "cross-validat" not in tested.lower()


def test_the_report_has_what_a_reviewer_asks_for(first):
    page = words(first)
    asked = ("Flow of participants", "Positive predictive value", "Brier", "Calibration slope")
    facts = ("2026-03-01 to 2026-03-12", "21 to 43", f"NumPy {np.__version__}", "3 times")
    assert [text for text in (*asked, *facts) if text not in page] == []


def test_a_pool_leaves_out_a_recording_that_is_refused_by_itself(first, tmp_path):
    for number in (4, 5, 6):
        visit(tmp_path, number, people=[100])
    cohort = visit(tmp_path, 7, people=[100], change=lambda i, x: x + tone(5, 45, 20))
    *sound, odd = (entry.path for entry in cohort.entries)
    assert predict(odd, first.model).reason == "unlike_training_data"
    pooled, without = (predict_pooled(files, first.model) for files in ([*sound, odd], sound))
    assert (pooled.probability, pooled.clean_seconds) == (without.probability, 60)
    assert odd.name in " ".join(pooled.notes)
    evaluation = evaluate(cohort, first.model, jobs=1)
    assert evaluation.probabilities.tolist() == [[without.probability]]
    assert odd.name in " ".join(evaluation.notes)


@pytest.mark.parametrize("name", ["manifest.csv", "people.xlsx", ".", "0-1.edf/people.csv", "m"])
def test_a_table_is_refused_before_any_work_where_it_would_do_harm(cli, tmp_path, name):
    visit(tmp_path, 1, people=range(2))
    before = (tmp_path / "manifest.csv").read_bytes()
    flags = ("--channel", "Fp1", "--out", tmp_path / "m", "--table", tmp_path / name)
    run = cli("train", tmp_path, *flags)
    assert (run.code, run.err[:6], "too few people" in run.err) == (2, "error:", False)
    assert (tmp_path / "manifest.csv").read_bytes() == before
