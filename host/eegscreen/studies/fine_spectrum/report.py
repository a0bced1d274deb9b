"""The report's sections."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegscreen.reporting.page import Page
from eegscreen.studies.figures import BLUE, GREY, ORANGE, auc_figure
from eegscreen.studies.fine_spectrum.bands import WIDTH_HZ, band_name, near_mains
from eegscreen.studies.protocol import Floats, Ints
from eegscreen.studies.result import auc_text

_PROTOCOLS = {"chunks split at random": "published_protocol", "split by person": "subject_level"}
_LISTED = 10


def draw(details: dict[str, Any], edges: Floats, power: Floats, labels: Ints, page: Page) -> None:
    variants = details["variants"]
    page.heading("With and without the mains")
    page.paragraph(
        f"{details['chunks']} chunks of {details['chunk_seconds']:g} s, from the mean of "
        f"{len(details['channels'])} channels. ICA took {details['ica_components_removed']:.1f} "
        "components out of a recording, on average. Ten random folds within the training chunks "
        f"give an accuracy of {details['ten_fold_accuracy']:.2f}."
    )
    series = {title: [v[key] for v in variants.values()] for title, key in _PROTOCOLS.items()}
    page.figure(
        auc_figure(list(variants), series),
        "Without the mains, the bands within 2 Hz of 50, 60 and 100 Hz are left out.",
    )
    header = [f"{title}: {what}" for title in _PROTOCOLS for what in ("AUC", "balanced accuracy")]
    page.table(
        ["range", "bands", *header],
        [[name, variant["bands"], *_cells(variant)] for name, variant in variants.items()],
    )
    page.heading("The bands, ranked")
    page.figure(
        _spectrum_figure(edges, power, labels, next(iter(variants.values()))["importance"]),
        "Each class's median chunk, and each band's importance in a forest of all chunks. The "
        "dashed line marks the top tenth, and the grey bands are the mains.",
    )
    columns = [
        [f"{band} ({value:.0f})" for band, value in variant["importance"].items()][:_LISTED]
        for variant in variants.values()
    ]
    page.table(
        ["rank", *variants],
        [[rank, *cells] for rank, cells in enumerate(zip(*columns, strict=False), 1)],
    )


def _cells(variant: dict[str, Any]) -> list[str]:
    both = [variant[key] for key in _PROTOCOLS.values()]
    return [cell for m in both for cell in (auc_text(m), f"{m['balanced_accuracy']:.2f}")]


def _spectrum_figure(
    edges: Floats, power: Floats, labels: Ints, importance: dict[str, float]
) -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    centres, values = edges + WIDTH_HZ / 2, [importance[band_name(edge)] for edge in edges]
    for label, name, colour in ((0, "controls", BLUE), (1, "patients", ORANGE)):
        median = np.maximum(np.median(power[labels == label], axis=0), 1e-12)
        above.semilogy(centres, median, color=colour, label=name)
    above.set_ylabel("power in the band")
    above.legend(frameon=False)
    below.bar(centres, values, WIDTH_HZ, color=BLUE)
    below.axhline(np.percentile(values, 90), color=ORANGE, linestyle="--")
    below.set(xlabel="Hz", ylabel="importance", xlim=(0, edges[-1] + WIDTH_HZ))
    for edge in edges[near_mains(edges)]:
        for axes in (above, below):
            axes.axvspan(edge, edge + WIDTH_HZ, color=GREY, alpha=0.25, linewidth=0)
    return figure
