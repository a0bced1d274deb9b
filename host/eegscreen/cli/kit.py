"""Commands that talk to a running kit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegscreen.cli.common import JsonFlag, note, print_json
from eegscreen.errors import InputError

if TYPE_CHECKING:
    from eegscreen.kit import KitLog, Progress

app = typer.Typer()

PortOption = Annotated[
    str | None,
    typer.Option("--port", help="The kit's serial port.", show_default="the only board on USB"),
]
BleOption = Annotated[
    str | None,
    typer.Option("--ble", help="The kit's BLE name.", metavar="NAME"),
]


def _seconds_option(help: str, show_default: str | bool = True) -> typer.models.OptionInfo:
    return typer.Option("--seconds", min=1, max=3600, help=help, show_default=show_default)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[..., None]]:
    """Yields a function of (done, total, description) that draws on a terminal's standard error."""
    from rich.console import Console
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    with Bars(console=console, transient=True, disable=not console.is_terminal) as bars:
        task = bars.add_task(description, total=None)

        def show(done: int, total: int, description: str = description) -> None:
            bars.update(task, completed=done, total=total, description=description)

        yield show


@app.command()
def screen(
    port: PortOption = None,
    ble: BleOption = None,
    code: Annotated[
        str | None, typer.Option("--code", help="A participant code for the log; never a name.")
    ] = None,
    seconds: Annotated[int | None, _seconds_option("Length.", "the kit's setting")] = None,
    no_keep: Annotated[
        bool, typer.Option("--no-keep", help="Do not keep this signal, on a kit that keeps them.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run one live session on a kit, and print the kit's result."""
    from eegscreen.kit.client import check_code, connect
    from eegscreen.results import CUES

    check_code(code)
    told = set()
    with connect(port=port, ble=ble) as kit, progress_bar("Starting") as show:

        def follow(progress: "Progress") -> None:
            phase = "Measuring" if progress.phase == "measure" else "Contact check"
            state = progress.cue or progress.quality or "listening"
            show(progress.elapsed, progress.seconds, f"{phase}: {state.replace('_', ' ')}")
            if (advice := CUES.get(progress.cue or "")) and advice not in told:
                told.add(advice)
                note(advice)

        keep = False if no_keep else None
        entry = kit.screen(code=code, seconds=seconds, keep=keep, on_progress=follow)
    for message in entry.result.notes:
        note(message)
    if as_json:
        print_json(entry.to_json())
    else:
        print(entry.describe())


@app.command()
def log(
    port: PortOption = None,
    ble: BleOption = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", help="Export to this .csv or .jsonl file. This frees the kit's log."),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    unblind: Annotated[
        bool, typer.Option("--unblind", help="Give the scores of blind sessions too.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show or export the results stored on a kit."""
    from eegscreen.kit import connect
    from eegscreen.kit.export import save_export, to_csv, to_json_lines

    if as_csv and as_json:
        raise InputError("--csv and --json are two formats. Give only one of them.")
    writers = {".csv": to_csv, ".jsonl": to_json_lines, ".json": to_json_lines}
    if out and out.suffix.lower() not in writers:
        raise InputError(f"The format of {out} is unknown. End its name with .csv or .jsonl.")
    with connect(port=port, ble=ble) as kit:
        with progress_bar("Reading the log") as show:
            stored = kit.log(unblind=unblind, on_progress=show)
        if out:
            save_export(out, writers[out.suffix.lower()](stored.entries))
            room = "The kit may now reuse their room."
            if kit.mark_exported(stored.last, unblind=unblind) < stored.last:
                room = (
                    "The blind ones lack their scores, so they keep their room on the kit. To "
                    "free it, export to another file with --unblind."
                )
            note(f"Results in {out}: {len(stored.entries)}. {room}")
        elif not kit.status().free:
            note("The log is full. Export it with --out FILE to make room.")
    if stored.damaged:
        note(f"Damaged results, which were left out: {stored.damaged}.")
    if as_json or as_csv:
        print((to_csv if as_csv else to_json_lines)(stored.entries), end="", flush=True)
    elif not out:
        print(_table(stored, unblind))


def _table(stored: "KitLog", unblind: bool) -> str:
    from eegscreen.results import NOTICE

    if not stored.entries:
        return "The kit has no stored results."
    headings = ("seq", "code", "verdict", "probability", "clean", "model", "evidence")
    rows = [(*headings, "time (UTC)", "remarks")]
    for entry in stored.entries:
        result = entry.result
        verdict = result.headline()
        if entry.blind and not unblind:
            verdict = "good recording" if entry.good else f"poor recording ({result.reason})"
        remarks = list(result.warnings)
        if result.percentile is not None and not result.doubt:
            remarks.insert(0, f"percentile {result.percentile}")
        if entry.blind:
            remarks.append("blind")
        rows.append(
            (
                str(entry.seq),
                entry.code or "-",
                verdict,
                result.probability_text(),
                f"{result.clean_seconds} of {result.total_seconds} s",
                result.model,
                result.evidence + (", demonstration" if entry.demo else ""),
                f"{entry.time:%Y-%m-%d %H:%M}" if entry.time else "-",
                ", ".join(remarks),
            )
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows), NOTICE])


@app.command()
def record(
    out: Annotated[Path, typer.Option("--out", help="A folder, or a new .edf file.")],
    port: PortOption = None,
    ble: BleOption = None,
    subject: Annotated[
        str | None,
        typer.Option("--subject", help="The person's code, never a name. Adds a manifest row."),
    ] = None,
    label: Annotated[str | None, typer.Option("--label", help="patient or control.")] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(
            "--manifest", help="The table to add to.", show_default="manifest.csv beside it"
        ),
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option("--channel", help="Where the electrodes are.", show_default="the model's"),
    ] = None,
    seconds: Annotated[int | None, _seconds_option("Length.", "the kit's setting")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Save a kit's raw signal as EDF and add it to a manifest, to train on."""
    from eegscreen.books import plan_recording, save_recording
    from eegscreen.kit import connect
    from eegscreen.kit.capture import capture
    from eegscreen_device.constants import LOST

    destination = plan_recording(out, subject=subject, label=label, manifest=manifest)
    with connect(port=port, ble=ble) as kit, progress_bar("Recording") as show:
        status = kit.status()
        channel = channel or status.channel or ""
        if not (0 < len(channel) <= 16 and channel.isascii() and channel.isprintable()):
            raise InputError("Say where the electrodes are with --channel, such as Fp1 or Fp1-Fp2.")
        seconds = seconds or status.seconds
        counts = capture(kit, seconds, on_progress=show)
    saved = save_recording(destination, counts, channel=channel, kit=status)
    lost = int((counts >= LOST).sum())
    if saved.shortfall:
        note(f"This recording would give no result ({saved.shortfall}). Consider making another.")
    for problem in saved.problems:
        note(f"{problem.code}: {problem.message}")
    if subject is None:
        note("No manifest row was added: give --subject and --label for that.")
    elif label is None:
        note(f"Fill in the label of {subject} in {destination.manifest} before training.")
    if as_json:
        listed = destination.manifest and str(destination.manifest)
        sizes = {"seconds": seconds, "clean_seconds": saved.clean_seconds, "lost_samples": lost}
        places = {"file": str(saved.path), "manifest": listed, "channel": channel}
        print_json({**places, **sizes, "problems": [p.to_json() for p in saved.problems]})
    else:
        print(
            f"{saved.path}: {seconds} s of {channel}, {saved.clean_seconds} s clean, "
            f"{lost} samples lost"
        )


@app.command()
def calibrate(
    out: Annotated[Path, typer.Option("--out", help="The profile to write, a .json file.")],
    file: Annotated[
        Path | None, typer.Argument(help="A file from `record`, instead of a live kit.")
    ] = None,
    port: PortOption = None,
    ble: BleOption = None,
    amplitude: Annotated[
        float, typer.Option("--amplitude", help="The wave at the electrodes, µV peak to peak.")
    ] = 100.0,
    frequency: Annotated[float, typer.Option("--frequency", help="The wave's Hz.")] = 0.7,
    seconds: Annotated[int, _seconds_option("How long to listen to a live kit.")] = 60,
    as_json: JsonFlag = False,
) -> None:
    """Fit a front-end profile from a square wave at the kit's electrodes."""
    from eegscreen.frontend import save_front_end
    from eegscreen.kit import calibration, connect
    from eegscreen.kit.capture import capture

    if out.suffix.lower() != ".json":
        raise InputError(f"{out} is no name for a profile. Give --out a name that ends in .json.")
    if file and (port or ble):
        raise InputError(f"There is both {file} and a kit to read. Give only one of them.")
    if file:
        counts, source = calibration.read_kit_counts(file), str(file)
        like = calibration.read_kit_front_end(file)
    else:
        calibration.check_test_signal(amplitude, frequency, seconds)
        with connect(port=port, ble=ble) as kit, progress_bar("Recording") as show:
            like = calibration.live_front_end(kit.status())
            counts, source = capture(kit, seconds, on_progress=show), "The kit's signal"
    fit = calibration.fit_front_end(
        counts,
        amplitude_uv=amplitude,
        frequency_hz=frequency,
        name=out.stem,
        source=source,
        like=like,
    )
    profile = fit.front_end
    save_front_end(profile, out)
    for message in fit.notes:
        note(message)
    if as_json:
        measured = {"frequency_hz": fit.frequency_hz, "misfit": fit.misfit}
        print_json({"file": str(out), **asdict(profile), **measured})
        return
    high, low = (f"{hz:g} Hz" if hz else "none" for hz in (profile.highpass_hz, profile.lowpass_hz))
    print(f"gain {profile.gain:g} for a wave of {amplitude:g} µV, high-pass {high}, low-pass {low}")
    print(f"misfit {fit.misfit:.1%}. Train with: --front-end {out}")
