"""Commands that make and test models."""

import os
import tempfile
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eegscreen.atomic import check_output_folder
from eegscreen.cli.common import ChannelOption, JsonFlag, ModelOption, SeedOption, note, print_json
from eegscreen.cli.data import (
    ConditionOption,
    ControlLabelOption,
    PatientLabelOption,
    RateOption,
    UnitOption,
)
from eegscreen.errors import InputError

if TYPE_CHECKING:
    from eegscreen.cohorts import Cohort
    from eegscreen.training.summary import Assessment

app = typer.Typer()

Data = Annotated[Path, typer.Argument(metavar="DATA", help="A cohort folder or a manifest table.")]
CacheFlag = Annotated[bool, typer.Option(help="Keep and reuse each recording's spectra.")]
TableOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write a CSV row for each person, with their probability."),
]
_MAX_NOTES = 20


def _cohort(
    data: Path,
    rate: float | None = None,
    unit: str | None = None,
    patient_label: str | None = None,
    control_label: str | None = None,
    condition: str | None = None,
) -> "Cohort":
    from eegscreen.cohorts import CohortOptions, load_cohort
    from eegscreen.recordings import ReadOptions

    options = CohortOptions(
        patient_label=patient_label,
        control_label=control_label,
        condition=condition,
        read=ReadOptions(rate=rate, unit=unit),
    )
    return load_cohort(data, options)


def _say(text: str, indent: str = "") -> None:
    print(textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False))


def _show_notes(notes: tuple[str, ...]) -> None:
    for text in notes[:_MAX_NOTES]:
        note(text)
    if len(notes) > _MAX_NOTES:
        note(f"And {len(notes) - _MAX_NOTES} more; `eegscreen inspect` lists them.")


def _show_warnings(warnings: list[dict[str, str]]) -> None:
    for warning in warnings:
        _say(f"warning {warning['code']}: {warning['message']}", "  ")


def _folder_of(model: Path | None) -> Path:
    from eegscreen.model import MODEL_FILE, REFERENCE_FOLDER

    return (model.parent if model.name == MODEL_FILE else model) if model else REFERENCE_FOLDER


def _check_table(table: Path | None, out: Path | None) -> None:
    """Before the long work, so that none of it is lost."""
    from eegscreen.reporting.table import check_table_path

    if table is None:
        return
    if out and out.resolve().is_relative_to(table.resolve()) and not table.is_dir():
        raise InputError(f"--table and --out both need {table}. Give the table a name of its own.")
    check_table_path(table)


def _show(assessment: "Assessment", *, as_json: bool) -> None:
    from eegscreen.evaluation.metrics import with_interval
    from eegscreen.reporting.claims import FIGURE_NAMES
    from eegscreen.reporting.report import claims

    _show_notes(assessment.notes)
    metrics = assessment.metrics
    if as_json:
        print_json(metrics | {"model": assessment.model.id})
        return
    _say(" ".join(claims(assessment)))
    print()
    for name, title in FIGURE_NAMES.items():
        print(f"  {title:<18} {with_interval(metrics, name)}")
    print(f"  {'Brier score':<18} {with_interval(metrics, 'brier')}")
    for group, shares in metrics["verdicts"].items():
        print(f"  {group.capitalize():<18} " + ", ".join(f"{k} {v:.0%}" for k, v in shares.items()))
    if held := ", ".join(f"{group} {share:.0%}" for group, share in metrics["doubted"].items()):
        print(f"  {'Uncertain by alpha':<18} {held}")
    for group in ("patients", "controls") if "stress" in metrics else ():
        print(f"  {'Stress, ' + group:<18} mean score {metrics['stress'][group]['mean']:.2f}")
    print()
    _show_warnings(metrics["warnings"])


def _offer_to_record(warnings: list[dict[str, str]]) -> str:
    from eegscreen.model.types import weakens_a_test

    offer = "With --record, this result would raise the model's evidence to external."
    if codes := ", ".join(warning["code"] for warning in warnings if weakens_a_test(warning)):
        offer += (
            f" But it may be misleading ({codes}), and the model would carry that warning for good."
            " Settle it first if you can."
        )
    return offer


@app.command()
def demo(
    data: Annotated[
        Path | None, typer.Option(help="A cohort.", show_default="a generated one")
    ] = None,
    channel: ChannelOption = None,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("eegscreen-demo"),
    rate: RateOption = None,
) -> None:
    """Train a model, build the ESP32 bundle, and replay a recording through the firmware."""
    from eegscreen.demo import PICTURE_FILE, run_demo

    if data is None:
        print("No --data was given, so the cohort is synthetic.\n", flush=True)
    done = run_demo(out, cohort=_cohort(data, rate) if data else None, channel=channel)
    _show(done.training, as_json=False)
    print(f"Model and report: {out / 'model'}")
    print(f"ESP32 bundle:     {out / 'bundle'} ({done.mpy_bytes / 1000:.1f} kB of .mpy)")
    print(f"Spectrum:         {out / PICTURE_FILE}")
    print("\nA person who was kept out of training, replayed through the firmware:")
    print(done.result.describe())


@app.command()
def train(
    data: Data,
    channel: Annotated[
        str, typer.Option(metavar="CH", help="A channel (Fp1) or a difference (Fp1-Fp2).")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model folder to write.")],
    band: Annotated[
        tuple[float, float], typer.Option(metavar="LO HI", help="What the model uses, in Hz.")
    ] = (1, 20),
    front_end: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="exg-pill, exg-pill-wide, exg-pill-1000, exg-pill-2023, npg-lite, flat, or a file "
            "from `calibrate`. Kits' recordings name their own.",
        ),
    ] = "exg-pill",
    seed: SeedOption = 0,
    permutations: Annotated[
        int, typer.Option(min=0, help="Shuffles of the labels; 0 leaves the model unrated.")
    ] = 199,
    repeats: Annotated[int, typer.Option(min=1, help="Repeats of the five folds.")] = 10,
    recipe: Annotated[
        str, typer.Option(metavar="NAME", help="Features and forest. Choose it before you look.")
    ] = "baseline",
    trees: Annotated[int | None, typer.Option(help="Overrides the recipe's.")] = None,
    depth: Annotated[int | None, typer.Option(help="Overrides the recipe's.")] = None,
    stress_data: Annotated[
        Path | None, typer.Option(help="A rest-and-task cohort, to check for a stress confound.")
    ] = None,
    stress_exclude: Annotated[
        bool, typer.Option("--stress-exclude", help="Leave out people who score as stressed.")
    ] = False,
    stress_adjust: Annotated[
        bool, typer.Option("--stress-adjust", help="Take stress out of the training spectra.")
    ] = False,
    table: TableOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    patient_label: PatientLabelOption = None,
    control_label: ControlLabelOption = None,
    condition: ConditionOption = None,
    cache: CacheFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Cross-validate by person, check for confounds, and then fit a model."""
    from eegscreen import training
    from eegscreen.frontend import get_front_end
    from eegscreen.model import MODEL_FILE
    from eegscreen.reporting.report import REPORT_FILE, save_training
    from eegscreen.reporting.table import save_table

    if recipe not in training.RECIPES:
        raise InputError(f'There is no --recipe "{recipe}". Choose {", ".join(training.RECIPES)}.')
    chosen = training.RECIPES[recipe]
    options = training.TrainOptions(
        band=band,
        front_end=get_front_end(front_end),
        recipe=replace(
            chosen,
            trees=chosen.trees if trees is None else trees,
            depth=chosen.depth if depth is None else depth,
        ),
        seed=seed,
        permutations=permutations,
        repeats=repeats,
        cache=cache,
        stress_data=stress_data,
        stress_exclude=stress_exclude,
        stress_adjust=stress_adjust,
    )
    check_output_folder(out, marker=MODEL_FILE)
    _check_table(table, out)
    cohort = _cohort(data, rate, unit, patient_label, control_label, condition)
    trained = training.train(cohort, channel, options)
    save_training(trained, out)
    if table:
        save_table(trained, table)
    _show(trained, as_json=as_json)
    if not as_json:
        print(f"Saved the model in {out}. The report is {out / REPORT_FILE}.")


@app.command()
def evaluate(
    data: Data,
    model: ModelOption = None,
    channel: ChannelOption = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The report: an .html file or a folder.", show_default="this folder"),
    ] = None,
    record: Annotated[
        bool,
        typer.Option("--record", help="Keep the result in the model; it can raise its evidence."),
    ] = False,
    new_only: Annotated[
        bool, typer.Option("--new-only", help="Leave out the people whom the model was made from.")
    ] = False,
    table: TableOption = None,
    seed: SeedOption = 0,
    rate: RateOption = None,
    unit: UnitOption = None,
    patient_label: PatientLabelOption = None,
    control_label: ControlLabelOption = None,
    condition: ConditionOption = None,
    cache: CacheFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Test a model on another cohort."""
    from eegscreen import training
    from eegscreen.model import REFERENCE_FOLDER, load_model
    from eegscreen.reporting.report import report, report_path, save_recorded
    from eegscreen.reporting.table import save_table

    loaded, folder = load_model(model), _folder_of(model)
    if record and folder.resolve() == REFERENCE_FOLDER.resolve():
        raise InputError(
            f"--record does not change the reference model. Copy {folder}, and give --model."
        )
    _check_table(table, out)
    cohort = _cohort(data, rate, unit, patient_label, control_label, condition)
    evaluation = training.evaluate(
        cohort, loaded, channel=channel, seed=seed, cache=cache, new_only=new_only
    )
    if record:
        evaluation = training.record_evaluation(evaluation)
    page = report_path(evaluation, out or Path())
    if out is None and not os.access(".", os.W_OK):
        page = Path(tempfile.mkdtemp(prefix="eegscreen-")) / page
    report(evaluation).write(page)
    if table:
        save_table(evaluation, table)
    if record:
        save_recorded(evaluation, folder)
    _show(evaluation, as_json=as_json)
    if record:
        note(f"Recorded. The model's id is now {evaluation.model.id}.")
    elif evaluation.metrics["supports_external"] and loaded.evidence != "external":
        note(_offer_to_record(evaluation.metrics["warnings"]))
    note(f"The report is {page}.")


@app.command()
def baseline(
    data: Data,
    out: Annotated[Path, typer.Option(metavar="MODEL2", help="The model folder to write.")],
    model: ModelOption = None,
    false_alarms: Annotated[
        float, typer.Option(metavar="SHARE", help="Of healthy people, the most to call elevated.")
    ] = 0.1,
    channel: ChannelOption = None,
    rate: RateOption = None,
    unit: UnitOption = None,
    patient_label: PatientLabelOption = None,
    control_label: ControlLabelOption = None,
    condition: ConditionOption = None,
    cache: CacheFlag = True,
    as_json: JsonFlag = False,
) -> None:
    """Anchor a model to a site's healthy volunteers, recorded as its participants will be."""
    from eegscreen import training
    from eegscreen.model import MODEL_FILE, REFERENCE_FOLDER, load_model
    from eegscreen.reporting.claims import baseline_claims
    from eegscreen.reporting.report import save_anchored

    loaded = load_model(model)
    if out.resolve() == REFERENCE_FOLDER.resolve():
        raise InputError(f"{out} holds the reference model. Give --out another folder.")
    check_output_folder(out, marker=MODEL_FILE)
    cohort = _cohort(data, rate, unit, patient_label, control_label, condition)
    done = training.anchor(cohort, loaded, false_alarms=false_alarms, channel=channel, cache=cache)
    save_anchored(done.model, out, trained_in=_folder_of(model))
    _show_notes(done.notes)
    if as_json:
        print_json({"model": done.model.id, "evidence": done.model.evidence} | done.summary)
        return
    _say(" ".join(baseline_claims(done.model)))
    _show_warnings(done.summary["warnings"])
    print(f"Saved the model in {out}.")
