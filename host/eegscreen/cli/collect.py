"""Commands for what a kit has kept in the field, and for the books of the study that it joins."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegscreen.cli.common import JsonFlag, note, print_json
from eegscreen.cli.data import ControlLabelOption, PatientLabelOption
from eegscreen.cli.kit import BleOption, PortOption, progress_bar
from eegscreen.errors import InputError

if TYPE_CHECKING:
    from eegscreen.books import Collection
    from eegscreen.kit import Kit

app = typer.Typer()

FolderArgument = Annotated[Path, typer.Argument(help="The study's folder.", metavar="DIR")]
YesFlag = Annotated[bool, typer.Option("--yes", help="Do not ask.")]


def _text_option(flag: str, metavar: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar=metavar, help=help)


@app.command()
def collect(
    out: Annotated[Path, typer.Option("--out", help="The study's folder, new or in use.")],
    labels: Annotated[
        Path | None,
        _text_option(
            "--labels", "SHEET", "A CSV or xlsx table with `label`, and `code` or `kit` and `seq`."
        ),
    ] = None,
    keep: Annotated[
        list[str] | None,
        _text_option("--keep", "COLUMNS", "Further columns to copy, such as medication,operator."),
    ] = None,
    port: PortOption = None,
    ble: BleOption = None,
    no_kit: Annotated[
        bool,
        typer.Option("--no-kit", help="Only add the sheet, if any, and list the open problems."),
    ] = False,
    patient_label: PatientLabelOption = None,
    control_label: ControlLabelOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Move a kit's kept signals into a study's folder, and label them from a sheet."""
    from eegscreen import books
    from eegscreen.cohorts import CohortOptions
    from eegscreen.kit import connect, list_ports

    if no_kit and (port or ble):
        raise InputError("--no-kit leaves the kit alone. Give it no --port or --ble.")
    is_in_use = books.is_study(out) or (out / "manifest.csv").exists()
    if labels and is_in_use and not (no_kit or port or ble or list_ports()):
        note("No board is on USB, so only the labels are added.")
        no_kit = True
    with progress_bar("Collecting") as show:
        done = books.collect(
            None if no_kit else lambda: connect(port=port, ble=ble),
            out,
            labels=labels,
            keep=keep or (),
            options=CohortOptions(patient_label=patient_label, control_label=control_label),
            on_progress=show,
        )
    _print(done, as_json)


def _print(done: "Collection", as_json: bool) -> None:
    for message in done.notes:
        note(message)
    if as_json:
        print_json(done.to_json())
    else:
        print(done.describe())


@app.command()
def amend(
    folder: FolderArgument,
    subject: Annotated[
        str | None,
        _text_option("--subject", "ID", "The person. With --session: whose that session is."),
    ] = None,
    session: Annotated[
        str | None, _text_option("--session", "KIT#SEQ", "One session: kit-a#4, or its file.")
    ] = None,
    label: Annotated[
        str | None,
        _text_option("--label", "WORD", "patient, control, withdrawn, or none to take it back."),
    ] = None,
    same_person: Annotated[
        bool, typer.Option("--same-person", help="The sessions under this code are one person's.")
    ] = False,
    exclude: Annotated[
        str | None, _text_option("--exclude", "REASON", "Leave it out of every analysis.")
    ] = None,
    include: Annotated[bool, typer.Option("--include", help="Undo an exclusion.")] = False,
    reinstate: Annotated[
        bool, typer.Option("--reinstate", help="Undo a `withdrawn` that was a mistake.")
    ] = False,
    values: Annotated[
        list[str] | None, _text_option("--set", "COLUMN=VALUE", "Set a cell, such as age=34.")
    ] = None,
    confirm: Annotated[
        str | None, _text_option("--confirm", "KEY", "Accept the waiting rows of a problem.")
    ] = None,
    reject: Annotated[
        str | None, _text_option("--reject", "KEY", "Drop the waiting rows of a problem.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Settle a problem in a study's folder, or correct a subject or a label."""
    from eegscreen import books

    pairs = [text.partition("=") for text in values or ()]
    if not all(sign for _, sign, _ in pairs):
        raise InputError("--set takes a column and its value, such as age=34.")
    done = books.amend(
        folder,
        subject=subject,
        session=session,
        label=label,
        same_person=same_person,
        exclude=exclude,
        include=include,
        reinstate=reinstate,
        values={column: value for column, _, value in pairs},
        confirm=confirm,
        reject=reject,
    )
    _print(done, as_json)


@app.command()
def withdraw(
    folder: FolderArgument,
    subject: Annotated[str, _text_option("--subject", "ID", "The person, as in the manifest.")],
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Remove a person from a study's folder for good, and say what is left to do."""
    from eegscreen import books

    if not yes:
        _ask(books.withdraw(folder, subject, dry_run=True).question(), "Nothing was removed.")
    done = books.withdraw(folder, subject)
    for doubt in done.doubts:
        note(doubt)
    if as_json:
        print_json(done.to_json())
    else:
        print(done.describe())


@app.command()
def erase(
    code: Annotated[
        str | None, typer.Option("--code", help="Every session with this participant code.")
    ] = None,
    seq: Annotated[
        int | None,
        typer.Option("--seq", min=1, max=999_999_999, help="The session of this number."),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every session.")] = False,
    port: PortOption = None,
    ble: BleOption = None,
    yes: YesFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Erase sessions from a kit: their results, and their signals, collected or not."""
    from eegscreen.kit.client import check_erase, connect

    check_erase(code, seq, everything)
    with connect(port=port, ble=ble) as kit:
        status = kit.status()
        if not yes:
            what = (
                f"the sessions of {code}" if code else f"session {seq}" if seq else "every session"
            )
            question = f"Erase {what} from {status.name} for good? {_count(kit, code, seq)}"
            _ask(question, "Nothing was erased.")
        erased = kit.erase(code=code, seq=seq, everything=everything)
    if code and not (erased.signals or erased.results):
        note(f"No session has the code {code}. One begun by the button has none: use --seq.")
    note("What was collected stays in its study's folder: `eegscreen withdraw` removes that.")
    if as_json:
        print_json({"kit": status.name, **asdict(erased)})
    else:
        print(f"Erased from {status.name}: results {erased.results}, signals {erased.signals}.")


def _count(kit: "Kit", code: str | None, seq: int | None) -> str:
    log, kept = kit.log(), kit.signals()
    if code:
        numbers = {e.seq for e in log.entries if (e.code or "").casefold() == code.casefold()}
    else:
        numbers = {entry.seq for entry in log.entries if seq in (None, entry.seq)}
    signals = sum(number in numbers if code else seq in (None, number) for number in kept)
    results = len(numbers) + (0 if code or seq else log.damaged)
    return f"Results: {results}. Signals not yet collected: {signals}."


def _ask(question: str, refusal: str) -> None:
    """With nobody at the keyboard, the question goes into the error."""
    if not sys.stdin.isatty():
        raise InputError(f"{question} {refusal} To go ahead, add --yes.")
    if not typer.confirm(question, err=True):
        raise InputError(f"{refusal} Answer y, or add --yes.")
