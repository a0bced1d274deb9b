"""The main job in one go: train, build and replay."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.atomic import staged_folder, write_file
from eegscreen.boards import Adc
from eegscreen.cohorts import Cohort, Entry, load_cohort
from eegscreen.deploy import build_bundle
from eegscreen.deploy.bundle import FOLDER
from eegscreen.errors import KitError
from eegscreen.explain import explain
from eegscreen.model import Model
from eegscreen.recordings import MissingChannelError, read_signal
from eegscreen.reporting.figures import result_picture
from eegscreen.reporting.page import png
from eegscreen.reporting.report import save_training
from eegscreen.results import Result
from eegscreen.scoring import read_counts
from eegscreen.simulator.replay import replay_counts
from eegscreen.simulator.runtime import find_runtime
from eegscreen.synthetic import write_cohort
from eegscreen.training import Training, TrainOptions, train
from eegscreen.training.train import read_for_training
from eegscreen_device.constants import HOP, LOST

PICTURE_FILE = "spectrum.png"
_MARKER = ".eegscreen-demo"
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
    with staged_folder(out, marker=_MARKER, whole=[f"bundle/{FOLDER}"]) as draft:
        (draft / _MARKER).write_text("`eegscreen demo` may write over its own files here.\n")
        if cohort is None:
            cohort = load_cohort(
                write_cohort(draft / "synthetic", people=41, channel=channel or "Fp1")
            )
        channel = channel or _frontal_channel(cohort.entries[0])
        rest, guest = _set_one_aside(cohort, channel, options)
        training = train(rest, channel, options)
        model = training.model
        save_training(training, draft / "model")
        bundle = build_bundle(model, draft / "bundle")
        read = [read_counts(entry.path, model, options=entry.options) for entry in guest]
        adc = read[0].adc
        counts = _joined([digitised.counts for digitised in read if digitised.adc == adc])
        shown = [e.path for e in guest]
        shown = [out / p.relative_to(draft) if p.is_relative_to(draft) else p for p in shown]
        result = _replayed(counts, adc, model, ", ".join(map(str, shown)))
        parts = [twin.analyse(counts, adc.clip)]
        picture = result_picture(result, twin.gather(parts), explain(model, parts))
        write_file(draft / PICTURE_FILE, png(picture))
    return Demo(training=training, mpy_bytes=bundle.mpy_bytes, result=result)


def _joined(recordings: list[NDArray[np.uint16]]) -> NDArray[np.uint16]:
    """One signal, with a lost second between recordings so that no segment spans two."""
    gap = np.full(HOP, LOST, dtype=np.uint16)
    pieces = [part for counts in recordings for part in (gap, counts[: len(counts) // HOP * HOP])]
    return np.concatenate(pieces[1:])


def _replayed(counts: NDArray[np.uint16], adc: Adc, model: Model, file: str) -> Result:
    runtime = find_runtime()
    (run,) = replay_counts([counts], model, runtime=runtime, adcs=[adc])
    if run.outcome != twin.outcome(model, [twin.analyse(counts, adc.clip)]):
        raise KitError(f"The firmware in {runtime.name} and its twin disagree on {file}.")
    return Result.from_outcome(
        run.outcome, model=model.id, evidence=model.evidence, file=file, runtime=runtime.name
    )


def _frontal_channel(entry: Entry) -> str:
    for channel in _FRONTAL:
        try:
            return read_signal(entry.path, channel, entry.options).channel
        except MissingChannelError:
            continue
    return _FRONTAL[0]  # training will say what the files have instead


def _set_one_aside(
    cohort: Cohort, channel: str, options: TrainOptions
) -> tuple[Cohort, list[Entry]]:
    """Hold out the first usable person of the larger class. No score plays a part in the choice."""
    people = read_for_training(cohort, channel, options)
    candidates = people.usable
    larger = np.bincount([person.label for person in candidates]).argmax()
    guest = next(person for person in candidates if person.label == larger)
    family = {person.subject for person in people.everyone if person.family == guest.family}
    entries = tuple(entry for entry in cohort.entries if entry.subject not in family)
    return replace(cohort, entries=entries), [recording.entry for recording in guest.recordings]
