"""Commands that look at and fetch recordings."""

import typer

app = typer.Typer()
