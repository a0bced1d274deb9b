import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from eegscreen.studies import protocol
from eegscreen.studies.protocol import Rows


def rows(each):
    """20 people with `each` rows; people 0 and 2 are one family."""
    names = tuple(map(str, range(20)))
    return Rows(
        person=np.arange(20).repeat(each),
        subjects=names,
        labels=np.arange(20) % 2,
        families=("0", "1", "0", *names[3:]),
    )


def test_no_family_is_on_both_sides_of_a_split_by_person():
    table, tested = rows(3), []
    families = np.array(table.families)[table.person]

    def fit_predict(train, labels, test):
        assert not set(families[train]) & set(families[test])
        tested.extend(test)
        return np.full(len(test), 0.5)

    protocol.validate_by_person(fit_predict, table, seed=0)
    assert sorted(tested) == list(range(60))


def test_copies_of_each_row_do_not_narrow_the_interval():
    scores = np.random.default_rng(0).random(20) * 0.7 + 0.3 * (np.arange(20) % 2)
    once = protocol.person_metrics(rows(1), scores, seed=0)
    copied = protocol.row_metrics(rows(30), scores.repeat(30), seed=0, unit="chunks")
    assert copied["auc"] == pytest.approx(roc_auc_score(np.arange(20) % 2, scores), abs=1e-4)
    assert copied["auc_ci"] == pytest.approx(once["auc_ci"], abs=0.03)
    assert (copied["subjects"], copied["rows"]) == (20, 600)


def test_a_person_with_no_tested_row_is_counted_but_not_scored():
    table = rows(2)
    probabilities = np.where(table.person == 5, np.nan, table.row_labels)
    metrics = protocol.person_metrics(table, probabilities, seed=0)
    assert (metrics["subjects"], metrics["scored"], metrics["auc"]) == (20, 19, 1)


@pytest.mark.parametrize(("knows", "p"), [(True, 0.05), (False, 1.0)])
def test_the_permutation_test_tells_knowledge_from_none(knows, p):
    table = rows(1)

    def fit_predict(train, labels, test):
        return table.labels[test] * float(knows)

    assert protocol.permutation_test(fit_predict, table, permutations=19, seed=0, jobs=1) == p
