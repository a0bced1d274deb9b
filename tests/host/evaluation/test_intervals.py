import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from eegscreen.evaluation.calibration import calibration_metrics
from eegscreen.evaluation.intervals import proportion
from eegscreen.evaluation.metrics import counted_figures, predictive_values, subject_metrics


@pytest.mark.parametrize(("count", "total"), [(0, 5), (5, 5), (6, 12), (29, 30)])
def test_a_proportions_interval_is_scipys_exact_one(count, total):
    expected = stats.binomtest(count, total).proportion_ci()
    assert proportion(count, total)[1:] == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("people", "rates"), [(5, (0.9, 0.9)), (12, (0.6, 0.95)), (30, (0.7, 0.7))]
)
def test_combined_intervals_hold_the_truth_about_95_times_in_100_or_more(people, rates):
    """Not simulated: every possible table is weighed by its chance."""
    truth = predictive_values(*rates, 0.01) | {"balanced_accuracy": sum(rates) / 2}
    held = dict.fromkeys(("ppv", "npv", "balanced_accuracy"), 0.0)
    chances = [stats.binom.pmf(np.arange(people + 1), people, rate) for rate in rates]
    for (hits, cleared), chance in np.ndenumerate(np.outer(*chances)):
        figures = counted_figures(hits, people, people - cleared, people)
        figures |= figures["predictive_values"][0]
        for name in held:
            low, high = figures[f"{name}_ci"] or (0, 1)
            held[name] += chance * (low <= truth[name] <= high)
    assert min(held.values()) >= 0.93


def test_a_small_studys_auc_interval_holds_a_high_true_auc():
    rng, labels = np.random.default_rng(0), np.arange(12) % 2
    shift = np.sqrt(2) * stats.norm.ppf(0.9)
    scores = expit(rng.normal(size=(200, 12)) + shift * labels)
    intervals = [subject_metrics(labels, row)["auc_ci"] for row in scores]
    assert np.mean([low <= 0.9 <= high for low, high in intervals]) >= 0.95


def test_the_calibration_slope_is_that_of_a_logistic_regression():
    rng = np.random.default_rng(0)
    given = expit(rng.normal(0, 2, 400))
    labels = rng.random(400) < expit(logit(given) / 2)  # the probabilities are twice too bold
    fitted = LogisticRegression(C=np.inf).fit(logit(given)[:, None], labels).coef_.item()
    found = calibration_metrics(labels, given, 0)
    assert found["calibration_slope"] == pytest.approx(fitted, abs=0.005)
    assert found["calibration_slope_ci"][0] < 0.5 < found["calibration_slope_ci"][1] < 1
    assert calibration_metrics([0, 0, 1, 1], [0.1, 0.2, 0.7, 0.8], 0)["calibration_slope"] is None
