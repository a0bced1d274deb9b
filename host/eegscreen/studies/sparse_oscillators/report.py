"""The study's sections of the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegscreen.reporting.page import Page
from eegscreen.studies.sparse_oscillators.analysis import Analysis
from eegscreen.studies.sparse_oscillators.erps import Erps
from eegscreen.studies.sparse_oscillators.oscillators import FREQUENCIES, SPARSITIES, decompose

PAPER = (
    "Meghnoudj, Robu and Alamir, IFAC World Congress (2023), report an accuracy of 85.2% under "
    "nested leave-one-out (80.0% with 5 folds, 77.2% with 2) on the button-tone cohort (49 "
    "patients, 32 controls), from the mean stimulus at C3 during passive listening."
)
_GROUPS = (("controls", "#0072b2"), ("patients", "#d55e00"))
_PROTOCOLS = {"published_protocol": "sparsity only, as in the paper", "subject_level": "everything"}


def departures(repeats: int) -> list[str]:
    return [
        "The oscillators are discretised exactly. The printed Euler step grows without bound, "
        "2.65 times a sample at 50 Hz.",
        "The paper names six of its 16 features; the other ten are ours. Pairs of features or of "
        "channels, which did not help there, are not tried.",
        "LDA has equal priors, and choices go by balanced accuracy, as the groups differ in size.",
        f"The 5-fold and 2-fold partitions are drawn {repeats} times (--repeats), and 20,000 "
        "times in the paper.",
        "The permutation test repeats the whole search for a condition, channel, feature and "
        "sparsity; the paper does not say how much of it its test repeats.",
    ]


def draw(
    page: Page, *, erps: Erps, found: Analysis, details: Mapping[str, Any], auc: float
) -> None:
    choice = details["published_choice"]
    level = int(np.flatnonzero(choice["sparsity"] == SPARSITIES)[0])
    page.heading("What was chosen")
    page.paragraph(
        f"The paper's protocol picks the feature {choice['feature']} of {choice['channel']} in "
        f"condition {choice['condition']}, most often at a sparsity of {choice['sparsity']}%. "
        "With every choice inside the 5 folds, these are picked most:"
    )
    page.table(
        ["condition", "channel", "feature", "share of folds"],
        [
            [pick["condition"], pick["channel"], pick["feature"], f"{pick['share']:.0%}"]
            for pick in details["choices_in_folds"]
        ],
    )
    page.figure(
        _responses(erps, found.series, level),
        f"Each group's mean ERP at {choice['channel']} in condition {choice['condition']}, and "
        f"all its people's stimuli at a sparsity of {choice['sparsity']}%. A stimulus starts a "
        "sine of its own amplitude, which is the size of its dot; hollow dots are negative.",
    )
    page.figure(
        _fits(erps, found.series),
        "One person's ERP, and the oscillators' output as sparsity falls.",
    )

    page.heading("Nested cross-validation")
    page.paragraph("Balanced accuracy, with its standard deviation over the partitions.")
    page.table(
        ["chosen inside the fold", "scheme", "learning", "validation", "test"],
        [
            [title, scheme.replace("_", "-"), *map(_with_spread, stages.values())]
            for protocol, title in _PROTOCOLS.items()
            for scheme, stages in details["balanced_accuracy"][protocol].items()
        ],
    )
    page.figure(
        _against_sparsity(found),
        "Accuracy of the paper's pick at each sparsity, leaving one person out. Shaded are the "
        "levels that the inner loop chose. A real effect holds over neighbouring levels.",
    )
    if len(found.null_auc):
        page.heading("Permutation test")
        page.figure(
            _permutations(found, auc),
            f"{len(found.null_auc)} shuffles of the labels, with the real labels' score as a "
            "line. On the left is what the search finds by luck. On the right each shuffle has one "
            "partition and the line is a mean of many, which errs towards a larger p.",
        )


def _with_spread(figure: Mapping[str, float | None]) -> str:
    spread = "" if figure["sd"] is None else f" ± {figure['sd']:.3f}"
    return f"{figure['mean']:.3f}{spread}"


def _responses(erps: Erps, series: int, level: int) -> Figure:
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    mean, *maps = figure.subplots(1, 3, sharex=True)
    milliseconds = 1000 * erps.times
    for label, (axes, (name, colour)) in enumerate(zip(maps, _GROUPS, strict=True)):
        own = erps.data[erps.rows.labels == label, series]
        mean.plot(milliseconds, own.mean(axis=0), color=colour, label=name)
        stimuli = np.array([decompose(erp).stimuli[level].copy() for erp in own])
        where = stimuli.nonzero()
        sizes = stimuli[where]
        axes.scatter(
            milliseconds[where[2]],
            FREQUENCIES[where[1]],
            s=np.minimum(10 * np.abs(sizes), 200),
            facecolors=[colour if size > 0 else "none" for size in sizes],
            edgecolors=colour,
            alpha=0.5,
        )
        axes.set(title=f"stimuli of {name}", xlabel="ms", ylabel="Hz", ylim=(-2, 52))
    mean.set(title="mean ERP", xlabel="ms", ylabel="µV")
    mean.legend()
    return figure


def _fits(erps: Erps, series: int) -> Figure:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    erp = erps.data[0, series]
    parts = decompose(erp)
    for axes, level in zip(figure.subplots(1, 3, sharey=True), (0, 79, 99), strict=True):
        axes.plot(1000 * erps.times, erp, color="#999999", linewidth=2.5)
        axes.plot(1000 * erps.times, parts.fitted[level], color="black", linewidth=1)
        count = np.count_nonzero(parts.stimuli[level])
        axes.set(title=f"sparsity {SPARSITIES[level]}%, stimuli: {count}", xlabel="ms")
    figure.axes[0].set_ylabel("µV")
    return figure


def _against_sparsity(found: Analysis) -> Figure:
    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    for level in np.unique(found.published["leave_one_out"][0].chosen):
        axes.axvspan(SPARSITIES[level] - 0.5, SPARSITIES[level] + 0.5, color="#f0e442", linewidth=0)
    axes.plot(SPARSITIES, found.accuracy[found.series, found.feature], color="black")
    axes.axhline(0.5, color="#999999", linestyle=":")
    axes.set(xlabel="sparsity (%)", ylabel="balanced accuracy", xlim=(100, -1), ylim=(0, 1.02))
    return figure


def _permutations(found: Analysis, auc: float) -> Figure:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    tests = {
        "best balanced accuracy of all candidates": (
            found.null_best_accuracy,
            found.accuracy.max(),
        ),
        "AUC with every choice inside the fold": (found.null_auc, auc),
    }
    for axes, (name, (null, real)) in zip(figure.subplots(1, 2), tests.items(), strict=True):
        axes.hist(null, bins=np.linspace(0, 1, 51), color="#999999")
        axes.axvline(real, color="#d55e00")
        axes.set(xlabel=name, ylabel="shuffles")
    return figure
