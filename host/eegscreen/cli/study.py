"""The command that runs a published method."""

import typer

app = typer.Typer()
