"""Whether a study's groups are coming apart in kit, day, age, sex or a column of its own."""

from collections.abc import Sequence
from typing import Any

from eegscreen.books import Session
from eegscreen.evaluation.balance import Value, commonest, further_facts, group_differences
from eegscreen.evaluation.metrics import ALPHA
from eegscreen.study_view.people import Person

_REMEDIES = {
    "kit": "Record patients and controls on every kit.",
    "day": "Record patients and controls on the same days.",
    "electrodes": "Place the electrodes in the same way on everyone.",
    "age": "Recruit people of the same ages into both groups.",
    "sex": "Recruit so that both groups have the same share of women.",
}
_ANY_REMEDY = "Mix the groups in this if you can, and report it if you cannot."
_NOT_TESTED = ("age", "sex", "family_id", "synthetic")  # as further columns


def drift(people: Sequence[Person]) -> list[dict[str, Any]]:
    """The test that gives `train` its `metadata_confound`, on all who have a label so far."""
    labelled = [person for person in people if person.label]
    facts: dict[str, Sequence[Value]] = {
        "kit": [commonest(session.device for session in p.sessions) for p in labelled],
        "electrodes": [commonest(session.channel for session in p.sessions) for p in labelled],
        "age": [person.age for person in labelled],
        "sex": [person.sex for person in labelled],
    }
    further = further_facts([list(map(_facts, person.sessions)) for person in labelled])
    found = group_differences([p.label == "patient" for p in labelled], further | facts)
    return [
        {key: finding[key] for key in ("name", "p", "flagged")} | {"message": _message(finding)}
        for finding in found
    ]


def _facts(session: Session) -> dict[str, str]:
    facts = {name: text for name, text in session.values.items() if name not in _NOT_TESTED}
    return facts | ({"time": session.time.isoformat()} if session.time else {})


def _message(finding: dict[str, Any]) -> str:
    name, p = finding["name"], f"p = {finding['p']:.2g}"
    remedy = _REMEDIES.get(name, _ANY_REMEDY)
    if finding["flagged"]:
        return f"The groups differ in {name} ({p}), and a model could learn that. {remedy}"
    if finding["p"] <= ALPHA:
        return f"The groups may be drifting apart in {name} ({p}). {remedy}"
    return f"No sign so far that the groups differ in {name} ({p})."
