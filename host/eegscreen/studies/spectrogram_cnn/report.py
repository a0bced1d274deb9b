"""The study's sections of the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from eegscreen.reporting.page import Page
from eegscreen.studies.result import auc_text
from eegscreen.studies.spectrogram_cnn import presets
from eegscreen.studies.spectrogram_cnn.dataset import LOW_BAND_HZ
from eegscreen.studies.spectrogram_cnn.experiment import GENERATORS, Pictures
from eegscreen.studies.spectrogram_cnn.spectrograms import column_span

Details = Mapping[str, Any]

PAPER = (
    "Saadatinia and Salimi-Badr, IEEE Access (2024), report an accuracy of 99.0% with VAE "
    "augmentation and 96.0% without, on spectrograms of the whole Moscow cohort (45 patients, "
    "39 controls) split at random."
)
CLASSES = ("controls", "patients")
_SOURCES = {"real": "real", "vae": "VAE", "wgan": "WGAN-GP"}
_COLOURS = {"real": "#444444", "vae": "#0072b2", "wgan": "#e69f00"}
_MODELS = {
    "real": "real",
    "real_and_vae": "real and VAE",
    "real_and_wgan": "real and WGAN-GP",
    "vae": "VAE alone",
    "wgan": "WGAN-GP alone",
    "real_low_band": f"real, below {LOW_BAND_HZ:g} Hz",
}


def departures(preset: presets.Preset) -> list[str]:
    smaller = (
        f"The {preset.name} preset has spectrograms of {preset.shape[0]} by {preset.shape[1]}, "
        f"{preset.added_per_class} generated images a class, and narrower networks that train for "
        "fewer epochs at a higher, falling rate; its critic has 3 by 3 kernels and no dropout. "
        "--preset paper has the paper's sizes."
    )
    return [
        *([] if preset == presets.PAPER else [smaller]),
        "The generators see the training set only. The paper's algorithm fits them before it "
        "splits, so its generated images can carry the test set.",
        "The number of generated images is fixed beforehand, where the paper picks it by test "
        "accuracy; and the split is drawn once, where the paper averages five runs.",
        "The paper leaves open the classifier's layer widths, the scale of the images and the "
        "VAE's reconstruction loss. Ours are four VGG-like blocks, decibels, and a Gaussian loss "
        "of fitted variance.",
        "The VAE draws from a Gaussian fitted to its training codes, not from the prior. The "
        "WGAN-GP's generator has no dropout on its output.",
        "LIME's superpixels are the tiles of a grid, hidden by the mean training image, and it "
        "explains log odds.",
    ]


def draw(page: Page, *, details: Details, pictures: Pictures) -> None:
    page.heading("What generated images add")
    page.paragraph(
        f"There are {details['spectrograms']} spectrograms of 5 s. Every row is the same network, "
        "tested on real ones. The summary above is the row 'real and VAE', the paper's best. "
        "The last row leaves out the frequencies where muscle and the amplifier's filters dominate."
    )
    page.table(
        [
            "trained on",
            "paper's split: accuracy",
            "paper's split: AUC",
            "by person: accuracy over spectrograms",
            "by person: accuracy over people",
            "by person: AUC",
        ],
        [[title, *_cells(details["models"][name])] for name, title in _MODELS.items()],
    )

    page.heading("How good the generated images are")
    page.paragraph("From here on, everything is under the paper's split.")
    page.table(
        ["generator", "train on generated, test on real (TSTR)", "the reverse (TRTS)"],
        [
            [_SOURCES[name], f"{scores['tstr']:.2f}", f"{scores['trts']:.2f}"]
            for name, scores in details["generators"].items()
        ],
    )
    page.figure(
        _examples(pictures, details),
        "Spectrograms drawn at random; brighter is more power. From left to right each runs "
        f"through the channels, 5 s of each: {', '.join(details['channels'])}.",
    )
    page.figure(
        _embedding(pictures),
        "t-SNE in three dimensions of an autoencoder's codes. Dots are controls and crosses "
        "patients. A good generator's points mingle with the real ones.",
    )

    page.heading("What the network looks at")
    bands = {name: f"{a:g} to {b:g} Hz" for name, (a, b) in details["lime_top_band_hz"].items()}
    page.paragraph(
        f"LIME's strongest band is {bands['real_controls']} for controls and "
        f"{bands['real_patients']} for patients. The paper names 160 to 360 Hz, which are row "
        "numbers: its recordings, at 128 Hz, end at 64 Hz, so those rows are 20 to 45 Hz."
    )
    page.figure(
        _lime(pictures, details),
        "LIME on the network trained on real and VAE images. Red speaks for the image's own "
        "class, in log odds. The means keep only the strongest tile of each image.",
    )


def _cells(model: Details) -> list[str]:
    leaky, honest = model["published_protocol"], model["subject_level"]
    return [
        f"{leaky['accuracy']:.2f}",
        auc_text(leaky),
        f"{model['spectrogram_accuracy_by_person']:.2f}",
        f"{honest['accuracy']:.2f}",
        auc_text(honest),
    ]


def show_in_hertz(axes: Axes, image: ArrayLike, details: Details, **style: Any) -> AxesImage:
    """Draw an image with frequency upwards and the channels across."""
    channels = details["channels"]
    extent = (*column_span(len(channels), details["sfreq"]), 0, details["sfreq"] / 2)
    drawn = axes.imshow(image, origin="lower", aspect="auto", extent=extent, **style)
    step = -(-len(channels) // 4)
    axes.set_xticks(np.arange(0, len(channels), step) + 0.5, channels[::step], fontsize=8)
    axes.set_xlim(*extent[:2])
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("Hz")
    return drawn


def _examples(pictures: Pictures, details: Details) -> Figure:
    figure = Figure(figsize=(10, 5), layout="constrained")
    grid = figure.subplots(2, 2 * len(_SOURCES), sharey=True)
    for label, row in enumerate(grid):
        for source, pair in zip(_SOURCES, row.reshape(-1, 2), strict=True):
            for axes, image in zip(pair, pictures.examples[source, label], strict=False):
                show_in_hertz(axes, image, details, vmin=0, vmax=1)
                axes.set_title(f"{_SOURCES[source]}, {CLASSES[label]}", fontsize=9)
    return figure


def _embedding(pictures: Pictures) -> Figure:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    panels = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
    for axes, generator in zip(panels, GENERATORS, strict=True):
        for (source, label), points in pictures.points.items():
            if source in ("real", generator):
                name = f"{_SOURCES[source]}, {CLASSES[label]}"
                axes.scatter(
                    *points.T, s=12, color=_COLOURS[source], marker=".x"[label], label=name
                )
        axes.set(xlabel="Z1", ylabel="Z2", zlabel="Z3")
        axes.set_box_aspect(None, zoom=0.88)
        axes.legend(fontsize=8, loc="upper left")
    return figure


def _lime(pictures: Pictures, details: Details) -> Figure:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    for label, (first, *others) in enumerate(figure.subplots(2, 4, sharey=True)):
        real, made = (pictures.explanations[source, label] for source in ("real", "vae"))
        show_in_hertz(first, real.example, details, vmin=0, vmax=1)
        first.set_title(f"{CLASSES[label]}: one test image", fontsize=9)
        maps = {
            "its explanation": real.weights[0],
            f"mean of {len(real.weights)} test images": real.top_tiles(),
            f"mean of {len(made.weights)} VAE images": made.top_tiles(),
        }
        for axes, (title, tiles) in zip(others, maps.items(), strict=True):
            limit = np.abs(tiles).max()
            drawn = show_in_hertz(axes, tiles, details, cmap="RdBu_r", vmin=-limit, vmax=limit)
            figure.colorbar(drawn, ax=axes)
            axes.set_title(title, fontsize=9)
    return figure
