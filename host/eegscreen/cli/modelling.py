"""Commands that make and test models."""

import typer

app = typer.Typer()
