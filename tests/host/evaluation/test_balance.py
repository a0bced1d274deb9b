"""The check of everything that is known without EEG: it must find much, and cry wolf rarely."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from eegscreen.evaluation.balance import further_facts, group_differences
from eegscreen.evaluation.days import read_days


def day(days):
    return f"{date(2026, 3, 2) + timedelta(int(days))}T10:00:00Z"


def mixed_study(rng):
    """Labels in random order, and facts that hang together as a site's do."""
    people = int(rng.choice([16, 24, 40, 80]))
    labels = rng.permutation(np.arange(people) < people * rng.choice([0.35, 0.5]))
    days = np.sort(rng.integers(0, rng.choice([4, 15, 60]), people))
    kits = rng.integers(0, rng.integers(2, 5), people)
    facts = {
        "day": [day(d) for d in days],
        "device": [f"kit-{kit}" for kit in kits],
        "board": [f"24:6f:{kit}" for kit in kits],
        "operator": ["ABC"[d // 3 % 3] for d in days],
        "condition": rng.choice(["eyes closed", "eyes open"], people, p=[0.8, 0.2]).tolist(),
        "cigarettes": [str(n) if n else None for n in rng.poisson(1, people) * 5],
        "sex": rng.choice(["F", "M"], people).tolist(),
        "age": rng.integers(18, 65, people).tolist(),
        "duration": rng.choice([60, 60, 60, 120], people).tolist(),
    }
    return labels, facts


def flagged(labels, facts):
    return [found["name"] for found in group_differences(labels, facts) if found["flagged"]]


@pytest.mark.parametrize("studies", [200, pytest.param(2000, marks=pytest.mark.sweep)])
def test_mixed_recording_is_flagged_in_at_most_5_of_100_studies(studies):
    """`pytest -s` prints the manual's figure."""
    rng = np.random.default_rng(0)
    alarms = sum(bool(flagged(*mixed_study(rng))) for _ in range(studies))
    print(f"\n{alarms} of {studies} mixed studies were flagged")
    assert alarms <= 0.05 * studies


def test_groups_that_take_turns_by_the_week_are_found_among_sound_facts():
    rng, found = np.random.default_rng(1), []
    while len(found) < 20:
        labels, facts = mixed_study(rng)
        if len(labels) >= 24:
            weeks = 2 * rng.integers(0, 3, len(labels)) + labels
            facts["day"] = [day(7 * week + rng.integers(5)) for week in weeks]
            found.append("day" in flagged(labels, facts))
    assert all(found)


def test_a_spreadsheets_serial_days_and_doses_with_units_or_remarks_are_understood():
    labels = np.arange(16) % 2
    rows = [
        {"time": f"{46083 + 14 * (i // 8) + 7 * y + i % 8 // 2}.4", "dose": f"{i + 100 * y},5 mg"}
        for i, y in enumerate(labels)
    ]
    rows[0]["dose"] = "ask again"
    assert sorted(flagged(labels, further_facts([[row] for row in rows]))) == ["day", "dose"]


def test_a_patient_and_a_control_each_day_is_as_mixed_as_can_be():
    assert not flagged([0, 1] * 15, {"day": [day(i // 2) for i in range(30)]})


def test_two_levels_get_fishers_p_and_a_fact_of_each_persons_own_is_not_tested():
    facts = {"smokes": ["yes"] * 7 + ["no"] * 13, "remark": [f"note {i}" for i in range(20)]}
    (found,) = group_differences([1] * 10 + [0] * 10, facts)
    assert found["p"] == pytest.approx(stats.fisher_exact([[7, 3], [0, 10]]).pvalue, rel=0.01)


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (["2026-03-04T10:00:00Z", None], date(2026, 3, 4)),
        (["04/03/2026", "25/03/2026"], date(2026, 3, 4)),
        (["03/04/26 9:00", "03/25/26 9:00"], date(2026, 3, 4)),
        (["4.3.2026"], date(2026, 3, 4)),
        (["04-Mar-26", "5 March 2026"], date(2026, 3, 4)),
        (["March 4th, 2026 10:00"], date(2026, 3, 4)),
        (["04/03/2026", "05/03/2026"], None),
        (["morning"], None),
    ],
)
def test_dates_are_read_only_where_their_order_is_certain(column, first):
    assert (read_days(column) or [None])[0] == first
