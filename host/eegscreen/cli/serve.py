"""The command that opens the operator's page."""

import typer

app = typer.Typer()
