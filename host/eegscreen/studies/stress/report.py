"""The report's sections."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegscreen.evaluation.metrics import with_interval
from eegscreen.reporting.page import Page
from eegscreen.studies.figures import BLUE, GREY, auc_figure, draw_bars
from eegscreen.studies.protocol import Floats
from eegscreen.training.stress import THRESHOLD

_PROTOCOLS = {"the paper's protocol": "published_protocol", "inside the fold": "subject_level"}
_SHAP_OF = ("1a", "2", "3", "4", "5", "cohort_baseline")


def draw(details: dict[str, Any], groups: dict[str, Floats], page: Page) -> None:
    _stress(page, details, groups)
    _experiments(page, details["experiments"])
    page.heading("What the models use")
    page.figure(
        _shap_figure(details["experiments"]),
        "Mean absolute SHAP values, over the classes, of a model fitted on the whole experiment.",
    )
    if details["ica"]:
        _ica(page, details["ica"])


def _label(key: str, outcome: dict[str, Any]) -> str:
    return f"{key}. {outcome['title']}" if key[0].isdigit() else outcome["title"]


def _stress(page: Page, details: dict[str, Any], groups: dict[str, Floats]) -> None:
    model, difference = details["stress_model"], details["stress_difference"]
    page.heading("Stress")
    page.paragraph(
        f"The stress model sees {details['power']} band power from {len(details['channels'])} "
        f"channels. Leaving out one of its {model['subjects']} people at a time, it tells the task "
        f"from rest with an AUC of {with_interval(model)} and an accuracy of "
        f"{model['accuracy']:.2f}; the paper reports 1.00. For the difference between the scores "
        f"of patients and controls, p = {difference['p']:.2g}."
    )
    figure = Figure(figsize=(8, 1 + 0.5 * len(groups)), layout="constrained")
    axes = figure.subplots()
    for row, scores in enumerate(groups.values()):
        spread = np.linspace(-0.25, 0.25, len(scores))
        axes.plot(scores, row + spread, "o", color=BLUE, alpha=0.6, markersize=4)
    axes.axvline(THRESHOLD, color=GREY, linestyle=":")
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set(xlim=(0, 1), ylim=(len(groups) - 0.5, -0.5), xlabel="stress score")
    page.figure(
        figure,
        "A dot a person; those right of the line count as stressed. The model was trained on "
        "another cohort's amplifier and reference, so a score is not a measurement of stress.",
    )
    page.table(
        ["group", "people", "mean score", "stressed"],
        [
            [name, group["people"], f"{group['mean']:.2f}", group["stressed"]]
            for name, group in details["stress_scores"].items()
        ],
    )


def _experiments(page: Page, experiments: dict[str, Any]) -> None:
    page.heading("Experiments")
    page.paragraph(
        "The numbers are the paper's, and the summary above is 1a. The paper excludes and adjusts "
        "before it splits. Inside the fold, only the training people are excluded or set the "
        "adjustment, and everyone is tested."
    )
    labels = [_label(key, outcome) for key, outcome in experiments.items()]
    series = {
        title: [o[key] and o[key]["against_rest"][1] for o in experiments.values()]
        for title, key in _PROTOCOLS.items()
    }
    page.figure(
        auc_figure(labels, series),
        "Patients against everyone else. The line with no patients shows what the cohort alone is "
        "worth in experiments 3 to 6.",
    )
    page.table(
        [
            "experiment",
            "class",
            "AUC, the paper's protocol",
            "calls",
            "AUC, inside the fold",
            "calls",
        ],
        [
            [label * (k == 0), name, *_cells(outcome, k)]
            for label, outcome in zip(labels, experiments.values(), strict=True)
            for k, name in enumerate(outcome["classes"])
        ],
    )
    page.paragraph(
        "Each AUC is of one class against the rest. The calls are its row of the confusion matrix: "
        "how many of its people were put in each class."
    )


def _cells(outcome: dict[str, Any], label: int) -> list[str]:
    cells = []
    for key in _PROTOCOLS.values():
        if scored := outcome[key]:
            calls = "/".join(map(str, scored["confusion"][label]))
            cells += [with_interval(scored["against_rest"][label]).replace(" ", "\xa0"), calls]
        else:
            cells += ["too few people are left", ""]
    return cells


def _shap_figure(experiments: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 5), layout="constrained")
    for axes, key in zip(figure.subplots(2, 3).flat, _SHAP_OF, strict=True):
        if shap := experiments[key]["shap"]:
            draw_bars(axes, dict(list(shap.items())[:8]), "")
            axes.set_title(f"experiment {key}" if key[0].isdigit() else "no patients")
        else:
            axes.set_axis_off()
    return figure


def _ica(page: Page, ica: dict[str, Any]) -> None:
    page.heading("Does ICA take stress out?")
    page.paragraph(
        f"ICLabel marked {ica['components_removed']:.1f} components of a recording as artifacts, "
        f"on average. {ica['stressed_before']} people count as stressed before they are removed "
        f"and {ica['stressed_after']} after; {ica['relieved']} fell below the threshold."
    )
    figure = Figure(figsize=(4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color=GREY, linestyle=":")
    axes.plot(ica["before"], ica["after"], "o", color=BLUE, alpha=0.6)
    axes.set(xlabel="stress score before ICA", ylabel="after ICA")
    page.figure(figure, "A dot a person. ICA changed nothing for those on the line.")
