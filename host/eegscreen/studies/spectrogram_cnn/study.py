"""The study: the paper's split of spectrograms, then folds of people."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegscreen.cohorts import load_cohort
from eegscreen.errors import InputError
from eegscreen.progress import parallel_map
from eegscreen.studies import protocol
from eegscreen.studies.cohort import (
    check_class_sizes,
    cohort_notes,
    cohort_warnings,
    describe_cohort,
    join_duplicates,
)
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.protocol import Floats, Ints
from eegscreen.studies.result import Findings
from eegscreen.studies.spectrogram_cnn import report
from eegscreen.studies.spectrogram_cnn.dataset import Dataset, read_dataset
from eegscreen.studies.spectrogram_cnn.experiment import GENERATORS, HEADLINE, Experiment, Outcome
from eegscreen.studies.spectrogram_cnn.presets import PRESETS, Preset
from eegscreen.studies.spectrogram_cnn.training import check_device


def run(data: Path, options: StudyOptions) -> Findings:
    preset = PRESETS.get(options.preset or "default")
    if preset is None:
        raise InputError(f'There is no preset "{options.preset}". Choose {" or ".join(PRESETS)}.')
    device, seed = options.device or "cpu", options.seed
    check_device(device)
    cohort = join_duplicates(load_cohort(data, options.cohort))
    dataset = read_dataset(cohort, preset.shape)
    rows = dataset.rows
    check_class_sizes(data, rows)

    held_out = protocol.folds_by_row(rows, folds=5, seed=seed) == 0
    fold = protocol.folds_by_person(rows, folds=preset.folds, seed=seed)
    tests = [held_out, *(fold == number for number in np.unique(fold))]
    jobs = options.jobs if device == "cpu" else 1
    published, *by_person = parallel_map(
        partial(_run_split, dataset=dataset, preset=preset, seed=seed, device=device),
        [(np.flatnonzero(test), test is held_out) for test in tests],
        "Training on each split",
        jobs=jobs,
    )

    def headline(train: Ints, labels: Ints, test: Ints) -> Floats:
        return Experiment(dataset, train, labels, preset, seed, device).headline(test)

    null = protocol.null_aucs(
        headline,
        rows,
        folds=preset.folds,
        permutations=options.permutations or 0,
        seed=seed,
        jobs=jobs,
    )
    models: dict[str, dict[str, Any]] = {}
    for name in published.probabilities:
        leaky, honest = np.full((2, len(fold)), np.nan)
        leaky[held_out] = published.probabilities[name]
        for test, outcome in zip(tests[1:], by_person, strict=True):
            honest[test] = outcome.probabilities[name]
        models[name] = {
            "published_protocol": protocol.row_metrics(rows, leaky, seed=seed, unit="spectrograms"),
            "subject_level": protocol.person_metrics(
                rows, honest, seed=seed, null=null if name == HEADLINE else ()
            ),
            "spectrogram_accuracy_by_person": float(np.mean((honest > 0.5) == rows.row_labels)),
        }
    assert published.pictures is not None
    details = {
        "preset": preset.name,
        "spectrograms": len(fold),
        "sfreq": dataset.sfreq,
        "channels": dataset.channels,
        "models": models,
        "generators": {
            name: {
                "tstr": models[name]["published_protocol"]["accuracy"],
                "trts": published.trts[name],
            }
            for name in GENERATORS
        },
        "lime_top_band_hz": {
            f"{source}_{report.CLASSES[label]}": maps.top_band(dataset.sfreq)
            for (source, label), maps in published.pictures.explanations.items()
        },
    }
    return Findings(
        published_protocol=models[HEADLINE]["published_protocol"],
        subject_level=models[HEADLINE]["subject_level"],
        published_split="a fifth of the spectrograms, drawn at random",
        subject_split=f"{preset.folds} folds of people",
        paper=report.PAPER,
        cohort=describe_cohort(cohort, rows),
        synthetic=cohort.synthetic,
        draw=partial(report.draw, details=details, pictures=published.pictures),
        departures=report.departures(preset),
        notes=(*cohort_notes(cohort), *dataset.notes),
        warnings=cohort_warnings(cohort),
        details=details,
    )


def _run_split(
    split: tuple[Ints, bool], *, dataset: Dataset, preset: Preset, seed: int, device: str
) -> Outcome:
    test, with_pictures = split
    labels = dataset.rows.row_labels
    train = np.setdiff1d(np.arange(len(labels)), test)
    experiment = Experiment(dataset, train, labels[train], preset, seed, device)
    probabilities, trts = experiment.compare(test)
    by_class = [test[labels[test] == label] for label in (0, 1)]
    pictures = experiment.pictures(by_class) if with_pictures else None
    return Outcome(probabilities=probabilities, trts=trts, pictures=pictures)
