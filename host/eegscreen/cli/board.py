"""Commands that put the firmware on a board, real or virtual."""

import typer

app = typer.Typer()
