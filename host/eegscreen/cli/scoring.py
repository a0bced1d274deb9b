"""Commands that score recordings, and the benchmark of the code that does it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegscreen.bench import describe_suites, run_suite
from eegscreen.bench.text import lines_of
from eegscreen.cli.common import ChannelOption, JsonFlag, ModelOption, note, print_json
from eegscreen.cli.data import RateOption, UnitOption
from eegscreen.errors import InputError

if TYPE_CHECKING:
    from eegscreen.explain import Explanation
    from eegscreen.results import Result

app = typer.Typer()

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings.")]


def _show(result: "Result", as_json: bool, explanation: "Explanation | None" = None) -> None:
    for text in result.notes:
        note(f"{result.file}: {text}")
    if as_json:
        more: dict[str, Any] = {"explanation": explanation.to_json()} if explanation else {}
        print_json(result.to_json() | more)
        return
    print(result.describe())
    if explanation:
        drivers = ", ".join(f"{name} {value:+.3f}" for name, value in explanation.strongest(5))
        print(f"  Driven by (+ is towards elevated): {drivers}")


def _name_each(errors: list[InputError]) -> None:
    """End a batch: the readable files have had their results."""
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if errors:
        raise typer.Exit(InputError.exit_code)


@app.command()
def predict(
    files: Files,
    model: ModelOption = None,
    channel: ChannelOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="The files are one person's: give one result.")
    ] = False,
    why: Annotated[
        bool, typer.Option("--explain", help="Say which frequencies drove each result.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PNG", help="Draw the spectrum and what drove the result."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Score recordings on the host, with the same integers as the kit."""
    from eegscreen import twin
    from eegscreen.atomic import write_file
    from eegscreen.explain import explain
    from eegscreen.model import load_model
    from eegscreen.progress import track
    from eegscreen.recordings import ReadOptions
    from eegscreen.scoring import analyse_recordings, score_segments

    groups = [files] if pool else [[file] for file in files]
    if plot and (len(groups) > 1 or plot.suffix.lower() != ".png"):
        raise InputError("--plot draws one result into a .png file. Give one recording, or --pool.")
    loaded, options = load_model(model), ReadOptions(rate=rate, unit=unit)
    scored, errors = [], []
    for group in track(groups, "Scoring"):
        try:
            parts, notes = analyse_recordings(group, loaded, channel=channel, options=options)
        except InputError as error:
            errors.append(error)
            continue
        result = score_segments(parts, loaded, file=", ".join(map(str, group)), notes=notes)
        explanation = explain(loaded, parts) if why or plot else None
        scored.append((result, explanation if why else None))
        if plot:
            from eegscreen.reporting.figures import result_picture
            from eegscreen.reporting.page import png

            write_file(plot, png(result_picture(result, twin.gather(parts), explanation)))
    for result, explanation in scored:
        _show(result, as_json, explanation)
    _name_each(errors)


@app.command()
def replay(
    files: Files,
    model: ModelOption = None,
    channel: ChannelOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Score recordings with the firmware itself, in MicroPython."""
    from eegscreen.model import load_model
    from eegscreen.recordings import ReadOptions
    from eegscreen.simulator import replay as firmware

    loaded, options = load_model(model), ReadOptions(rate=rate, unit=unit)
    errors: list[InputError] = []
    results = firmware.replay(
        files, loaded, channel=channel, options=options, on_error=errors.append
    )
    for result in results:
        _show(result, as_json)
    _name_each(errors)


@app.command()
def bench(
    suite: Annotated[str, typer.Option(metavar="NAME", help=describe_suites())] = "firmware",
    data: Annotated[Path | None, typer.Option(help="The cohort for --suite recipes.")] = None,
    channel: ChannelOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the figures in the docs. Speeds are ratios within one run."""
    figures = run_suite(suite, data=data, channel=channel)
    if as_json:
        print_json(figures)
        return
    print(*lines_of(figures), sep="\n")
