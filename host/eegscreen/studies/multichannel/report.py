"""The report's sections."""

from typing import Any

from matplotlib.figure import Figure

from eegscreen.reporting.page import Page
from eegscreen.studies.figures import auc_figure, draw_bars
from eegscreen.studies.result import FIGURE_COLUMNS, figure_cells


def draw(details: dict[str, Any], page: Page) -> None:
    page.paragraph("This paper already splits by person, so the two rows are one run.")
    _ladder(page, details["ladder"])
    page.heading("Classifiers")
    page.paragraph("The Random Forest is the primary one, named before any was run.")
    page.table(
        ["classifier", *FIGURE_COLUMNS],
        [[name, *figure_cells(metrics)] for name, metrics in details["classifiers"].items()],
    )
    if leakage := details["leakage"]:
        page.heading("What a leaky split adds")
        page.table(
            [f"forest on {leakage['unit']}", *FIGURE_COLUMNS],
            [
                ["split at random", *figure_cells(leakage["by_row"])],
                ["split by person", *figure_cells(leakage["by_person"])],
            ],
        )
    _importances(page, details["importances"])
    _quality(page, details["quality_control"])


def _ladder(page: Page, rungs: list[dict[str, Any]]) -> None:
    metrics = [rung["metrics"] for rung in rungs]
    page.heading("From 16 channels to the kit")
    page.figure(
        auc_figure([rung["name"] for rung in rungs], {"": metrics}),
        "Each rung sees only its own channels, and is tested on people it was not trained on.",
    )
    page.table(
        ["rung", "channels", "features", "people", *FIGURE_COLUMNS],
        [
            [r["name"], len(r["channels"]), r["features"], m["scored"], *figure_cells(m)]
            for r, m in zip(rungs, metrics, strict=True)
        ],
    )


def _importances(page: Page, importances: dict[str, dict[str, float]]) -> None:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["features", "channels"], ["features", "families"]], height_ratios=[2.5, 1]
    )
    for kind, values in importances.items():
        draw_bars(axes[kind], values, f"importance of {kind}")
    page.heading("Importances")
    page.figure(
        figure,
        "Mean decrease in impurity, in a forest fitted on everyone. No score was chosen by it.",
    )


def _quality(page: Page, quality: dict[str, Any]) -> None:
    page.heading("Quality control")
    page.table(
        ["recordings of", "kept", "rejected"],
        [[group, *quality[group].values()] for group in ("patients", "controls")],
    )
    page.paragraph(
        f"Fisher's exact test of the two rejection rates: p = {quality['fisher_p']:.2g}. "
        f"Channels lacking: {', '.join(quality['lacking_channels']) or 'none'}."
    )
