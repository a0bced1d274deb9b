"""The HTML report of `train` and `evaluate`."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegscreen.evaluation.metrics import with_interval
from eegscreen.model import Model, save_model
from eegscreen.reporting import figures
from eegscreen.reporting.accuracy import add_accuracy
from eegscreen.reporting.claims import evaluation_claims, model_card, training_claims
from eegscreen.reporting.methods import methods
from eegscreen.reporting.page import Page, number
from eegscreen.reporting.participants import add_participants
from eegscreen.reporting.table import save_table
from eegscreen.training import Evaluation, Training
from eegscreen.training.summary import Assessment

__all__ = [
    "CARD_FILE",
    "REPORT_FILE",
    "claims",
    "report",
    "report_path",
    "save_anchored",
    "save_recorded",
    "save_table",
    "save_training",
]

REPORT_FILE, CARD_FILE = "report.html", "card.md"
_MAX_NOTES = 40


def claims(assessment: Assessment) -> list[str]:
    """Returns sentences on what `assessment`, from `train` or `evaluate`, can and cannot show."""
    if isinstance(assessment, Evaluation):
        return evaluation_claims(assessment.model, assessment.metrics)
    return training_claims(assessment.model)


def save_training(training: Training, folder: Path) -> None:
    """Write the model of `training` into `folder`, with its card and its report."""
    beside = {CARD_FILE: model_card(training.model), REPORT_FILE: report(training).html()}
    save_model(training.model, folder, beside=beside)


def save_recorded(evaluation: Evaluation, folder: Path) -> None:
    """Write the model of `evaluation` into `folder`, with its new card and the test's report.

    The evaluation is one that `record_evaluation` returned.
    """
    test = {report_path(evaluation, Path()).name: report(evaluation).html()}
    save_model(evaluation.model, folder, beside=_described(evaluation.model, folder) | test)


def save_anchored(model: Model, folder: Path, *, trained_in: Path) -> None:
    """Write `model`, which has gained a baseline, into `folder` with its card.

    `trained_in` is the earlier model's folder, whose report is carried over.
    """
    save_model(model, folder, beside=_described(model, trained_in))


def _described(model: Model, trained_in: Path) -> dict[str, str]:
    """A changed model's card and report.

    The training report cannot be made again without its cohort, so it gets a line at its top.
    """
    beside = {CARD_FILE: model_card(model)}
    with suppress(OSError, ValueError):
        line = (
            f'<p class="warning">This page shows the model as trained. It is now {model.id}, '
            f"with evidence {model.evidence}: see {CARD_FILE}.</p>"
        )
        page = (trained_in / REPORT_FILE).read_text(encoding="utf-8")
        beside[REPORT_FILE] = re.sub("<body>.*?<h1>", f"<body>{line}<h1>", page, count=1)
    return beside


def report_path(evaluation: Evaluation, out: Path) -> Path:
    """Returns where the report of `evaluation` goes.

    That is `out` if it names a page, or else a file in that folder which is named for the model and
    the cohort.
    """
    if out.suffix.lower() in (".html", ".htm"):
        return out
    cohort = re.sub(r"\W+", "-", evaluation.cohort.lower()).strip("-")[:40]
    return out / f"evaluation-{evaluation.model.id}-{cohort}.html"


def report(assessment: Assessment) -> Page:
    """Returns the page for `assessment`, the result of `train` or `evaluate`.

    Its `write(path)` saves it, and its `html()` gives the text.
    """
    model, metrics = assessment.model, assessment.metrics
    tested = isinstance(assessment, Evaluation)
    page = Page(f"Model {model.id}, {'tested' if tested else 'trained'} on {assessment.cohort}")
    page.bullets(claims(assessment))
    for warning in metrics["warnings"]:
        page.warning(warning["code"], warning["message"])
    add_participants(page, assessment)
    add_accuracy(page, assessment)
    if assessment.people:
        _spectra(page, assessment)
    _checks(page, metrics)
    if not tested:
        _cross_validation(page, metrics)
    _hardware_shift(page, metrics["simulated_hardware_shift"])
    page.heading("Methods")
    for paragraph in methods(assessment):
        page.paragraph(paragraph)
    credit = (metrics["cohort"] if tested else model.provenance)["credit"]
    notes = [*([credit] if credit else []), *assessment.notes]
    if notes:
        page.heading("About the data")
        more = [f"And {len(notes) - _MAX_NOTES} more."] if len(notes) > _MAX_NOTES else []
        page.bullets(notes[:_MAX_NOTES] + more)
    return page


def _spectra(page: Page, assessment: Assessment) -> None:
    page.heading("Spectra, and what drives the model")
    from_kit = {r.from_kit for person in assessment.people for r in person.recordings}
    stage = "as recorded" if True in from_kit else "before the simulated front end"
    page.figure(
        figures.class_spectra(assessment),
        f"Median and quartiles of each group, {stage}. Groups that part above 24 Hz were "
        "probably recorded differently.",
    )
    figure, shape = figures.model_drivers(assessment)
    besides = "".join(f" {name}: {value:.3f}." for name, value in shape.items())
    page.figure(figure, f"How far each frequency moves the forest's score (tree SHAP).{besides}")


def _checks(page: Page, metrics: dict[str, Any]) -> None:
    page.heading("Confound checks")
    checks = metrics["checks"]
    found = {True: "yes", False: "no"}
    rows = [
        ("{:g}-{:g} Hz".format(*check["band"]), with_interval(check), "", found[check["flagged"]])
        for check in checks["equipment"]
    ]
    rows += [
        (check["name"], number(check["auc"]), f"{check['p']:.2g}", found[check["flagged"]])
        for check in checks["metadata"]
    ]
    page.table(("From this alone", "AUC", "p", "Tells the groups apart"), rows)
    page.paragraph(
        "A range of Hz is a part of the spectrum that shows mostly muscle and equipment. Besides "
        "those, everything that the cohort says of its people and recordings is tested, if it "
        "varies. The last column allows for the number of tests (Holm's correction). What the "
        "cohort does not say cannot be checked: give it columns such as medication and operator."
    )
    if stress := metrics.get("stress"):
        page.table(
            ("Stress score", "Mean", "People above 0.5"),
            [
                (
                    name.capitalize(),
                    number(group["mean"]),
                    "{stressed} of {people}".format(**group),
                )
                for name, group in ((name, stress[name]) for name in ("patients", "controls"))
            ],
        )


def _part_rows(names: list[str], parts: list[dict[str, Any]]) -> list[tuple[object, ...]]:
    shown = ("auc", "sensitivity", "specificity")
    return [
        (name, part["patients"], part["controls"], *(number(part[figure]) for figure in shown))
        for name, part in zip(names, parts, strict=True)
    ]


def _cross_validation(page: Page, metrics: dict[str, Any]) -> None:
    page.heading("Cross-validation")
    leaky = metrics["leaky_epoch_level"]
    page.table(
        ("Split", "AUC", "Accuracy"),
        [
            ("By person (honest)", number(metrics["auc"]), number(metrics["accuracy"])),
            ("By person, each repeat alone (mean)", number(metrics["repeat_auc"]), ""),
            ("By epoch (leaky: people are on both sides)", *map(number, leaky.values())),
            ("By person, labels shuffled", number(metrics["shuffled_auc"]), ""),
        ],
    )
    page.paragraph(
        "The first row averages each person's probability over the repeats, which smooths out some "
        "luck. The second does not, and is what the permutation test compares with the shuffles."
    )
    header = ("Patients", "Controls", "AUC", "Sensitivity", "Specificity")
    names = [str(fold) for fold in range(1, len(metrics["folds"]) + 1)]
    page.table(("Fold of the first repeat", *header), _part_rows(names, metrics["folds"]))
    if groups := metrics["leave_one_out"]:
        names = [f"{group['by']} {group['group']}" for group in groups]
        page.table(("Left out of training", *header), _part_rows(names, groups))


def _hardware_shift(page: Page, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    page.heading("Hardware shift (simulated)")
    page.paragraph(
        f"The first minute of {rows[0]['people']} people, each scored once, so the first row can "
        "differ a little from the figures above. Every variant is simulated; none was measured on "
        "a board. Unless it says otherwise, hum has a fifth harmonic, which lands on 6 Hz."
    )
    page.table(
        ("Variant", "AUC", "no_result", "Mean change in probability"),
        [
            (
                r["variant"],
                number(r["auc"]),
                f"{r['no_result']:.0%}",
                number(r["probability_change"]),
            )
            for r in rows
        ],
    )
