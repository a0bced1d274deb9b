"""The commands that look at a study's folder and hand it on."""

import typer

app = typer.Typer()
