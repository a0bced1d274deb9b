"""Whether patients and controls differ in something that is known without any EEG."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from eegscreen.evaluation.days import day_text, from_serial, read_days
from eegscreen.evaluation.metrics import ALPHA, Floats, auc
from eegscreen.recordings.text.numbers import parse_number

Value = str | float | None
Test = tuple[float, float | None]  # p, and the AUC of the fact alone where that means something

_SHUFFLES = 3999
_NEAR_DAYS = 3  # days this far apart count as 37% alike
_PEOPLE_A_LEVEL = 4  # with fewer, the AUC of a category flatters too much to be shown


def commonest(values: Iterable[str | None]) -> str | None:
    """What most of a person's recordings say. Of equals, the first."""
    counted = Counter(value for value in values if value).most_common(1)
    return counted[0][0] if counted else None


def further_facts(people: Sequence[Sequence[Mapping[str, str]]]) -> dict[str, list[Value]]:
    """For each column of the people's recordings, a value a person. `time` is named `day`."""
    names = sorted({name for rows in people for row in rows for name in row})
    titles = {"time": "day", "day": "column day"} if "time" in names else {}
    facts: dict[str, list[Value]] = {}
    for name in names:
        values = [commonest(row.get(name) for row in rows) for rows in people]
        is_time = re.search("(?i)time|date|day", name)
        facts[titles.get(name, name)] = [from_serial(v) if v and is_time else v for v in values]
    return facts


def group_differences(
    labels: ArrayLike, facts: Mapping[str, Sequence[Value]]
) -> list[dict[str, Any]]:
    """Test each fact that varies against the label (1: patient), the most telling first.

    A fact has a value for each person: a number, a text, or None if it is unknown. Each finding
    has `name`, `p`, `auc` and `flagged`. Holm's correction keeps the chance that any is flagged
    at 5% or less when the groups are mixed.
    """
    y = np.asarray(labels, dtype=np.int8)
    if len(set(y.tolist())) < 2:
        return []
    # The first row is the truth, and each other one deals the labels out anew.
    dealt = np.random.default_rng(0).permuted(np.tile(y, (_SHUFFLES + 1, 1)), axis=1)
    dealt[0] = y
    findings: list[dict[str, Any]] = []
    for name, values in facts.items():
        if tests := [test for test in _tests(values, dealt) if test]:
            p, area = min(tests, key=lambda test: test[0])
            p = float(f"{min(1, p * len(tests)):.3g}")
            findings.append({"name": name, "auc": area and round(area, 4), "p": p})
    findings.sort(key=lambda finding: finding["p"])
    still = True
    for rank, finding in enumerate(findings):
        still = finding["flagged"] = still and finding["p"] <= ALPHA / (len(findings) - rank)
    return findings


def _tests(values: Sequence[Value], dealt: NDArray[np.int8]) -> list[Test | None]:
    """Those that suit the kind of value."""
    if not any(isinstance(value, str) for value in values):
        return [_by_amount(values, dealt[0])]
    texts = [None if value is None else str(value) for value in values]
    if days := read_days(texts):
        return [_by_day(days, dealt)]
    # Dates whose order of day and month is unclear still show who came on the same day.
    levels = [day_text(text) or (text or "").casefold() for text in texts]
    amounts = list(map(_amount, levels))
    numbers = [amount for amount in amounts if amount is not None]
    # A remark in a few cells must not hide what the numbers in the others show.
    if len(set(numbers)) < 3 or 2 * len(numbers) < sum(map(bool, levels)):
        return [_by_category(levels, dealt)]
    return [_by_category(levels, dealt), _by_amount(amounts, dealt[0])]


def _amount(text: str) -> float | None:
    """The number in a cell such as `12,5` or `200 mg`."""
    number = re.sub(r"(?<=\d) ?[^\W\d][^\d]*$", "", text)
    return parse_number(number, "," if "," in number else ".") if number else None


def _by_amount(values: Sequence[Value], labels: NDArray[np.int8]) -> Test | None:
    amounts = np.array(values, dtype=float)
    known = np.isfinite(amounts)
    amounts, labels = amounts[known], labels[known]
    if len(set(labels)) < 2 or len(set(amounts)) < 2:
        return None
    p = stats.mannwhitneyu(amounts[labels == 1], amounts[labels == 0]).pvalue
    return float(p), 0.5 + abs(auc(labels, amounts) - 0.5)


def _by_category(values: list[str], dealt: NDArray[np.int8]) -> Test | None:
    levels, index, sizes = np.unique(values, return_inverse=True, return_counts=True)
    if not 1 < len(levels) < len(values):
        return None
    labels = dealt[0]
    patients = np.bincount(index[labels == 1], minlength=len(levels))
    if len(levels) == 2:
        p = stats.fisher_exact([patients, sizes - patients]).pvalue
    else:  # the chi-squared distribution does not hold for a few people a level
        p = _p_of_any([(_surplus(index, dealt) ** 2 / sizes).sum(axis=1)])
    telling = len(levels) == 2 or len(values) >= _PEOPLE_A_LEVEL * len(levels)
    return float(p), auc(labels, (patients / sizes)[index]) if telling else None


def _by_day(days: list[date | None], dealt: NDArray[np.int8]) -> Test | None:
    """Are the groups apart by day or by week, in stretches of any length, or one after another?"""
    # An unknown day is a day of its own, long before the others.
    numbers, index, sizes = np.unique(
        [day.toordinal() if day else 0 for day in days], return_inverse=True, return_counts=True
    )
    if len(numbers) < 2:
        return None
    surplus = _surplus(index, dealt)
    weeks, in_week = np.unique(((numbers - 1) // 7)[index], return_inverse=True)
    near = np.exp(-np.abs(numbers[:, None] - numbers) / _NEAR_DAYS)
    statistics = [
        (surplus**2 / sizes).sum(axis=1),
        (_surplus(in_week, dealt) ** 2 / np.bincount(in_week, minlength=len(weeks))).sum(axis=1),
        ((surplus @ near) * surplus).sum(axis=1),
        (surplus[:, 1:] * surplus[:, :-1]).sum(axis=1),
        np.abs(surplus @ (sizes.cumsum() - sizes / 2)),
    ]
    return _p_of_any(statistics), None


def _surplus(index: NDArray[np.intp], dealt: NDArray[np.int8]) -> Floats:
    """(deals, levels): how many more patients a level has than its share."""
    sizes = np.bincount(index)
    in_order = dealt[:, np.argsort(index)]
    patients = np.add.reduceat(in_order, sizes.cumsum() - sizes, axis=1, dtype=np.int32)
    return patients - sizes * dealt[0].mean()


def _p_of_any(statistics: list[Floats]) -> float:
    """The share of deals in which one of the statistics is as extreme as the truth's best."""
    as_high = stats.rankdata(-np.round(statistics, 6), method="max", axis=1).min(axis=0)
    return float(np.mean(as_high <= as_high[0]))
