"""Pictures that several reports use."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegscreen.studies.result import Metrics

BLUE, ORANGE, GREY = "#1f5fa8", "#d97706", "#6b7280"


def ranked(values: Mapping[str, float], *, top: int | None = None) -> dict[str, float]:
    """The largest values first."""
    return dict(sorted(values.items(), key=lambda item: -item[1])[:top])


def draw_bars(axes: Axes, values: Mapping[str, float], label: str) -> None:
    axes.barh(list(values), list(values.values()), color=BLUE)
    axes.invert_yaxis()
    axes.set_xlabel(label)
    axes.spines[["top", "right"]].set_visible(False)


def auc_figure(names: Sequence[str], series: Mapping[str, Sequence[Metrics | None]]) -> Figure:
    """A line for each name, with the AUC and its interval under one or two protocols."""
    figure = Figure(figsize=(8, 1.3 + 0.3 * len(names) * len(series)), layout="constrained")
    axes = figure.subplots()
    offsets = (np.arange(len(series)) - (len(series) - 1) / 2) * 0.3
    colours = (ORANGE, BLUE)[-len(series) :]
    for (label, column), offset, colour in zip(series.items(), offsets, colours, strict=True):
        known = {row + offset: metrics for row, metrics in enumerate(column) if metrics}
        lows, highs = ([metrics["auc_ci"][end] for metrics in known.values()] for end in (0, 1))
        axes.hlines(list(known), lows, highs, color=colour)
        axes.plot([m["auc"] for m in known.values()], list(known), "o", color=colour, label=label)
    axes.axvline(0.5, color=GREY, linestyle=":")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 1.02), ylim=(len(names) - 0.5, -0.5), xlabel="AUC, with its 95% interval")
    axes.spines[["top", "right"]].set_visible(False)
    if len(series) > 1:
        figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    return figure
