"""A result as the page shows and prints it: its numbers, and the words that go with them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.boards import get_adc
from eegscreen.evaluation.metrics import predictive_values, with_interval
from eegscreen.explain import Explanation, explain, explain_features
from eegscreen.kit import KitResult
from eegscreen.kit.messages import DEMO_NOTE
from eegscreen.model import Model
from eegscreen.recordings import ReadOptions
from eegscreen.results import ADVICE, EVIDENCE, NOTICE, REASONS, VERDICTS, Result
from eegscreen.scoring import analyse_recordings, score_segments
from eegscreen.web.uploads import with_names
from eegscreen.web.wording import PHRASES, for_page

Sheet = dict[str, Any]

PREVALENCES = (0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_DRIVERS = 5


def title(term: str) -> str:
    """A verdict, a reason or a quality as a heading. A kit's firmware may know newer ones."""
    if term in ADVICE and term not in VERDICTS:
        return ADVICE[term].title
    return term.replace("_", " ").capitalize()


def summary(result: Result) -> Sheet:
    """The result with its headings, for a row of a table."""
    return result.to_json() | {
        "title": title(result.verdict),
        "reason_title": result.reason and title(result.reason),
        "notes": [for_page(note) for note in result.notes],
    }


def model_facts(model: Model) -> Sheet:
    return {
        "id": model.id,
        "channel": model.channel,
        "evidence": model.evidence,
        "auc": with_interval(model.metrics),
        "people": model.metrics["scored"],
        "sensitivity": model.metrics["sensitivity"],
        "specificity": model.metrics["specificity"],
        "warnings": [warning["message"] for warning in model.warnings],
    }


def upload_sheet(
    recordings: dict[Path, str], model: Model, *, channel: str | None, options: ReadOptions
) -> Sheet:
    """What `predict --pool` gives, with each recording's own result where there are several."""

    def score(paths: list[Path]) -> tuple[Result, list[twin.Segments]]:
        parts, notes = analyse_recordings(paths, model, channel=channel, options=options)
        notes = tuple(with_names(note, recordings) for note in notes)
        file = ", ".join(recordings[path] for path in paths)
        return score_segments(parts, model, file=file, notes=notes), parts

    pooled, parts = score(list(recordings))
    each = [summary(score([path])[0]) for path in recordings] if len(recordings) > 1 else []
    subject = f"{len(each)} recordings of one person, pooled" if each else pooled.file
    return _sheet(pooled, model, explain(model, parts)) | {"subject": subject, "each": each}


def kit_sheet(
    entry: KitResult,
    model: Model,
    *,
    notes: Sequence[str] = (),
    streamed: NDArray[np.uint16] | None = None,
    adc: str | None = None,
) -> Sheet:
    """The kit's own result. `model` explains it only if it is the model that the kit ran.

    `streamed` is what was received of the measured signal, and `adc` is the ADC that read it.
    """
    own = [note for note in entry.result.notes if note != DEMO_NOTE]  # the page goes by `demo`
    result = replace(entry.result, notes=(*notes, *own))
    explanation, exact = None, True
    if result.model == model.id and result.probability is not None:
        parts = [] if streamed is None else [twin.analyse(streamed, clip=get_adc(adc).clip)]
        if parts and _same_signal(score_segments(parts, model), result):
            explanation = explain(model, parts)
        elif result.features:
            explanation, exact = explain_features(model, np.array([result.features])), False
    who = PHRASES["participant" if entry.code else "anonymous"].format(code=entry.code)
    subject = PHRASES["subject"].format(who=who, seq=entry.seq, kit=entry.kit)
    sheet = _sheet(result, model, explanation, exact=exact)
    return sheet | session_facts(entry) | {"subject": subject, "each": []}


def session_facts(entry: KitResult) -> Sheet:
    """What a kit knows beside the result."""
    facts = entry.to_json()
    return {key: facts[key] for key in ("seq", "code", "demo", "time", "kept", "blind")}


def _same_signal(ours: Result, kits: Result) -> bool:
    keys = ("probability", "bands", "segments")
    return all(getattr(ours, key) == getattr(kits, key) for key in keys)


def _sheet(
    result: Result, model: Model, explanation: Explanation | None, *, exact: bool = True
) -> Sheet:
    known = result.model == model.id
    rates = model.metrics["sensitivity"], model.metrics["specificity"]
    # The rates are those of the training state, which a doubt says that this person was not in.
    predictive = known and result.probability is not None and None not in rates and not result.doubt
    drivers = None
    if explanation and not result.doubt:
        strongest = [
            (name.replace("_", " "), value) for name, value in explanation.strongest(_DRIVERS)
        ]
        drivers = explanation.to_json() | {"strongest": strongest, "exact": exact}
    return summary(result) | {
        "meaning": VERDICTS.get(result.verdict, ""),
        "advice": REASONS.get(result.reason or "", ""),
        "evidence_meaning": EVIDENCE.get(result.evidence, "unknown"),
        "facts": model_facts(model) if known else None,
        "predictive_values": [predictive_values(*rates, p) for p in PREVALENCES if predictive],
        "explanation": drivers,
        "notice": NOTICE,
    }
