"""The README of an export: what someone who was not there must know."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from eegscreen.recordings.exported import SKIP
from eegscreen.study_view.differences import drift
from eegscreen.study_view.people import Person


def readme(exported: dict[str, Any], people: Sequence[Person]) -> str:
    groups = Counter(person.label for person in people)
    gain, left_out = exported["gain"], exported["left_out"]
    paragraphs = [
        f"Single-channel EEG, exported by eegscreen: {exported['recordings']} recordings of "
        f"{groups['patient']} patients, {groups['control']} controls and {groups[None]} people "
        "with no label yet. participants.json, scans.json and events.json explain the columns.",
        "The signals are in microvolts. The gain of the kit's amplifier was measured for "
        f"{gain['measured']} recordings and assumed for {gain['assumed']}; GainSource in each "
        "recording's eeg.json says which. With an assumed gain, amplitudes may be off by a factor "
        "of 3, so compare relative power. Only the amplifier has filtered a kit's signal, and its "
        "mean is set to 0.",
        f"Lost samples, and the filling at the end of a file, are marked {SKIP} in the EDF file "
        "and in events.tsv. Leave those spans out. Nothing else is marked: recordings with blinks, "
        "movement, hum or clipping are here as they were made.",
        f"Left out: {left_out['withdrawn']} people who withdrew, {left_out['excluded']} recordings "
        f"that the team excluded, {left_out['unreadable']} that could not be read, and all scores.",
        "Times are in UTC."
        if exported["dates"]
        else "Dates are left out too. The EDF files say 1 January 1985, which means unknown.",
    ]
    if differing := [finding["name"] for finding in drift(people) if finding["flagged"]]:
        paragraphs.append(
            f"Caution: patients and controls differ in {', '.join(differing)}. A classifier can "
            "learn that in place of the illness."
        )
    if exported["problems"]:
        codes = ", ".join(sorted({problem["code"] for problem in exported["problems"]}))
        paragraphs.append(
            f"Caution: the study's records had open problems when this was written ({codes}), so "
            "some codes or labels may be wrong."
        )
    return "\n\n".join(textwrap.fill(text, 100) for text in paragraphs) + "\n"
