"""What a model can and cannot claim, in plain sentences: for the terminal, the report, the card."""

from typing import Any

from eegscreen.evaluation.metrics import clears_chance, with_interval
from eegscreen.model import Model
from eegscreen.results import EVIDENCE, NOTICE

FIGURE_NAMES = {
    "auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
}
_CONFOUNDS = {
    "equipment_confound": "the equipment",
    "metadata_confound": "who was recorded, where or on what",
    "stress_confound": "stress",
}


def source_of(cohort: dict[str, Any]) -> str:
    return "synthetic recordings" if cohort["synthetic"] else "real recordings"


def _cautions(metrics: dict[str, Any]) -> list[str]:
    codes = [warning["code"] for warning in metrics["warnings"]]
    sentences = []
    if causes := [cause for code, cause in _CONFOUNDS.items() if code in codes]:
        sentences.append(
            f"The groups differ in {', and in '.join(causes)}, so the score may reflect that and "
            "not the condition."
        )
    if "reference_mismatch" in codes:
        sentences.append("A kit cannot record this cohort's reference, so it may do worse.")
    if metrics["predictive_values"] and (ppv := metrics["predictive_values"][0]["ppv"]) is not None:
        sentences.append(
            f"Where 1 in 100 of those screened is a patient, about {100 * (1 - ppv):.0f} in 100 of "
            "those who score above 0.5 would not be."
        )
    return [*sentences, "It cannot diagnose anyone, or rule anything out."]


def training_claims(model: Model) -> list[str]:
    metrics, cohort = model.metrics, model.provenance
    p = metrics["permutation_p"]
    shuffles = "" if p is None else f"; shuffling the labels gives p = {p:.3g}"
    declined = metrics["scored"] - metrics["with_result"]["people"]
    without = (
        f"A kit would decline {declined} of them as unlike the rest, and without those the AUC is "
        f"{with_interval(metrics['with_result'])}."
    )
    return [
        f"Model {model.id} was trained on {model.channel}, {model.band[0]:g}-{model.band[1]:g} Hz, "
        f"from {source_of(cohort)} of {cohort['patients']} patients and {cohort['controls']} "
        f"controls ({cohort['cohort']}).",
        f"On people held out of that cohort its AUC is {with_interval(metrics)}, where 0.5 is "
        f"chance and 1 is perfect{shuffles}.",
        *([without] if declined else []),
        f"Its evidence is {model.evidence}: {EVIDENCE[model.evidence]}.",
        *_cautions(metrics),
    ]


def evaluation_claims(model: Model, metrics: dict[str, Any]) -> list[str]:
    cohort = metrics["cohort"]
    if not metrics["external"]:
        finding = "This is not an external test: the model was trained on some of these recordings."
    elif metrics["auc"] is None:
        finding = "The people scored are not of both classes, so there is no AUC."
    elif metrics["supports_external"]:
        finding = "That is better than chance, on recordings that the model has never seen."
    elif clears_chance(metrics):
        finding = (
            "That is no external evidence, which needs the model's own channel, five different, "
            "real people of each class, and a permutation test that agrees."
        )
    else:
        finding = "That interval does not clear chance: this test does not confirm the model."
    score = f" Its AUC there is {with_interval(metrics)}." if metrics["auc"] is not None else ""
    return [
        f"Model {model.id} was tested on {metrics['channel']} of {cohort['cohort']} "
        f"({source_of(cohort)}), and scored {metrics['scored']} of {metrics['subjects']} people."
        + score,
        finding,
        f"The model's evidence is {model.evidence}: {EVIDENCE[model.evidence]}.",
        *_cautions(metrics),
    ]


def model_card(model: Model) -> str:
    """Markdown. A cohort's name and credit come from its files, so markup in them is defused."""
    recipe, forest = model.provenance["recipe"], model.classifier.forest
    lines = [f"# Model {model.id}", "", *training_claims(model), ""]
    lines += ["| Per person, cross-validated | Value (95% interval) |", "|---|---|"]
    lines += [f"| {t} | {with_interval(model.metrics, n)} |" for n, t in FIGURE_NAMES.items()]
    lines += [
        "",
        f"{len(forest.trees)} trees of depth {recipe['depth']}, {forest.nodes} nodes; simulated "
        f"front end `{model.front_end.name}`; seed {model.provenance['seed']}.",
    ]
    if model.metrics["warnings"]:
        lines += ["", "## Warnings", ""]
        lines += [
            f"- `{warning['code']}`: {warning['message']}" for warning in model.metrics["warnings"]
        ]
    if model.evaluations:
        lines += ["", "## Tests on other cohorts", ""]
        for test in model.evaluations:
            lines.append(f"- {test['cohort']['cohort']}: AUC {with_interval(test)}")
            lines += [f"  - `{w['code']}`: {w['message']}" for w in test["warnings"]]
    if model.provenance["credit"]:
        lines += ["", "## Training data", "", model.provenance["credit"]]
    return "\n".join([*lines, "", NOTICE, ""]).replace("<", "&lt;").replace("](", "]\\(")
