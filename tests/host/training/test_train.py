import shutil
from dataclasses import replace

import numpy as np
import pytest

from eegscreen import cache
from eegscreen.cohorts import load_cohort
from eegscreen.model import load_model
from eegscreen.model.people import file_digest
from eegscreen.synthetic import write_edf
from eegscreen.training import RECIPES, Recipe, measure, train
from eegscreen.training.compare import compare_recipes
from eegscreen.training.crossval import calibrated_folds
from eegscreen.training.fitting import Table, fit_calibration
from eegscreen_codegen import Forest
from support.generated import QUICK, make_cohort, warnings_of

pytestmark = pytest.mark.usefixtures("brief_checks")

BRIEF = ("--channel", "Fp1", "--permutations", 0, "--repeats", 1)


def random_table(people=30, epochs=3, seed=0):
    rng = np.random.default_rng(seed)
    rows = [rng.integers(-900, 0, 8) + rng.integers(0, 20, (epochs, 8)) for _ in range(people)]
    return Table(rows, list(map(str, range(people))), Recipe(trees=10), 8), np.arange(people) % 2


def test_train_prints_the_metrics_object_and_writes_the_folder(cli, tmp_path):
    cohort = make_cohort(tmp_path / "data", effect=1.5)
    flags = ("--permutations", 19, "--trees", 10, "--band", 2, 30, "--front-end", "flat", "--json")
    (metrics,) = cli("train", cohort.path, *BRIEF, *flags, "--out", tmp_path / "model").json
    model = load_model(tmp_path / "model")
    assert (metrics["subjects"], metrics["scored"], metrics["permutation_p"]) == (24, 24, 0.05)
    assert metrics["auc_ci"][0] <= metrics["auc"] <= metrics["auc_ci"][1]
    assert (model.evidence, model.band, model.front_end.name) == ("internal", (2, 30), "flat")
    assert model.demo_reason is None
    assert {p.name for p in (tmp_path / "model").iterdir()} == {
        "model.json",
        "card.md",
        "report.html",
    }


@pytest.mark.sweep
def test_the_model_depends_on_the_seed_and_not_on_the_cache_or_the_cores(manifest):
    cohort = load_cohort(manifest)
    changes = ({}, {"cache": False, "jobs": 2}, {"seed": 1})
    ids = [train(cohort, "Fp1", replace(QUICK, **change)).model.id for change in changes]
    assert ids[0] == ids[1] != ids[2]


def test_nothing_fitted_for_a_fold_depends_on_the_people_in_it():
    table, labels = random_table()
    fold = calibrated_folds(table, labels, 0)[2]
    rows = [-r if i in fold.test else r for i, r in enumerate(table.rows)]
    again = calibrated_folds(replace(table, rows=rows), labels, 0)
    assert (again[2].forest, again[2].calibration) == (fold.forest, fold.calibration)
    assert again[1].forest != calibrated_folds(table, labels, 0)[1].forest


def test_the_quick_fit_grows_the_forest_of_scikit_learn(training):
    table = Table.of(training.people, Recipe(), (1, 20))
    everyone = np.arange(len(table.rows))
    slow = Forest.from_sklearn(table.fit_sklearn(everyone, training.labels, 3))
    quick = table.fit(everyone, training.labels, 3)
    assert sum(a == b for a, b in zip(quick.trees, slow.trees, strict=True)) >= 24  # ties aside


def test_a_long_recording_weighs_no_more_than_a_short_one():
    rows = [np.zeros((500 if i == 1 else 5, 1), dtype=int) for i in range(6)]
    rows[1] += 1  # a patient, alone on one side
    rows[0] += 1  # and one control there
    table, labels = Table(rows, list("abcdef"), Recipe(), 1), np.arange(6) % 2
    forest = table.fit(np.arange(6), labels, 0)
    assert forest.scores(np.array([[1]]))[0] == pytest.approx(500, abs=40)


def test_calibration_recovers_true_probabilities_and_never_inverts():
    rng = np.random.default_rng(0)
    scores = rng.uniform(0, 1000, 4000)
    labels = (rng.uniform(size=4000) < 1 / (1 + np.exp(2 - scores / 250))).astype(int)
    expected = 1000 / (1 + np.exp(2 - np.arange(21) / 5))
    assert fit_calibration(scores, labels) == pytest.approx(expected, abs=25)
    assert set(fit_calibration(1000 - scores, labels)) == {500}


def test_many_files_too_short_alone_make_one_person(tmp_path):
    rows = ["file,subject,label"]

    def in_pieces(i, data):
        for k, piece in enumerate(data.reshape(4, -1)):
            write_edf(tmp_path / f"{i}-{k}.edf", piece)
            rows.append(f"{i}-{k}.edf,{i},{i % 2}")
        return data

    make_cohort(tmp_path, people=12, change=in_pieces)
    (tmp_path / "manifest.csv").write_text("\n".join(rows))
    training = train(load_cohort(tmp_path / "manifest.csv"), "Fp1", QUICK)
    assert training.metrics["scored"] == training.metrics["subjects"] == 12


def test_an_unreadable_file_is_listed_and_skipped(tmp_path):
    cohort = make_cohort(tmp_path, people=14)
    (tmp_path / "p3.edf").write_bytes(b"not an EDF")
    training = train(cohort, "Fp1", QUICK)
    assert (training.metrics["subjects"], training.metrics["scored"]) == (14, 13)
    assert "skipped_files" in warnings_of(training)
    assert any("p3.edf" in note for note in training.notes)


@pytest.mark.parametrize(
    ("making", "flags", "cause"),
    [
        ({"columns": lambda i: {"label": 1}}, (), "one class"),
        ({"people": 8}, (), "too few people"),
        ({"change": lambda i, data: data * (i < 8) + 1e-3 * (i >= 8) * (data > 0)}, (), "flat"),
        ({}, ("--channel", "Oz"), '"Oz"'),
        ({}, ("--band", 20, 1), "--band"),
        ({}, ("--trees", 500), "Reduce the trees"),
        ({}, ("--recipe", "best"), "baseline"),
    ],
)
def test_a_refused_run_says_why_and_leaves_the_earlier_model(
    cli, model_dir, tmp_path, making, flags, cause
):
    cohort = make_cohort(tmp_path / "data", **{"people": 12} | making)
    out = shutil.copytree(model_dir, tmp_path / "model")
    run = cli("train", cohort.path, *BRIEF, *flags, "--out", out, "--json")
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert cause in run.err
    assert load_model(out).id == load_model(model_dir).id


def test_features_are_cached_by_content_and_a_damaged_cache_is_harmless(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGSCREEN_CACHE", str(tmp_path / "cache"))
    first, other = make_cohort(tmp_path, people=2).entries
    reads, real = [], measure.read_signal
    monkeypatch.setattr(measure, "read_signal", lambda *a, **k: reads.append(a) or real(*a, **k))

    def power(entry):
        return measure.measure(entry, "Fp1", QUICK.front_end).segments.power.tolist()

    original = power(first)
    assert power(replace(first, path=shutil.copy(first.path, tmp_path / "moved.edf"))) == original
    assert len(reads) == 1
    for path in cache.cache_folder().iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert power(first) == original
    shutil.copy(other.path, first.path)
    assert power(first) != original
    monkeypatch.setattr(cache, "MAX_BYTES", 30_000)
    cache.prune()
    assert len(list(cache.cache_folder().iterdir())) == 1


def test_the_cache_forgets_one_recording_and_all_that_older_releases_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGSCREEN_CACHE", str(tmp_path / "cache"))
    stays, goes = make_cohort(tmp_path, people=2).entries
    measure.measure(stays, "Fp1", QUICK.front_end)
    kept = list(cache.cache_folder().iterdir())
    measure.measure(goes, "Fp1", QUICK.front_end)
    (cache.cache_folder() / f"{64 * 'a'}.npz").touch()
    assert cache.forget([file_digest(goes.path)]) == 2
    assert list(cache.cache_folder().iterdir()) == kept


def test_every_recipe_and_the_nested_choice_find_a_planted_effect(tmp_path):
    figures = compare_recipes(make_cohort(tmp_path, people=20, effect=2), "Fp1", QUICK)
    assert all(float(figures[name].split()[0]) > 0.85 for name in [*RECIPES, "nested"])
    assert sum(figures["picked"].values()) == 5
