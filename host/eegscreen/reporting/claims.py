"""What a model can and cannot claim, in plain sentences: for the terminal, the report, the card."""

from collections import Counter
from typing import Any

from eegscreen.evaluation.metrics import clears_chance, with_interval, with_small_count_intervals
from eegscreen.model import Model
from eegscreen.results import EVIDENCE, NOTICE
from eegscreen.training.flow import counted
from eegscreen_device.state import ANY_ALPHA

_DB = 85.04  # in the firmware's logs
FIGURE_NAMES = {
    "auc": "AUC",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
}
_CONFOUNDS = {
    "equipment_confound": "the equipment",
    "metadata_confound": "who was recorded, or when, where or how",
    "stress_confound": "stress",
}
# The largest public check of one frontal channel. tests/host/test_real_cohorts.py is its method.
OTHER_COHORTS = (
    "No marker that we tried holds in every cohort. In the 210 people of Park et al. (Frontiers in "
    "Psychiatry 12, 707581), relative band power at Fp1 tells schizophrenia from health with an "
    "AUC of 0.55, and does not tell it from mood disorders."
)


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
    if (
        metrics["predictive_values"]
        and (rare := metrics["predictive_values"][0])["ppv"] is not None
    ):
        likely, most, least = (f"{100 * (1 - ppv):.0f}" for ppv in (rare["ppv"], *rare["ppv_ci"]))
        if rare["ppv"] == 1:  # no control scored high, so the estimate would promise no false alarm
            share, caution = f"up to {most}", "too few were tested to say how many"
        else:
            share, caution = f"about {likely}", f"anywhere from {least} to {most}"
        sentences.append(
            f"Where 1 in 100 of those screened is a patient, {share} in 100 of those who "
            f"score above 0.5 would not be ({caution})."
        )
    return [*sentences, "It cannot diagnose anyone, or rule anything out."]


def _up_to_date(metrics: dict[str, Any]) -> dict[str, Any]:
    """A model from before 0.3.0 holds intervals that are too narrow for small counts."""
    if "flow" in metrics or metrics["auc"] is None:
        return metrics
    return with_small_count_intervals(metrics)


def _eligible(metrics: dict[str, Any]) -> int:
    """Unlike `subjects`, this includes the people whose files are missing."""
    if "flow" not in metrics:
        return metrics["subjects"]
    return metrics["flow"]["listed"] - sum(metrics["flow"]["not_eligible"].values())


def _losses(metrics: dict[str, Any]) -> list[str]:
    """Who got no result. Before 0.3.0 not every loss was counted, so nothing is said of those."""
    if "flow" not in metrics:
        return []
    groups = {name: metrics["checks"]["rejections"][name] for name in ("patients", "controls")}
    reasons = sum((Counter(group["reasons"]) for group in groups.values()), Counter[str]())
    if not reasons:
        return []
    lost = " and ".join(
        f"{group['rejected']} of {group['people']} {name}"
        for name, group in groups.items()
        if group["people"]
    )
    return [f"In all, {lost} got no result ({counted(reasons)})."]


def _same_kits(metrics: dict[str, Any]) -> list[str]:
    """What a test on new people leaves open, if they were recorded where the model was made."""
    if count := metrics.get("on_training_kits"):
        return [
            f"{count} of the {metrics['scored']} people scored were recorded on the same kits as "
            "the training people, so this does not show how the model does on other kits or at "
            "another site."
        ]
    if metrics.get("from_training_cohort"):
        return ["They come from the training cohort's own folder, and so not from another site."]
    return []


def training_claims(model: Model) -> list[str]:
    metrics, cohort = _up_to_date(model.metrics), model.provenance
    p = metrics["permutation_p"]
    shuffles = "" if p is None else f"; shuffling the labels gives p = {p:.3g}"
    declined = metrics["scored"] - metrics["with_result"]["people"]
    without = (
        f"A kit would decline {declined} of those people as unlike the rest. They are in that AUC; "
        f"without them it is {with_interval(metrics['with_result'])}."
    )
    return [
        f"Model {model.id} was trained on {model.channel}, {model.band[0]:g}-{model.band[1]:g} Hz, "
        f"from {source_of(cohort)} of {cohort['patients']} patients and {cohort['controls']} "
        f"controls ({cohort['cohort']}).",
        f"On people held out of that cohort its AUC is {with_interval(metrics)}, where 0.5 is "
        f"chance and 1 is perfect{shuffles}.",
        *([without] if declined else []),
        *_losses(metrics),
        f"Its evidence is {model.evidence}: {EVIDENCE[model.evidence]}.",
        *_cautions(metrics),
    ]


def state_claims(model: Model) -> list[str]:
    """What the check of the alpha rhythm does with this model, and what it cost in training."""
    low, high = model.classifier.alpha
    if (low, high) == ANY_ALPHA:
        return ["It does not check the person's alpha rhythm."]
    sentences = [
        f"The kit answers uncertain unless it sees an alpha peak of at least {low / _DB:.1f} dB, "
        "as closed eyes give and as the training people had."
    ]
    if high < ANY_ALPHA[1]:
        sentences = [
            "Most of the training people have no clear alpha peak, as with open eyes. The kit "
            f"answers uncertain unless the peak is {low / _DB:.1f} to {high / _DB:.1f} dB, which "
            "noise can have too."
        ]
    if shares := model.metrics.get("doubted"):
        held = " and ".join(f"{share:.0%} of {group}" for group, share in shares.items())
        sentences.append(f"Of the people held out, {held} were uncertain for that reason.")
    return sentences


def baseline_claims(model: Model) -> list[str]:
    if not (baseline := model.baseline):
        return [model.baseline_warning or "It has none, and was trained on a kit's recordings."]
    cohort, ages, count = baseline["cohort"], baseline["ages"], baseline["volunteers"]
    low, high = baseline["false_alarms_interval"]
    covered = "Their ages were not given, and age moves the score as much as illness does."
    if ages:
        some = "" if baseline["with_age"] == count else f" (given for {baseline['with_age']})"
        covered = f"It covers ages {ages[0]:g} to {ages[1]:g}{some}, and says nothing of others."
    return [
        f"Model {model.id} is model {baseline['earlier_id']} with a baseline of {count} healthy "
        f"volunteers ({cohort['cohort']}, {baseline['channel']}, {source_of(cohort)}).",
        f"A result is elevated only above both {baseline['threshold']:.3f} and the usual uncertain "
        f"zone, so on average at most {100 * baseline['false_alarms']:g}% of people like them, "
        "recorded in the same way, are elevated.",
        f"This one baseline is a matter of luck too: the share above its threshold lies between "
        f"{low:.1%} and {high:.1%}, nine times in ten.",
        covered,
        "A baseline does not show that the model finds patients: its evidence stays "
        f"{model.evidence}.",
    ]


def evaluation_claims(model: Model, metrics: dict[str, Any]) -> list[str]:
    metrics = _up_to_date(metrics)
    cohort = metrics["cohort"]
    if not metrics["external"]:
        finding = "This is not an external test: the model was trained on some of these people."
    elif metrics.get("overlap_likely"):
        finding = (
            "That is no external evidence: these may be the training people at a second visit, "
            "which this model is too old to recognise."
        )
    elif metrics["auc"] is None:
        finding = "The people scored are not of both classes, so there is no AUC."
    elif metrics["supports_external"]:
        finding = "That is better than chance, on people whom the model has never seen."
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
        f"({source_of(cohort)}), and scored {metrics['scored']} of {_eligible(metrics)} people."
        + score,
        finding,
        *_losses(metrics),
        *(_same_kits(metrics) if metrics["external"] else []),
        f"The model's evidence is {model.evidence}: {EVIDENCE[model.evidence]}.",
        *_cautions(metrics),
    ]


def _signal_source(model: Model) -> str:
    if model.classifier.from_kit:
        return "It learnt from a kit's own recordings, as the kit sampled them."
    own = model.provenance.get("kit_recordings")
    which = f"{own} of its recordings are a kit's own. The others" if own else "Its recordings"
    return f"{which} went through the simulated front end `{model.front_end.name}`."


def model_card(model: Model) -> str:
    """Markdown. A cohort's name and credit come from its files, so markup in them is defused."""
    recipe, forest = model.provenance["recipe"], model.classifier.forest
    lines = [f"# Model {model.id}", "", *training_claims(model), ""]
    lines += ["| Per person, cross-validated | Value (95% interval) |", "|---|---|"]
    metrics = _up_to_date(model.metrics)
    lines += [f"| {title} | {with_interval(metrics, n)} |" for n, title in FIGURE_NAMES.items()]
    if "flow" not in metrics and model.provenance["repeats"] > 1:
        lines += [
            "",
            "These are means over the repeats of the cross-validation. From 0.3.0 on, `train` "
            "averages each person's repeats first, so its figures for the same forest differ a "
            "little.",
        ]
    lines += [
        "",
        f"{len(forest.trees)} trees of depth {recipe['depth']}, {forest.nodes} nodes; seed "
        f"{model.provenance['seed']}; made with eegscreen {model.provenance['eegscreen']}.",
        _signal_source(model),
    ]
    lines += ["", *state_claims(model), "", "## Baseline", "", *baseline_claims(model)]
    if warnings := model.metrics["warnings"] + (model.baseline or {}).get("warnings", []):
        lines += ["", "## Warnings", ""]
        lines += [f"- `{warning['code']}`: {warning['message']}" for warning in warnings]
    if model.evaluations:
        lines += ["", "## Tests on other cohorts", ""]
        for test in map(_up_to_date, model.evaluations):
            score = f"AUC {with_interval(test)}, from {test['scored']} of {_eligible(test)} people."
            said = [f"- {test['cohort']['cohort']}:", score, *_losses(test), *_same_kits(test)]
            lines.append(" ".join(said))
            lines += [f"  - `{w['code']}`: {w['message']}" for w in test["warnings"]]
    lines += ["", "## Beyond its cohort", "", OTHER_COHORTS]
    if model.provenance["credit"]:
        lines += ["", "## Training data", "", model.provenance["credit"]]
    return "\n".join([*lines, "", NOTICE, ""]).replace("<", "&lt;").replace("](", "]\\(")
