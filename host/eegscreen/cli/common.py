"""Options and output that the commands share."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON Lines and nothing else.")]
ModelOption = Annotated[
    Path | None,
    typer.Option("--model", help="A model folder.", show_default="the reference model"),
]
ChannelOption = Annotated[
    str | None,
    typer.Option("--channel", help="A channel (Fp1) or a difference (Fp1-Fp2).", metavar="CH"),
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, max=2**31 - 1, help="Seed of every random choice.")
]


def print_json(value: Mapping[str, Any]) -> None:
    """One line of strict JSON on standard output."""
    print(json.dumps(value, allow_nan=False), flush=True)


def note(message: str) -> None:
    """Something that the user should know, kept off standard output."""
    print(f"note: {message}", file=sys.stderr, flush=True)
