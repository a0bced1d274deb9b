"""Chooses among a cohort's conditions. By default that is rest with closed eyes."""

import re
from dataclasses import replace
from typing import Literal

from eegscreen.cohorts.labels import word_key, word_keys
from eegscreen.cohorts.types import Cohort
from eegscreen.errors import InputError

_REST = re.compile(r"(?:pre|post)? ?rest.*|.*resting.*|rs(?: ?eeg.*)?")
_AROUND_EYES = re.compile(
    r"rest(?:ing)?|state|baseline|^rs|rs$|pre|post|run|task|eeg|eyes?|[\W\d_]"
)
_EYES: dict[str, Literal["open", "closed"]] = {
    **dict.fromkeys(("eo", "oe", "reo", "open", "opened"), "open"),
    **dict.fromkeys(("ec", "ce", "closed", "close", "shut"), "closed"),
}
# Inside a longer name: in capitals, as a word of its own, or spelt out beside the word for eyes.
_INSIDE = {
    _EYES[state]: re.compile(
        rf"(?<![A-Z])R?{letters}(?![A-Z])|(?i:\b{letters}\b"
        rf"|(?:eyes?|augen|ojos|yeux)[\W_]*(?:{words})|(?:{words})[\W_]*eye)"
    )
    for state, letters, words in (
        ("open", "EO", "open|auf|offen|abiertos|ouverts"),
        ("closed", "EC", "closed?|zu|geschlossen|cerrados|ferm"),
    )
}


def eye_state(name: str) -> Literal["open", "closed"] | None:
    """What a name such as `restEO`, `EC1` or `resting with eyes open` says of the eyes."""
    inside = [state for state, pattern in _INSIDE.items() if pattern.search(name)]
    return _rest_with_eyes(name) or (inside[0] if len(inside) == 1 else None)


def _rest_with_eyes(name: str) -> Literal["open", "closed"] | None:
    """The state of the eyes, if the name tells of nothing else but rest."""
    text = "ec" if name == "REC" else name.casefold()  # in small letters it is a recording
    if found := _EYES.get(_AROUND_EYES.sub("", text)):
        return found
    spelt_out = {_EYES[word] for word in re.findall("open|close", text)}
    is_about_rest = "eye" in text and "rest" in text
    return spelt_out.pop() if is_about_rest and len(spelt_out) == 1 else None


def is_rest(name: str) -> bool:
    return bool(_REST.fullmatch(word_key(name)) or _rest_with_eyes(name))


def _usual(names: list[str]) -> list[str]:
    """Open eyes change the spectrum more than the illness does, so the two are never pooled."""
    resting = [name for name in names if is_rest(name)]
    return [name for name in resting if eye_state(name) != "open"] or resting


def _named(names: list[str], key: str) -> list[str]:
    if exact := [name for name in names if word_key(name) == key]:
        return exact
    if key == "rest":
        return _usual(names)
    if state := eye_state(key):
        return [name for name in names if eye_state(name) == state and is_rest(name)]
    # A task, whose recordings also have a state of the eyes in their names.
    return [name for name in names if name.casefold().startswith(f"{key}-")]


def select_condition(cohort: Cohort, wanted: str | None) -> Cohort:
    """By default the rest recordings. A manifest loses only open eyes beside other rest."""
    names = sorted({entry.condition for entry in cohort.entries if entry.condition})
    keys = word_keys(wanted)
    if "all" in keys:
        return cohort
    if keys:
        chosen = sorted({name for key in keys for name in _named(names, key)})
        if not chosen:
            has = f"It has {', '.join(names[:12])}" if names else "It names no conditions"
            raise InputError(
                f'{cohort.path} has no recordings of the condition "{wanted}". {has}. '
                "Choose with --condition, or give --condition all."
            )
        return _keep(cohort, chosen, names)
    if cohort.layout == "manifest" or cohort.whole:
        cohort = _without_second_state(cohort, names)
        names = sorted({entry.condition for entry in cohort.entries if entry.condition})
    if cohort.layout == "manifest" or cohort.whole or not _usual(names):
        mixed = f"It mixes the conditions {', '.join(names[:12])}; --condition chooses among them."
        return replace(cohort, notes=(*cohort.notes, mixed)) if len(names) > 1 else cohort
    return _keep(cohort, _usual(names), names)


def _without_second_state(cohort: Cohort, names: list[str]) -> Cohort:
    """Whoever has only open eyes stays, so that the check for confounds sees them."""
    usual = _usual(names)
    open_eyes = sorted(set(filter(is_rest, names)) - set(usual))
    have_usual = {entry.subject for entry in cohort.entries if entry.condition in usual}
    entries = tuple(
        e for e in cohort.entries if not (e.condition in open_eyes and e.subject in have_usual)
    )
    if not (left := len(cohort.entries) - len(entries)):
        return cohort
    note = (
        f"Rest with open eyes ({', '.join(open_eyes)}) is left out for those who have other rest: "
        f"{left} file(s). --condition chooses others."
    )
    return replace(cohort, entries=entries, notes=(*cohort.notes, note))


def _keep(cohort: Cohort, chosen: list[str], names: list[str]) -> Cohort:
    entries = tuple(entry for entry in cohort.entries if entry.condition in chosen)
    taken = {entry.subject for entry in entries}
    lost = {e.subject: e.label for e in cohort.entries if e.subject not in taken}
    absent = tuple((subject, label, "other_condition") for subject, label in lost.items())
    notes = list(cohort.notes)
    if (left := len(cohort.entries) - len(entries)) or len(chosen) > 1:
        people = f" and {len(lost)} of the people" if lost else ""
        notes.append(
            f"Taking {' and '.join(chosen)} leaves out {left} file(s){people}; "
            "--condition chooses others."
        )
    open_eyes = [name for name in names if eye_state(name) == "open" and is_rest(name)]
    if used := [name for name in open_eyes if name in chosen]:
        notes.append(f"The eyes were open in {' and '.join(used)}.")
    elif open_eyes:
        notes.append(f"Rest with open eyes ({', '.join(open_eyes)}) is among what is left out.")
    return replace(cohort, entries=entries, absent=cohort.absent + absent, notes=tuple(notes))
