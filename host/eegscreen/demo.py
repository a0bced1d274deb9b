"""The main job in one go: train, build and replay."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegscreen import twin
from eegscreen.atomic import staged_folder, write_file
from eegscreen.cohorts import Cohort, Entry, load_cohort
from eegscreen.deploy import build_bundle
from eegscreen.errors import KitError
from eegscreen.explain import explain
from eegscreen.recordings import MissingChannelError, read_signal
from eegscreen.reporting.figures import result_picture
from eegscreen.reporting.page import png
from eegscreen.reporting.report import save_training
from eegscreen.results import Result
from eegscreen.scoring import analyse_recordings, score_segments
from eegscreen.simulator.replay import replay
from eegscreen.synthetic import write_cohort
from eegscreen.training import Training, TrainOptions, train
from eegscreen.training.train import read_for_training

PICTURE_FILE = "spectrum.png"
_FRONTAL = ("Fp1", "Fp2", "F7", "F3")


@dataclass(frozen=True, kw_only=True)
class Demo:
    training: Training
    mpy_bytes: int
    result: Result  # of a person whom the model was not trained on


def run_demo(
    out: Path, *, cohort: Cohort | None = None, channel: str | None = None, cache: bool = True
) -> Demo:
    """Write `model/`, `bundle/` and a picture into `out`. With no cohort, one is generated."""
    options = TrainOptions(permutations=0 if cohort is None else 99, cache=cache)
    with staged_folder(out, marker=PICTURE_FILE) as draft:
        if cohort is None:
            cohort = load_cohort(
                write_cohort(draft / "cohort", people=41, channel=channel or "Fp1")
            )
        channel = channel or _frontal_channel(cohort.entries[0])
        rest, guest = _set_one_aside(cohort, channel, options)
        training = train(rest, channel, options)
        model = training.model
        save_training(training, draft / "model")
        bundle = build_bundle(model, draft / "bundle")
        (result,) = replay([guest.path], model, options=guest.options)
        parts, _ = analyse_recordings([guest.path], model, options=guest.options)
        expected = score_segments(parts, model)
        if (result.probability, result.features) != (expected.probability, expected.features):
            raise KitError(
                f"The firmware in {result.runtime} and its twin disagree on {guest.path}."
            )
        picture = result_picture(result, twin.gather(parts), explain(model, parts))
        write_file(draft / PICTURE_FILE, png(picture))
    shown = out / guest.path.relative_to(draft) if guest.path.is_relative_to(draft) else guest.path
    return Demo(
        training=training, mpy_bytes=bundle.mpy_bytes, result=replace(result, file=str(shown))
    )


def _frontal_channel(entry: Entry) -> str:
    for channel in _FRONTAL:
        try:
            return read_signal(entry.path, channel, entry.options).channel
        except MissingChannelError:
            continue
    return _FRONTAL[0]  # training will say what the files have instead


def _set_one_aside(cohort: Cohort, channel: str, options: TrainOptions) -> tuple[Cohort, Entry]:
    """Hold out the first usable person of the larger class. No score plays a part in the choice."""
    people = read_for_training(cohort, channel, options)
    candidates = people.usable
    larger = np.bincount([person.label for person in candidates]).argmax()
    guest = next(person for person in candidates if person.label == larger)
    family = {person.subject for person in people.everyone if person.family == guest.family}
    entries = tuple(entry for entry in cohort.entries if entry.subject not in family)
    longest = max(guest.recordings, key=lambda recording: recording.seconds)
    return replace(cohort, entries=entries), longest.entry
