"""Commands that score recordings."""

import typer

app = typer.Typer()
