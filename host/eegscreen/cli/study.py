"""The command that runs a published method."""

from pathlib import Path
from typing import Annotated

import typer

from eegscreen.cli.common import ChannelOption, JsonFlag, SeedOption, note, print_json
from eegscreen.studies import STUDY_NAMES, StudyOptions, run_study

app = typer.Typer()


@app.command()
def study(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(STUDY_NAMES)}.")],
    data: Annotated[Path, typer.Argument(help="The schizophrenia cohort: a folder or a table.")],
    out: Annotated[Path, typer.Option(help="The folder for report.html and study.json.")],
    seed: SeedOption = 0,
    permutations: Annotated[
        int | None,
        typer.Option(min=0, help="Label shuffles in the permutation test; 0 for none."),
    ] = None,
    trees: Annotated[
        int | None,
        typer.Option(min=1, help="Trees in each ensemble.", show_default="the paper's"),
    ] = None,
    channel: ChannelOption = None,
    stress_data: Annotated[
        Path | None, typer.Option(help="stress: a cohort recorded at rest and in a task (EEGMAT).")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="spectrogram-cnn: the sizes of the networks and training.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Run a published method under its own protocol, and split by person."""
    options = StudyOptions(
        seed=seed,
        permutations=permutations,
        trees=trees,
        channel=channel,
        stress_data=stress_data,
        preset=preset,
    )
    result = run_study(name, data, out, options)
    for message in result.notes:
        note(message)
    if json:
        print_json(result.to_json())
    else:
        print(result.describe())
