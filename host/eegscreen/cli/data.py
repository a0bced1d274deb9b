"""Commands that look at and fetch recordings, and the options of every command that reads."""

from typing import Annotated

import typer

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
        show_default="rest",
    ),
]
