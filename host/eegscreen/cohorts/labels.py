"""Turns a cohort's words for its two classes into 1 and 0, and never guesses."""

import re
from collections.abc import Iterable
from pathlib import Path

from eegscreen.cohorts.types import CONTROL, PATIENT, CohortOptions
from eegscreen.errors import InputError
from eegscreen.recordings.tables import clean

_KNOWN = {
    PATIENT: "1, sz, scz, sch, schizophrenia, patient, patients",
    CONTROL: "0, hc, ctrl, control, controls, healthy, healthy control, healthy controls, norm",
}


def word_key(text: str) -> str:
    """What is left of a label or a condition without case, punctuation and Excel's `.0`."""
    text = re.sub(r"^(\d+)[.,]0*$", r"\1", clean(text).casefold())
    return re.sub(r"(?<=\w)[\s_-]+", " ", text).rstrip(". ")


def word_keys(text: str | None) -> set[str]:
    """The words of an option, which may list several with commas."""
    return {word_key(word) for word in (text, *text.split(","))} - {""} if text else set()


def vocabulary(options: CohortOptions) -> dict[str, int]:
    """A flag replaces the built-in words of its class: after `--patient-label 2`, 1 is unknown."""
    flagged = {PATIENT: word_keys(options.patient_label), CONTROL: word_keys(options.control_label)}
    if both := flagged[PATIENT] & flagged[CONTROL]:
        raise InputError(
            f'"{min(both)}" is given with both --patient-label and --control-label. Give it once.'
        )
    words = {w: label for label in _KNOWN if not flagged[label] for w in word_keys(_KNOWN[label])}
    return words | {word: label for label in flagged for word in flagged[label]}


def read_labels(
    table: Path, cells: Iterable[tuple[int, str]], options: CohortOptions
) -> dict[str, int | None]:
    """The class of each spelling among the (line, text) cells.

    With both flags given, any other label is a third group, which is None and left out.
    """
    words = vocabulary(options)
    lines: dict[str, int] = {}
    for line, text in cells:
        lines.setdefault(text, line)
    labels = {text: words.get(word_key(text)) for text in lines}
    shown = ", ".join(f'"{text[:30]}"' for text in list(lines)[:8])
    for flag, given in (("patient", options.patient_label), ("control", options.control_label)):
        if given and not word_keys(given) & set(map(word_key, lines)):
            raise InputError(
                f'{table} has no label "{given}". It has {shown}. Check --{flag}-label.'
            )
    unknown = [text for text, label in labels.items() if label is None]
    if unknown and not (options.patient_label and options.control_label):
        raise InputError(
            f'{table}, line {lines[unknown[0]]}: the label "{unknown[0][:30]}" could mean patient '
            f"or control. The labels are {shown}. Say which is which with --patient-label and "
            "--control-label."
        )
    return labels
