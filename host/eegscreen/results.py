"""The result of one screening, from a file or a kit, and the sentences that explain it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from eegscreen_device import words
from eegscreen_device.constants import BAND_NAMES, QUALITIES

NOTICE = "For research only. This is not a diagnosis, and says nothing certain about any person."

VERDICTS = {
    "elevated": "The signal is more like that of the patients the model was trained on.",
    "not_elevated": "The signal is more like that of the controls the model was trained on.",
    "uncertain": "The signal is not clearly like that of either group the model was trained on.",
    "no_result": "The signal could not be scored.",
}
HELD_BACK = "The verdict is held back."
BLIND_GOOD = "The recording is good. This session is blind, so no score is shown."
BLIND_POOR = "The recording is poor."


class Advice(NamedTuple):
    """One thing that a result tells the operator. `title` is as on the kit's display."""

    title: str
    happened: str
    next_step: str

    def __str__(self) -> str:
        return f"{self.happened} {self.next_step}".strip()


# For each quality of a rejected segment: what was wrong with it, and how that is mended.
FAULTS = {
    "flat": (
        "there was no signal",
        "Check that all three electrodes are on and the leads plugged in",
    ),
    "clipped": (
        "the signal hit its limits, as it does with a loose electrode",
        "Press each electrode down firmly",
    ),
    "mains": ("there was mains hum", "Unplug the charger and move away from cables and lamps"),
    "artifacts": (
        "there were blinks or movement",
        "Ask the person to sit still and relax their eyes and jaw",
    ),
    "samples_lost": ("samples were lost or late", "Restart the kit"),
}
_SENTENCES = {
    **{
        quality: (f"Too much was rejected because {cause}.", f"{remedy}, then record again.")
        for quality, (cause, remedy) in FAULTS.items()
    },
    **{
        f"partly_{quality}": (
            f"Enough was clean, but much was rejected because {cause}.",
            f"{remedy} before the next recording.",
        )
        for quality, (cause, remedy) in FAULTS.items()
    },
    # Hum can also spoil a recording in which no segment was rejected.
    "mains": ("Mains hum spoilt it.", f"{FAULTS['mains'][1]}, then record again."),
    "too_short": ("It is too short: at least 16 s of clean signal are needed.", "Record longer."),
    "unlike_training_data": (
        "It is unlike anything that the model was trained on. That says nothing about the "
        "person's health.",
        "Check where the electrodes sit, fit them afresh, and record once more. If that gives the "
        "same, note it and tell whoever leads the study.",
    ),
    "weak_alpha": (
        "The alpha rhythm of closed eyes is weak. The eyes may have been open, which a model "
        "mistakes for illness, so the score means nothing.",
        "Ask the person to keep their eyes closed and stay awake, and record once more. Some "
        "people have little alpha: if that gives the same, note it as uncertain.",
    ),
    "strong_alpha": (
        "The alpha rhythm is strong, as with closed eyes, but the model seems to have learnt from "
        "open eyes, so the score means nothing.",
        "Ask the person to keep their eyes open and look at one spot, and record once more.",
    ),
    "no_baseline": (
        "The model has no baseline from this site, so healthy people may often be elevated.",
        "Do not act on this result. Ask whoever leads the study for a model with a baseline.",
    ),
    "hum": ("There is strong mains hum.", f"{FAULTS['mains'][1]}."),
    "uncertain": ("", "Note it as uncertain. Do not repeat the session to get another verdict."),
    "done": ("", "The session is done."),
}
# The keys are those of `eegscreen_device.words`, which chooses among them.
ADVICE = {
    topic: Advice(lines.split("\n")[0], *_SENTENCES[topic]) for topic, lines in words.LINES.items()
}
# A file can look flat or clipped only because it was misread.
FILE_HINTS = {
    "flat": "In a file, also check the channel.",
    "clipped": "In a file, also check the unit.",
}
REASONS = {reason: str(ADVICE[reason]) for reason in (*FAULTS, "too_short", "unlike_training_data")}
DOUBTS = {doubt: str(ADVICE[doubt]) for doubt in ("weak_alpha", "strong_alpha")}
WARNINGS = {warning: str(ADVICE[warning]) for warning in ("hum", "no_baseline")}
CUES = {
    "blink": 'Say: "Close your eyes gently, and keep them still."',
    "weak_alpha": 'Say: "Keep your eyes closed, relax, and stay awake."',
    "strong_alpha": 'Say: "Keep your eyes open, and look at one spot."',
    "hum": WARNINGS["hum"],
}
DEMO = "This is a demonstration model: its result says nothing about a person."
EVIDENCE = {
    "synthetic": "trained on generated signals, so it says nothing about people",
    "unrated": "not tested against chance",
    "chance": "not shown to be better than chance",
    "internal": "better than chance within its own cohort, and not confirmed on another",
    "external": "better than chance on another cohort",
}


@dataclass(frozen=True, kw_only=True)
class Result:
    """One person's result.

    `probability` is from 0 to 1, for a group in which half are patients. It is None with the
    verdict `no_result`, and means nothing with a `doubt`. `bands` are shares that add up to 1.
    """

    verdict: str
    probability: float | None
    reason: str | None
    bands: dict[str, float] | None  # None where no segment was clean
    clean_seconds: int
    model: str
    evidence: str
    file: str | None = None
    uncertain_zone: tuple[float, float] | None = None
    segments: dict[str, int] | None = None  # how many there were of each quality
    features: tuple[int, ...] | None = None  # of all the clean signal together
    runtime: str | None = None
    notes: tuple[str, ...] = ()
    percentile: int | None = None  # among the healthy volunteers of the model's baseline
    doubt: str | None = None  # a key of DOUBTS: why the verdict is held back
    warnings: tuple[str, ...] = ()  # keys of WARNINGS
    demo: bool = False
    total_seconds: int | None = None  # how long the signal was, clean or not

    @classmethod
    def from_outcome(
        cls,
        outcome: Mapping[str, Any],
        *,
        model: str,
        evidence: str,
        recordings: int = 1,
        **more: Any,
    ) -> Self:
        """From the firmware's integers. `more` may be `file`, `runtime`, `notes` and `demo`.

        `recordings` is how many were pooled in `outcome`.
        """
        probability, margin, bands = outcome["probability"], outcome["margin"], outcome["bands"]
        features = outcome.get("features")
        zone = outcome.get("zone") or (margin and (500 - margin, 500 + margin))
        return cls(
            verdict=outcome["verdict"],
            probability=None if probability is None else probability / 1000,
            reason=outcome["reason"],
            bands=bands
            and {name: part / 1e6 for name, part in zip(BAND_NAMES, bands, strict=True)},
            clean_seconds=outcome["clean_seconds"],
            model=model,
            evidence=evidence,
            uncertain_zone=(zone[0] / 1000, zone[1] / 1000) if zone else None,
            segments=dict(zip(QUALITIES, outcome["segments"], strict=True)),
            features=features and tuple(features),
            percentile=outcome.get("percentile"),
            doubt=outcome.get("doubt"),
            warnings=tuple(outcome.get("warnings") or ()),
            # Segments last 2 s and start a second apart.
            total_seconds=max(sum(outcome["segments"]) + recordings, outcome["clean_seconds"]),
            **more,
        )

    def to_json(self) -> dict[str, Any]:
        fields = {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}
        if self.runtime is None:
            del fields["runtime"]
        return fields

    def _counts(self) -> list[int]:
        return [(self.segments or {}).get(quality, 0) for quality in QUALITIES]

    def topics(self, *, blind: bool = False) -> list[str]:
        """The keys of ADVICE that apply, the most pressing first, as the kit chooses them."""
        return words.topics(vars(self) | {"segments": self._counts()}, blind)

    def advice(self, *, blind: bool = False) -> list[Advice]:
        """What happened and what to do next. With `blind`, none of it depends on the model."""
        found = []
        for topic in self.topics(blind=blind):
            advice = ADVICE.get(topic) or Advice(topic, topic, "")  # newer firmware may know more
            if self.file and topic in FILE_HINTS:
                advice = advice._replace(next_step=f"{advice.next_step} {FILE_HINTS[topic]}")
            if not (self.file and topic == "done"):  # a file is no session
                found.append(advice)
        return found

    def signal_used(self) -> str:
        """How many seconds were clean, of how many, and what spoilt most of the rest."""
        total = f" of {self.total_seconds}" if self.total_seconds else ""
        used = f"{self.clean_seconds}{total} s clean"
        fault = words.main_fault(self._counts())
        if fault and self.clean_seconds != self.total_seconds:
            return f"{used}; in most of the rest, {FAULTS[fault][0]}"
        return used

    def headline(self) -> str:
        """The verdict, with the reason for no result or for holding it back."""
        why = self.reason or self.doubt
        return f"{self.verdict} ({why})" if why else self.verdict

    def probability_text(self) -> str:
        """For a table. The score of a verdict that is held back would mislead."""
        if self.doubt:
            return "held back"
        return "-" if self.probability is None else f"{self.probability:.3f}"

    def meaning(self) -> str:
        """The verdict in words, with its reason or its doubt and the next step for that."""
        gist = HELD_BACK if self.doubt else VERDICTS[self.verdict]
        explained = self.reason != "blind" and (self.reason or self.doubt)
        return f"{gist} {self.advice()[0]}" if explained else gist

    def cautions(self) -> list[str]:
        """What must be said beside the verdict."""
        warnings = [WARNINGS.get(code, code) for code in self.warnings]
        return [*warnings, DEMO] if self.demo else warnings

    def describe_blind(self) -> str:
        """A few lines on how good the recording was, with nothing that depends on the model."""
        poor = self.reason not in (None, "blind", "unlike_training_data")
        lines = [BLIND_POOR if poor else BLIND_GOOD, f"signal       {self.signal_used()}"]
        return "\n  ".join(lines + _advice_lines(self.advice(blind=True)))

    def describe(self) -> str:
        """A few lines for a person to read: the verdict, its figures, and what to do next."""
        lines = [f"{self.file}: {self.headline()}" if self.file else self.headline()]
        lines.append(HELD_BACK if self.doubt else VERDICTS[self.verdict])
        lines += _advice_lines(self.advice())
        if self.probability is not None and not self.doubt:
            zone = self.uncertain_zone
            within = f" (uncertain from {zone[0]:.3f} to {zone[1]:.3f})" if zone else ""
            lines.append(f"probability  {self.probability:.3f}{within}")
            if self.percentile is not None:
                lines.append(f"percentile   {self.percentile}, among the site's healthy volunteers")
        if self.bands:
            lines.append("bands        " + ", ".join(f"{k} {v:.0%}" for k, v in self.bands.items()))
        lines.append(f"signal       {self.signal_used()}")
        where = f", scored in {self.runtime}" if self.runtime else ""
        meaning = EVIDENCE.get(self.evidence, "unknown")
        lines.append(f"model        {self.model}{where}, evidence {self.evidence}: {meaning}")
        if self.demo:
            lines.append(DEMO)
        return "\n  ".join([*lines, NOTICE])


def _advice_lines(found: list[Advice]) -> list[str]:
    happened = [advice.happened for advice in found if advice.happened]
    return happened + [f"Next: {advice.next_step}" for advice in found if advice.next_step]
