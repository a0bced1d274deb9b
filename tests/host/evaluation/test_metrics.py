import numpy as np
import pytest
from sklearn import metrics as reference

from eegscreen.evaluation.folds import person_folds, shuffled_labels
from eegscreen.evaluation.metrics import (
    auc,
    permutation_p,
    predictive_values,
    rate_evidence,
    subject_metrics,
)


def sample(seed, people=70):
    rng = np.random.default_rng(seed)
    labels = (np.arange(people) % 3 == 0).astype(int)
    return labels, 1 / (1 + np.exp(0.5 - labels - rng.normal(size=people)))


def test_figures_equal_scikit_learns_with_ties():
    labels, probabilities = sample(0)
    probabilities = probabilities.round(1)
    called, ours = probabilities > 0.5, subject_metrics(labels, probabilities)
    expected = {
        "auc": reference.roc_auc_score(labels, probabilities),
        "balanced_accuracy": reference.balanced_accuracy_score(labels, called),
        "sensitivity": reference.recall_score(labels, called),
        "specificity": reference.recall_score(labels, called, pos_label=0),
        "f1": reference.f1_score(labels, called),
        "accuracy": reference.accuracy_score(labels, called),
    }
    assert {name: ours[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert auc(labels, probabilities) == pytest.approx(expected["auc"])
    matrix = reference.confusion_matrix(labels, called, labels=[1, 0])
    assert list(ours["confusion"].values()) == matrix.ravel().tolist()


def test_the_interval_covers_the_true_auc_about_95_times_in_100():
    true_auc = 0.7602  # two normals one standard deviation apart
    intervals = [subject_metrics(*sample(seed))["auc_ci"] for seed in range(100)]
    assert 88 <= sum(low <= true_auc <= high for low, high in intervals) <= 99


def test_repeats_do_not_narrow_the_interval():
    labels, probabilities = sample(1)
    assert subject_metrics(labels, [probabilities] * 10) == subject_metrics(labels, probabilities)


def test_one_class_or_nobody_gives_none_and_never_nan():
    controls = subject_metrics([0, 0, 0, 0], [0.1, 0.2, 0.3, 0.9])
    assert (controls["auc"], controls["sensitivity"], controls["specificity"]) == (None, None, 0.75)
    assert subject_metrics([], [], subjects=3)["accuracy"] is None


def test_predictive_values_match_the_published_example():
    values = predictive_values(0.934, 0.74, 0.01)
    assert (round(values["ppv"], 3), round(values["npv"], 3)) == (0.035, 0.999)


def test_a_permutation_p_is_never_zero():
    assert permutation_p(0.9, [0.5] * 19) == 0.05
    assert permutation_p(0.9, []) is None


@pytest.mark.parametrize(
    ("p", "low", "low_with_result", "evidence"),
    [
        (None, 0.9, 0.9, "unrated"),
        (0.05, 0.51, 0.51, "internal"),
        (0.06, 0.6, 0.6, "chance"),
        (0.01, 0.5, 0.6, "chance"),
        (0.01, 0.6, 0.5, "chance"),
    ],
)
def test_evidence_needs_the_test_and_the_intervals(p, low, low_with_result, evidence):
    metrics = {
        "permutation_p": p,
        "auc_ci": [low, 1],
        "with_result": {"auc_ci": [low_with_result, 1]},
    }
    assert rate_evidence(metrics) == evidence
    assert rate_evidence(metrics, synthetic=True) == "synthetic"


@pytest.mark.parametrize("seed", range(5))
def test_folds_are_stratified_and_keep_families_whole(seed):
    labels = np.array([0] * 20 + [1] * 15)
    families = ["a", "a", "a", *map(str, range(30)), "b", "b"]
    folds = person_folds(labels, families, seed=seed)
    shuffled = shuffled_labels(labels, families, np.random.default_rng(seed))
    assert [np.bincount(folds[labels == y]).tolist() for y in (0, 1)] == [[4] * 5, [3] * 5]
    assert all(len(set(a[part])) == 1 for a in (folds, shuffled) for part in ([0, 1, 2], [33, 34]))
    assert (shuffled != labels).any()
