"""Commands that look at and fetch recordings, and the options of every command that reads."""

from pathlib import Path
from typing import Annotated

import typer

from eegscreen.cli.common import ChannelOption, JsonFlag, print_json
from eegscreen.errors import InputError

app = typer.Typer()

RateOption = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Sampling rate of a text file."),
]
UnitOption = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        help="uV, mV, V, nV or counts, where a file states no unit or a wrong one.",
    ),
]
PatientLabelOption = Annotated[
    str | None,
    typer.Option(
        "--patient-label", metavar="TEXT", help="The cohort's label for patients (A,B for several)."
    ),
]
ControlLabelOption = Annotated[
    str | None,
    typer.Option(
        "--control-label", metavar="TEXT", help="The cohort's label for controls (A,B for several)."
    ),
]
ConditionOption = Annotated[
    str | None,
    typer.Option(
        "--condition",
        metavar="NAME",
        help="The recordings to take (A,B for several, or all).",
        show_default="rest, or all of a manifest; not open eyes beside closed",
    ),
]


@app.command()
def inspect(
    path: Annotated[Path, typer.Argument(help="A recording, a cohort folder or a manifest.")],
    channel: ChannelOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PICTURE", help="Draw the trace and spectrum (.png, .svg or .pdf)."),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="Judge with this model's channel and front end.")
    ] = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    patient_label: PatientLabelOption = None,
    control_label: ControlLabelOption = None,
    condition: ConditionOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what was understood of a recording or a cohort, and how much of it is usable."""
    from eegscreen.cohorts import CohortOptions, load_cohort
    from eegscreen.cohorts.loading import is_cohort
    from eegscreen.inspection import (
        CohortReport,
        RecordingReport,
        inspect_cohort,
        inspect_recording,
    )
    from eegscreen.inspection.recording import KIT_CHANNEL
    from eegscreen.recordings import ReadOptions

    read = ReadOptions(rate=rate, unit=unit)
    front_end, default = None, KIT_CHANNEL
    if model is not None:
        from eegscreen.model import load_model

        loaded = load_model(model)
        front_end, default = loaded.front_end, loaded.channel
    report: CohortReport | RecordingReport
    if is_cohort(path):
        if plot is not None:
            raise InputError(f"{path} is a cohort, and --plot draws one recording. Name a file.")
        options = CohortOptions(
            patient_label=patient_label, control_label=control_label, condition=condition, read=read
        )
        cohort = load_cohort(path, options)
        report = inspect_cohort(cohort, channel, front_end=front_end, default_channel=default)
    else:
        report = inspect_recording(
            path, channel, read, front_end=front_end, default_channel=default
        )
        if plot is not None:
            report.plot(plot)
    if as_json:
        print_json(report.to_json())
    else:
        print(report.describe() + (f"\nDrew {plot}" if plot else ""))


@app.command()
def download(
    name: Annotated[str, typer.Argument(help="aszed or warsaw.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to put it.", show_default="./NAME")
    ] = None,
) -> None:
    """Fetch a public cohort by its DOI, and print its licence and citation."""
    from eegscreen.download import download_cohort

    done = download_cohort(name, out)
    print(f"{done.folder} {'now' if done.fetched else 'already'} holds {done.files:,} files.")
    print(f"Licence: {done.licence}")
    print(f"Cite: {done.citation}")
