"""How held-out people would score on hardware unlike the model's. All of it is simulated."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from eegscreen import twin
from eegscreen.evaluation.metrics import auc
from eegscreen.frontend import PROFILES, Digitised, FrontEnd, amplify, digitise, quantise
from eegscreen.model import Classifier
from eegscreen.progress import parallel_map
from eegscreen.recordings import Signal, read_signal
from eegscreen.training.fitting import Floats
from eegscreen.training.people import Person
from eegscreen.twin.session import judge
from eegscreen_device import constants as c

# Given the times of the samples, returns the counts to add to them.
Disturbance = Callable[[Floats, FrontEnd, np.random.Generator], Floats]

MAX_PEOPLE = 80
SECONDS = 60  # a kit's session
UNCHANGED = "as trained"


def _noise(t: Floats, _front_end: FrontEnd, rng: np.random.Generator) -> Floats:
    return rng.normal(0, 8, len(t))


def _hum(
    microvolts: float, harmonics: int, t: Floats, front_end: FrontEnd, _rng: np.random.Generator
) -> Floats:
    """50 Hz with so many odd harmonics. They are filtered before sampling, and then alias."""
    total = np.zeros(len(t))
    for hz, share in ((50, 1.0), (150, 0.3), (250, 0.1))[: 1 + harmonics]:
        passed = 1 / np.hypot(1, hz / (front_end.lowpass_hz or np.inf))
        total += share * passed * np.sin(2 * np.pi * hz * t)
    return microvolts * front_end.counts_per_uv * total


def blinks(t: Floats, front_end: FrontEnd, rng: np.random.Generator) -> Floats:
    """150 µV for about a third of a second, ten times a minute."""
    moments = np.arange(3, len(t) / c.SFREQ, 6)
    moments = moments + rng.uniform(-2, 2, len(moments))
    return amplify(150 * np.exp(-0.5 * ((t - moments[:, None]) / 0.07) ** 2).sum(axis=0), front_end)


DISTURBANCES: dict[str, Disturbance] = {
    "ADC noise, 8 steps": _noise,
    "mains hum, 10 µV": partial(_hum, 10, 2),
    "mains hum, 100 µV": partial(_hum, 100, 2),
    "mains hum, 100 µV, no harmonics": partial(_hum, 100, 0),
    "blinks, 150 µV, 10 a minute": blinks,
}


def _session(person: Person, channel: str) -> list[Signal]:
    signals, left = [], float(SECONDS)
    for recording in person.recordings:
        if left >= 2:
            signal = read_signal(
                recording.entry.path, channel, recording.entry.options, shrink=True
            )
            kept = slice(round(left * signal.sfreq))
            clipped = None if signal.clipped is None else signal.clipped[kept]
            signals.append(replace(signal, data=signal.data[kept], clipped=clipped))
            left -= recording.seconds
    return signals


def _outcomes(
    job: tuple[int, Person, Classifier], channel: str, front_end: FrontEnd
) -> dict[str, dict[str, Any]]:
    seed, person, classifier = job
    rng = np.random.default_rng(seed)
    signals = _session(person, channel)
    front_end = person.recordings[0].front_end or front_end  # it scales the hum and the blinks

    def disturbed(part: Digitised, disturbance: Disturbance) -> Digitised:
        counts = part.counts
        added = disturbance(np.arange(len(counts)) / c.SFREQ, front_end, rng)
        return replace(part, counts=np.where(counts >= c.ADC_MAX, counts, quantise(counts + added)))

    plain = [digitise(signal, front_end) for signal in signals]
    variants = {UNCHANGED: plain}
    if not any(signal.adc_counts for signal in signals):  # a kit's own has its front end in it
        for profile in PROFILES.values():
            if profile != front_end:
                variants[f"front end {profile.name}"] = [digitise(s, profile) for s in signals]
    for name, disturbance in DISTURBANCES.items():
        variants[name] = [disturbed(part, disturbance) for part in plain]
    outcomes = {}
    for name, parts in variants.items():
        segments = [twin.analyse(part.counts, part.clip) for part in parts]
        outcomes[name] = judge(classifier, twin.gather(segments))
    return outcomes


def hardware_shift(
    judged: Sequence[tuple[Person, Classifier]],
    channel: str,
    front_end: FrontEnd,
    *,
    seed: int,
    jobs: int,
) -> list[dict[str, Any]]:
    """A row for each variant. Each person comes with a classifier that never saw them."""
    chosen = sorted(np.random.default_rng(seed).permutation(len(judged))[:MAX_PEOPLE].tolist())
    work = partial(_outcomes, channel=channel, front_end=front_end)
    todo = [(seed + i, *judged[i]) for i in chosen]
    done = parallel_map(work, todo, "Simulating other hardware", jobs=jobs)
    rows = []
    for name in dict.fromkeys(name for outcomes in done for name in outcomes):
        tried = [(judged[i][0].label, o) for i, o in zip(chosen, done, strict=True) if name in o]
        scored = [(label, o[name]["score"]) for label, o in tried if o[name]["reason"] is None]
        changes = [
            o[name]["probability"] - o[UNCHANGED]["probability"]
            for _, o in tried
            if o[name]["reason"] is None and o[UNCHANGED]["reason"] is None
        ]
        both = len({label for label, _ in scored}) == 2
        rows.append(
            {
                "variant": name,
                "people": len(tried),
                "auc": round(auc(*zip(*scored, strict=True)), 4) if both else None,
                "no_result": round(1 - len(scored) / len(tried), 4),
                "probability_change": round(fmean(map(abs, changes)) / 1000, 4)
                if changes
                else None,
            }
        )
    return rows
