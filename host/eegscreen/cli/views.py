"""The commands that look at a study's folder and hand it on."""

from pathlib import Path
from typing import Annotated

import typer

from eegscreen.cli.common import JsonFlag, print_json

app = typer.Typer()

Folder = Annotated[
    Path, typer.Argument(metavar="DIR", help="A study's folder, as `collect` or `record` fills it.")
]


@app.command()
def overview(
    folder: Folder,
    plan: Annotated[
        int | None, typer.Option(metavar="N", help="The people that you want in each group.")
    ] = None,
    cache: Annotated[bool, typer.Option(help="Keep and reuse each recording's quality.")] = True,
    as_json: JsonFlag = False,
) -> None:
    """Say where a study stands: people, quality, problems and balance. It shows no score."""
    from eegscreen import overview as view

    study = view.overview(folder, plan=plan, cache=cache)
    if as_json:
        print_json(study)
    else:
        print(view.describe(study))


@app.command()
def export(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="BIDS", help="The folder to write.")],
    dates: Annotated[
        bool, typer.Option("--dates", help="Keep the dates, which can identify people.")
    ] = False,
    front_end: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The kits' amplifier: a file from `calibrate`, or a profile's name.",
            show_default="what each recording states",
        ),
    ] = None,
    mains: Annotated[
        int | None, typer.Option(metavar="HZ", help="50 or 60, for recordings that do not say.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a study as EEG-BIDS in µV, without scores and without those who withdrew."""
    from eegscreen.bids_export import export_bids
    from eegscreen.frontend import get_front_end

    amplifier = None if front_end is None else get_front_end(front_end)
    done = export_bids(folder, out, dates=dates, front_end=amplifier, mains_hz=mains)
    if as_json:
        print_json(done.to_json())
        return
    print(f"Exported to {out}. People: {done.people}. Recordings: {done.recordings}.")
    kinds = {
        "withdrawn": "people who withdrew",
        "excluded": "excluded recordings",
        "unreadable": "unreadable recordings",
    }
    left_out = ["scores"] if dates else ["scores", "dates"]
    left_out += [f"{kinds[kind]} ({count})" for kind, count in done.left_out.items() if count]
    print(f"Left out: {', '.join(left_out)}.")
    for kind, found in (("warning", done.warnings), ("problem", done.problems)):
        for entry in found:
            print(f"{kind} {entry['code']}: {entry['message']}")
