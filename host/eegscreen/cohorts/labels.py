"""Turns a cohort's words for its two classes into 1 and 0, and never guesses."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType

from eegscreen.cohorts.types import CONTROL, PATIENT, CohortOptions
from eegscreen.errors import InputError
from eegscreen.recordings.tables import clean

Levels = Mapping[str, str]
"""What a data set says that each of its labels means, by the label's `word_key`."""

NO_LEVELS: Levels = MappingProxyType({})
_CLASS_NAMES = {PATIENT: "patient", CONTROL: "control", None: "neither class"}
_KNOWN = {
    PATIENT: "1, sz, scz, sch, schizophrenia, patient, patients",
    CONTROL: "0, hc, ctrl, control, controls, healthy, healthy control, healthy controls, norm",
}
_CLASS_IN_PHRASE = {
    PATIENT: re.compile(r"schizophren|\b(?:psychosis|psychotic|sz|scz|sch)\b"),
    CONTROL: re.compile(r"\b(?:healthy|controls?|normals?|norm|hc|ctrl|comparison)\b"),
}
_ANY_PATIENT = re.compile(r"(?:the )?(?:patient|case)s?(?: group)?")
_THIRD_GROUP = re.compile(
    r"relative|sibling|parent|offspring|risk|bipolar|depress|schizotyp|autis|adhd"
    r"|(?<!non )\b(?:psychiatric|clinical|patient|disease) control"
)
_DENIAL = re.compile(
    r"\b(?:no|non|not|without|never|free)\b|\bnon(?=schiz)|\w+ (?:free|absent|negative)\W*$"
)
_MATCHED_TO = re.compile(r"[ ,;(]*\b(?:age |sex |and )*(?:matched|compared) (?:to|with)\b.*")


def word_key(text: str) -> str:
    """What is left of a label or a condition without case, punctuation and Excel's `.0`."""
    text = re.sub(r"^(\d+)(?:[.,]0*)?(?:e\+?0+)?$", r"\1", clean(text).casefold())
    return re.sub(r"(?<=\w)[\s_-]+", " ", text).rstrip(". ")


def word_keys(text: str | None) -> set[str]:
    """The words of an option, which may list several with commas."""
    return {word_key(word) for word in (text, *text.split(","))} - {""} if text else set()


def described_class(phrase: str) -> int | None:
    """The class that a phrase such as "Healthy controls, matched to the patients" is about."""
    text = word_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", phrase))
    text = _MATCHED_TO.sub("", text) or text
    if _ANY_PATIENT.fullmatch(text):
        return PATIENT
    if _THIRD_GROUP.search(re.split(r"\b(?:no|without)\b", text)[0]):
        return None
    for clause in re.split(r"[,;(]", re.sub("non (?:psychiatric|clinical)", "", text)):
        stated = _DENIAL.split(clause)[0]
        found = [(m.start(), x) for x, p in _CLASS_IN_PHRASE.items() if (m := p.search(stated))]
        if found:
            return min(found)[1]
    return None


def _built_in_words(levels: Levels) -> dict[str, int]:
    words = {word: label for label in _KNOWN for word in word_keys(_KNOWN[label])}
    described = {word: described_class(phrase) for word, phrase in levels.items()}
    for label, other in ((PATIENT, CONTROL), (CONTROL, PATIENT)):
        # 1 stays "patient" against an unclear description only if 0 is described as "control",
        # and nothing else as "patient".
        usual = described.get(str(other)) == other and label not in described.values()
        if levels and not usual and any(word.isdigit() for word in levels):
            del words[str(label)]
    return words | {word: label for word, label in described.items() if label is not None}


def vocabulary(options: CohortOptions, levels: Levels = NO_LEVELS) -> dict[str, int]:
    """A flag replaces the other words of its class: after `--patient-label 2`, 1 is unknown.

    A flag may also give a label by its description in `levels`.
    """
    flagged = {PATIENT: word_keys(options.patient_label), CONTROL: word_keys(options.control_label)}
    for words in flagged.values():
        words |= {word for word, phrase in levels.items() if word_key(phrase) in words}
    if both := flagged[PATIENT] & flagged[CONTROL]:
        raise InputError(
            f'"{min(both)}" is given with both --patient-label and --control-label. Give it once.'
        )
    built_in = {w: label for w, label in _built_in_words(levels).items() if not flagged[label]}
    return built_in | {word: label for label in flagged for word in flagged[label]}


def _quoted(text: str, levels: Levels) -> str:
    phrase = levels.get(word_key(text), text)
    return f'"{text[:30]}"' if phrase == text else f'"{text[:30]}" ({phrase[:60]})'


def read_labels(
    table: Path,
    cells: Iterable[tuple[int, str]],
    options: CohortOptions,
    levels: Levels = NO_LEVELS,
) -> dict[str, int | None]:
    """The class of each spelling among the (line, text) cells. Line 0 is a folder's name.

    With both flags given, any other label is a third group, which is None and left out.
    """
    words = vocabulary(options, levels)
    lines: dict[str, int] = {}
    for line, text in cells:
        lines.setdefault(text, line)
    labels = {text: words.get(word_key(text)) for text in lines}
    shown = ", ".join(_quoted(text, levels) for text in list(lines)[:8])
    for label, given in ((PATIENT, options.patient_label), (CONTROL, options.control_label)):
        if given and label not in labels.values():
            raise InputError(
                f'{table} has no label "{given}". It has {shown}. '
                f"Check --{_CLASS_NAMES[label]}-label."
            )
    unknown = [text for text, label in labels.items() if label is None]
    if unknown and not (options.patient_label and options.control_label):
        place = f"{table}, line {lines[unknown[0]]}" if lines[unknown[0]] else table
        raise InputError(
            f'{place}: the label "{unknown[0][:30]}" could mean patient or control. The labels '
            f"are {shown}. Say which is which with --patient-label and --control-label."
        )
    return labels


def how_read(labels: Mapping[str, int | None], levels: Levels = NO_LEVELS) -> str:
    """Such as `"0" (schizophrenia) as patient, "1" (healthy) as control`."""
    once = {word_key(text): (text, label) for text, label in sorted(labels.items(), reverse=True)}
    shown = sorted(once.values(), key=lambda pair: pair[0])[:8]
    return ", ".join(f"{_quoted(text, levels)} as {_CLASS_NAMES[label]}" for text, label in shown)


def reading_notes(
    table: Path, labels: Mapping[str, int | None], levels: Levels = NO_LEVELS
) -> tuple[str, ...]:
    """Says how the labels were read, unless they are words that speak for themselves."""
    plain = _built_in_words(NO_LEVELS)
    keys = {word_key(text): label for text, label in labels.items()}
    if all(
        not key.isdigit() and (key not in levels or plain.get(key) == label)
        for key, label in keys.items()
    ):
        return ()
    source = f", with {table.stem}.json," if keys.keys() & levels.keys() else ""
    return (
        f"The labels of {table.name}{source} are read so: {how_read(labels, levels)}. "
        "--patient-label and --control-label change that.",
    )
