"""Draws a signal and its spectrum, with the segments that the quality gate rejects."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.recordings import Signal
from eegscreen.twin import Segments
from eegscreen_device import constants as c

_FORMATS = ("png", "svg", "pdf")
_MOST_POINTS = 20_000
_INK = "#1f2937"
_LEGEND_ABOVE: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "ncols": 5,
    "frameon": False,
    "borderpad": 0,
    "fontsize": "small",
    "columnspacing": 1,
}
_COLOURS = {
    c.FLAT: "#0072b2",
    c.CLIPPED: "#d55e00",
    c.MAINS: "#cc79a7",
    c.ARTIFACTS: "#e69f00",
    c.SAMPLES_LOST: "#808080",
}


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"Cannot draw to {path}. End the name after --plot in .png, .svg or .pdf.")
    return kind


def save_picture(signal: Signal, segments: Segments, name: str, path: Path) -> None:
    kind = picture_format(path)
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    trace, spectrum = figure.subplots(2)
    title = f"{name}, {signal.channel}: {segments.clean_seconds} s usable"
    trace.set_title(title, loc="left", parse_math=False)
    _draw_trace(trace, signal, segments)
    _draw_spectrum(spectrum, segments, signal.sfreq)
    content = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of letters in a name that the font lacks
        figure.savefig(content, format=kind, dpi=120)
    write_file(path, content.getvalue())


def _draw_trace(axes: Axes, signal: Signal, segments: Segments) -> None:
    data = signal.data
    # Each stretch is drawn by its extremes, so that no spike is thinned away.
    starts = np.arange(0, len(data), 1 + len(data) // _MOST_POINTS)
    extremes = np.column_stack([np.fmin.reduceat(data, starts), np.fmax.reduceat(data, starts)])
    axes.plot(np.repeat(starts / signal.sfreq, 2), extremes.ravel(), color=_INK, linewidth=0.4)
    for quality, colour in _COLOURS.items():
        edges = np.flatnonzero(np.diff(segments.quality == quality, prepend=False, append=False))
        if spans := [(first, end + 1 - first) for first, end in edges.reshape(-1, 2)]:
            axes.broken_barh(
                spans,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                facecolor=colour,
                alpha=0.35,
                label=c.QUALITIES[quality].replace("_", " "),
            )
    unit = "ADC counts" if signal.adc_counts else "µV" if signal.scale_known else "unknown unit"
    axes.set(xlabel="Time (s)", ylabel=unit, xlim=(0, len(data) / signal.sfreq))
    if not segments.clean.all():
        axes.legend(**_LEGEND_ABOVE)


def _draw_spectrum(axes: Axes, segments: Segments, sfreq: float) -> None:
    freqs = np.arange(c.BINS) / 2
    shown = (freqs > 0) & (freqs <= sfreq / 2)
    for quality, colour in {c.CLEAN: _INK, **_COLOURS}.items():
        power = segments.power[segments.quality == quality][:, shown]
        if power.any():
            label = f"{c.QUALITIES[quality]} ({len(power):,})"
            decibels = 10 * np.log10(np.maximum(power.mean(axis=0), 1))
            width = 1.8 if quality == c.CLEAN else 1
            axes.plot(freqs[shown], decibels, color=colour, linewidth=width, label=label)
    axes.set_title("Mean spectrum at the kit's ADC", loc="left")
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB, relative)", xlim=(0, freqs[-1]))
    axes.grid(alpha=0.25)
    if axes.lines:
        axes.legend(**_LEGEND_ABOVE)
    else:
        axes.text(0.5, 0.5, "No whole 2 s segment of signal", ha="center", transform=axes.transAxes)
