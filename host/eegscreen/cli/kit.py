"""Commands that talk to a running kit."""

import typer

app = typer.Typer()
