"""The whole study: each range of bands under both splits, and the bands ranked."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier

from eegscreen.cohorts import Cohort, load_cohort
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning
from eegscreen.progress import parallel_map
from eegscreen.recordings import Recording
from eegscreen.studies import protocol
from eegscreen.studies.cohort import (
    check_class_sizes,
    cohort_notes,
    cohort_warnings,
    describe_cohort,
    join_duplicates,
)
from eegscreen.studies.figures import ranked
from eegscreen.studies.fine_spectrum import bands, report
from eegscreen.studies.fine_spectrum.ica import remove_artifacts
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Floats, Ints, Rows, fit_predict_with
from eegscreen.studies.result import Findings
from eegscreen.studies.signals import measure, reader_of, usual_channels

_TREES, _TREES_IN_SHUFFLES = 500, 30
_REPEATS = 3
_CANCELLED = 0.02
_PAPER = (
    "Buettner, Beil, Scholtz and Djemai report a balanced accuracy of 96.8% (96.0% up to 50 Hz) on "
    "a random quarter of 499 one-minute chunks from Warsaw (14 patients, 14 controls)."
)


@dataclass(frozen=True, kw_only=True)
class _Mean:
    trace: Floats
    sfreq: float
    removed: int  # ICA components
    size: float  # its RMS over that of the channels


def _channel_mean(recording: Recording, options: StudyOptions) -> _Mean:
    data, removed = recording.data, 0
    size = float(np.sqrt(data.mean(axis=0).var() / data.var(axis=1).mean()))
    if not options.no_ica:
        data, removed = remove_artifacts(data, recording.sfreq, seed=options.seed)
    return _Mean(trace=data.mean(axis=0), sfreq=recording.sfreq, removed=removed, size=size)


def run(data: Path, options: StudyOptions) -> Findings:
    if options.chunk_seconds is not None and not 2 <= options.chunk_seconds < math.inf:
        raise InputError("Bands of 0.5 Hz need chunks of 2 s or more. Change --chunk-seconds.")
    cohort, seed = join_duplicates(load_cohort(data, options.cohort)), options.seed
    channels = usual_channels(cohort.entries)
    if not channels:
        raise InputError(f"The recordings of {data} share no EEG channel. Use one montage.")
    measured = measure(cohort.entries, reader_of(channels), partial(_channel_mean, options=options))
    check_class_sizes(data, Rows.of(measured.entries))
    means = measured.values
    seconds = options.chunk_seconds or bands.choose_chunk_seconds(
        [entry.subject for entry in measured.entries], [len(m.trace) / m.sfreq for m in means]
    )
    if seconds > max(len(mean.trace) / mean.sfreq for mean in means):
        raise InputError(f"No recording of {data} lasts {seconds:g} s. Lower --chunk-seconds.")
    edges = bands.lower_edges(min(mean.sfreq for mean in means))
    chunks = [bands.chunk_power(mean.trace, mean.sfreq, seconds, edges) for mean in means]
    rows = Rows.of([e for e, its in zip(measured.entries, chunks, strict=True) for _ in its])
    check_class_sizes(data, rows)
    power, trees = np.concatenate(chunks), options.trees or _TREES

    repeats = options.repeats or _REPEATS
    forest = RandomForestClassifier(trees, random_state=seed)
    chosen = bands.variants(edges)
    results = parallel_map(
        lambda kept: _evaluate(forest, power[:, kept], edges[kept], rows, repeats, seed),
        list(chosen.values()),
        "Fitting forests",
        jobs=options.jobs,
    )
    small = RandomForestClassifier(min(trees, _TREES_IN_SHUFFLES), random_state=seed)
    p = protocol.permutation_test(
        fit_predict_with(small, power),
        rows,
        permutations=options.permutations,
        repeats=repeats,
        seed=seed,
        jobs=options.jobs,
    )
    details = {
        "channels": channels,
        "chunk_seconds": seconds,
        "chunks": len(power),
        "ica_components_removed": float(np.mean([mean.removed for mean in means])),
        "ten_fold_accuracy": _ten_fold_accuracy(forest, power, rows, seed),
        "variants": dict(zip(chosen, results, strict=True)),
    }
    short = sum(not len(its) for its in chunks)
    too_short = [f"{short} recordings are shorter than a chunk, and are left out."] * bool(short)
    return Findings(
        published_protocol=results[0]["published_protocol"],
        subject_level=protocol.with_p(results[0]["subject_level"], p),
        published_split="chunks split at random, 75% to 25%",
        subject_split="5 folds of people",
        paper=_PAPER,
        cohort=describe_cohort(cohort, rows),
        synthetic=cohort.synthetic,
        draw=partial(report.draw, details, edges, power, rows.row_labels),
        departures=_departures(seconds, edges, options),
        notes=[*cohort_notes(cohort), *measured.notes, *too_short],
        warnings=[*cohort_warnings(cohort), *_warnings(cohort, means, edges, results[0])],
        details=details,
    )


def _quarters(rows: Rows, seed: int) -> Ints:
    return protocol.folds_by_row(rows, folds=4, seed=seed)


def _evaluate(
    forest: Any, power: Floats, edges: Floats, rows: Rows, repeats: int, seed: int
) -> dict[str, Any]:
    fit_predict = fit_predict_with(forest, power)
    probabilities = protocol.cross_predict(fit_predict, rows, _quarters(rows, seed))
    importance = clone(forest).fit(power, rows.row_labels).feature_importances_
    scaled = 100 * importance / (importance.max() or 1)
    return {
        "bands": len(edges),
        "published_protocol": protocol.row_metrics(rows, probabilities, seed=seed, unit="chunks"),
        "subject_level": protocol.validate_by_person(fit_predict, rows, repeats=repeats, seed=seed),
        "importance": ranked(
            {bands.band_name(e): round(v, 1) for e, v in zip(edges, scaled.tolist(), strict=True)}
        ),
    }


def _ten_fold_accuracy(forest: Any, power: Floats, rows: Rows, seed: int) -> float:
    """The paper's check within its training set."""
    train = _quarters(rows, seed) > 0
    part = replace(rows, person=rows.person[train])
    fold = protocol.folds_by_row(part, folds=10, seed=seed)
    probabilities = protocol.cross_predict(fit_predict_with(forest, power[train]), part, fold)
    return float(np.mean((probabilities > 0.5) == part.row_labels))


def _warnings(
    cohort: Cohort, means: list[_Mean], edges: Floats, first: dict[str, Any]
) -> list[dict[str, str]]:
    found = []
    size = np.median([mean.size for mean in means])
    if size < _CANCELLED or "average" in (cohort.reference or "").lower():
        message = (
            "The channels are referenced to an average, which cancels in their mean: it keeps "
            f"{size:.0%} of a channel's amplitude. This method suits another reference."
        )
        found.append(warning("channel_mean_cancels", message))
    top = next(iter(first["importance"]))
    if top in map(bands.band_name, edges[bands.near_mains(edges)]):
        message = (
            f"The top band, {top}, lies at the mains frequency, and hum comes from the "
            "room and the electrodes. Go by the figures without the mains."
        )
        found.append(warning("mains_band", message))
    return found


def _departures(seconds: float, edges: Floats, options: StudyOptions) -> list[str]:
    top = edges[-1] + bands.WIDTH_HZ
    ica = (
        "The paper does not say which ICA components it drops. Here FastICA drops the spiky and "
        "the muscle-like ones, a third at most."
    )
    applies = {
        "ICA is left out." if options.no_ica else ica: True,
        "Each quarter of the chunks is held out in turn, not just one.": True,
        "Each chunk has a Hann taper, so that the mains stays in its own bands.": True,
        "A split draws from the square root of the number of bands; this is not tuned.": True,
        f"Chunks last {seconds:g} s, not 60 s.": seconds != 60,
        f"The rate allows bands up to {top:g} Hz, not 100 Hz.": top < 100,
        f"The forest has {options.trees} trees, not {_TREES}.": bool(options.trees),
    }
    return [text for text, applied in applies.items() if applied]
