"""The report's sections on accuracy, calibration and verdicts."""

from typing import Any

from eegscreen.evaluation.metrics import with_interval
from eegscreen.reporting import figures
from eegscreen.reporting.claims import FIGURE_NAMES
from eegscreen.reporting.page import Page, number
from eegscreen.results import VERDICTS
from eegscreen.training.summary import Assessment


def add_accuracy(page: Page, assessment: Assessment) -> None:
    _accuracy(page, assessment.metrics)
    if assessment.metrics["auc"] is not None:
        _calibration(page, assessment)
    _verdicts(page, assessment.metrics, repeats=len(assessment.scores))


def _percent(values: dict[str, Any], name: str) -> str:
    if values[name] is None:
        return "n/a"
    return "{:.1%} ({:.1%} to {:.1%})".format(values[name], *values[f"{name}_ci"])


def _accuracy(page: Page, metrics: dict[str, Any]) -> None:
    page.heading("Accuracy")
    n = metrics["confusion"]
    patients = n["true_positive"] + n["false_negative"]
    controls = n["false_positive"] + n["true_negative"]
    who = f"These figures rest on the {patients} patients and {controls} controls with a result."
    with_result = metrics.get("with_result", {}).get("people", metrics["scored"])
    if declined := metrics["scored"] - with_result:
        who = (
            f"These figures rest on all {patients} patients and {controls} controls who had enough "
            f"clean signal for a held-out probability. For {declined} of them a kit would give no "
            "result (unlike_training_data), and that is how the flow of participants and the "
            "verdicts count them. They are kept here, so that a model cannot look better by "
            "declining hard cases. Without them the AUC is "
            f"{with_interval(metrics['with_result'])}."
        )
    page.paragraph(f"{who} A probability above 0.5 counts as positive, with no uncertain zone.")
    counts = {
        "sensitivity": f"{n['true_positive']} of {patients}",
        "specificity": f"{n['true_negative']} of {controls}",
    }
    rows = [
        (title, with_interval(metrics, name), counts.get(name, ""))
        for name, title in FIGURE_NAMES.items()
    ]
    rows.append(("Permutation test, p", number(metrics["permutation_p"], ".3g"), ""))
    page.table(("Figure", "Value (95% interval)", "People"), rows)
    page.table(
        ("", "Positive (above 0.5)", "Negative"),
        [
            ("Patients", n["true_positive"], n["false_negative"]),
            ("Controls", n["false_positive"], n["true_negative"]),
        ],
    )
    if metrics["predictive_values"]:
        page.table(
            ("Prevalence", "Positive predictive value", "Negative predictive value"),
            [
                (f"{values['prevalence']:.0%}", _percent(values, "ppv"), _percent(values, "npv"))
                for values in metrics["predictive_values"]
            ],
        )
        page.paragraph(
            "The positive predictive value is the share of patients among the positives, and the "
            "negative one the share of controls among the negatives. Both depend on the "
            "prevalence: how many of those screened are patients."
        )


def _calibration(page: Page, assessment: Assessment) -> None:
    metrics = assessment.metrics
    page.heading("ROC curve and calibration")
    caption = "The dotted lines show chance (left) and perfect calibration (right)."
    page.figure(figures.roc_and_calibration(assessment), caption)
    page.table(
        ("Figure", "Value (95% interval)", "How to read it"),
        [
            (
                "Brier score",
                with_interval(metrics, "brier"),
                "0 is perfect. Saying 0.5 for everyone scores 0.25.",
            ),
            (
                "Calibration slope",
                with_interval(metrics, "calibration_slope"),
                "The groups do not overlap, so there is no slope."
                if metrics["calibration_slope"] is None
                else "1 is perfect. Under 1 the probabilities are too bold, and over 1 too timid.",
            ),
        ],
    )


def _verdicts(page: Page, metrics: dict[str, Any], *, repeats: int) -> None:
    page.heading("What a kit would say")
    groups = [name for name in ("patients", "controls") if name in metrics["verdicts"]]
    page.table(
        ("All eligible people", *VERDICTS, "Alpha rhythm unlike training"),
        [
            (
                f"{name.capitalize()} ({metrics['checks']['rejections'][name]['people']})",
                *(f"{metrics['verdicts'][name][verdict]:.0%}" for verdict in VERDICTS),
                number(metrics["doubted"].get(name), ".0%"),
            )
            for name in groups
        ],
    )
    averaged = f" Each person's verdicts are averaged over the {repeats} repeats."
    page.paragraph(
        "A kit says elevated less often than the figures above count a positive, because it "
        "answers uncertain near 0.5. It also answers uncertain when the alpha rhythm is unlike "
        "that of the training people; the last column gives their share of those with a result. "
        "Open eyes have that effect, but so can illness." + (averaged if repeats > 1 else "")
    )
