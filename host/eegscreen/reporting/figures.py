"""The pictures. Colours come with line styles and labels, so that none depends on colour alone."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from eegscreen import twin
from eegscreen.explain import Explanation, decibels, shap_values
from eegscreen.results import Result
from eegscreen.training.summary import Assessment, one_each
from eegscreen_device import constants as c

BLUE, ORANGE, GREY = "#1f66b2", "#c55a00", "#6b7480"
_CLASSES = ((0, "controls", BLUE, "-"), (1, "patients", ORANGE, "--"))


def _figure(rows: int = 1, columns: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def roc_and_calibration(assessment: Assessment) -> Figure:
    figure, (roc, calibration) = _figure(columns=2, height=3.9)
    labels = assessment.labels
    probabilities = one_each(assessment.probabilities)
    roc.plot(*roc_curve(labels, probabilities)[:2], color=BLUE)
    title = f"ROC curve, AUC {assessment.metrics['auc']:.2f}"
    roc.set(title=title, xlabel="1 − specificity", ylabel="sensitivity")
    weights = 1 / np.bincount(labels)[labels]
    groups = np.array_split(np.argsort(probabilities), min(5, max(1, len(labels) // 5)))
    points = [
        [np.average(values[group], weights=weights[group]) for group in groups]
        for values in (probabilities, labels)
    ]
    calibration.axvspan(0.4, 0.6, color=GREY, alpha=0.12, label="always uncertain")
    calibration.plot(*points, "o-", color=BLUE, label=f"{len(groups)} groups of people")
    calibration.set(title="Calibration", xlabel="predicted probability")
    calibration.set(ylabel="share of patients (groups weighted equally)")
    calibration.legend(frameon=False, loc="upper left")
    for ax in (roc, calibration):
        ax.plot([0, 1], [0, 1], ":", color=GREY)
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    return figure


def class_spectra(assessment: Assessment) -> Figure:
    figure, (ax,) = _figure()
    spec = assessment.model.classifier.spec
    rate = min(r.sfreq for person in assessment.people for r in person.recordings)
    end = min(int(0.9 * rate), 141)
    power = np.array([person.spectrum for person in assessment.people]) + 1e-30
    level = 10 * np.log10(power / power[:, spec.first_bin : spec.end_bin].sum(1, keepdims=True))
    freqs = np.arange(1, end) / 2
    ax.axvspan(*assessment.model.band, color=GREY, alpha=0.12, label="the model's band")
    for label, name, colour, style in _CLASSES:
        if len(group := level[assessment.labels == label, 1:end]):
            low, median, high = np.percentile(group, [25, 50, 75], axis=0)
            ax.fill_between(freqs, low, high, color=colour, alpha=0.2, linewidth=0)
            ax.plot(freqs, median, style, color=colour, label=f"{name} ({len(group)})")
    ax.set(xlabel="Hz", ylabel="dB of the power in the band", xlim=(0, freqs[-1]))
    ax.legend(frameon=False)
    return figure


def model_drivers(assessment: Assessment) -> tuple[Figure, dict[str, float]]:
    """Mean absolute SHAP over the typical spectrum, and the same for the shape features."""
    classifier = assessment.model.classifier
    spec = classifier.spec
    rows = np.vstack([person.clean.examples(spec)[:3] for person in assessment.people])
    weight = np.abs(shap_values(classifier.forest, rows)[0]).mean(axis=0)
    figure, (ax,) = _figure()
    ax.bar(spec.freqs, weight[: spec.bins], width=0.42, color=BLUE, label="mean absolute SHAP")
    ax.set(xlabel="Hz", ylabel="effect on the forest's score")
    over = ax.twinx()
    over.plot(spec.freqs, decibels(classifier.typical), color="black", label="typical spectrum")
    over.set(ylabel="dB of the power in the band")
    over.spines["top"].set_visible(False)
    figure.legend(frameon=False, loc="outside upper center", ncols=2)
    shape = zip(spec.names[spec.bins :], weight[spec.bins :].tolist(), strict=True)
    return figure, {name: value for name, value in shape if value}


def result_picture(result: Result, clean: twin.Clean, explanation: Explanation | None) -> Figure:
    """One result's spectrum and, where it has a probability, what drove it."""
    figure, axes = _figure(rows=2 if explanation else 1, height=6.4 if explanation else 3.6)
    chance = result.reason or f"probability {result.probability:.3f}"
    why = ", ".join(filter(None, [chance, result.doubt, *result.warnings]))
    use = "Demonstration" if result.demo else "Research use"
    figure.suptitle(
        f"{result.verdict} ({why}); evidence: {result.evidence}. {use} only.", wrap=True
    )
    ax, power = axes[0], clean.power.sum(axis=0)[1:]
    ax.set(xlabel="Hz", ylabel="dB of the power to 45 Hz", xlim=(0, 45))
    if not result.bands:
        ax.text(0.5, 0.5, "no clean segment", ha="center", transform=ax.transAxes)
        return figure
    ax.plot(np.arange(1, len(power) + 1) / 2, 10 * np.log10((power + 1) / power.sum()), color="k")
    ax.margins(y=0.25)
    for i, (name, edges) in enumerate(zip(c.BAND_NAMES, pairwise(c.BAND_EDGES), strict=True)):
        ax.axvspan(edges[0] / 2, edges[1] / 2, color=GREY, alpha=0.06 + 0.1 * (i % 2), linewidth=0)
        text, middle = f"{name}\n{result.bands[name]:.0%}", sum(edges) / 4
        ax.text(middle, 0.98, text, ha="center", va="top", transform=ax.get_xaxis_transform())
    if explanation:
        _draw_drivers(axes[1], explanation)
    return figure


def _draw_drivers(ax: Axes, explanation: Explanation) -> None:
    freqs, values = np.array(explanation.freqs), np.array(explanation.contributions)
    ax.bar(freqs, values.clip(min=0), width=0.42, color=ORANGE, label="towards elevated")
    ax.bar(freqs, values.clip(max=0), width=0.42, color=BLUE, label="away from elevated")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.set(xlabel="Hz", ylabel="effect on the score (SHAP)")
    over = ax.twinx()
    over.plot(freqs, explanation.level_db, color="black", label="this signal")
    over.plot(freqs, explanation.typical_db, ":", color="black", label="training set")
    over.set(ylabel="dB of the power in the band")
    over.spines["top"].set_visible(False)
    handles = [*ax.get_legend_handles_labels()[0], *over.get_legend_handles_labels()[0]]
    ax.legend(handles=handles, frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
