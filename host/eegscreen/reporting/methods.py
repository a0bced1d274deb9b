"""A report's methods, written from the settings and versions that were really used."""

from typing import Any

from eegscreen.frontend import FrontEnd
from eegscreen.model import Model
from eegscreen.training import Evaluation
from eegscreen.training.options import FOLDS
from eegscreen.training.summary import Assessment
from eegscreen_device import constants as c


def methods(assessment: Assessment) -> list[str]:
    """Paragraphs that a paper can start from."""
    model, metrics = assessment.model, assessment.metrics
    tested = isinstance(assessment, Evaluation)
    cohort = metrics["cohort"] if tested else model.provenance
    channel = metrics["channel"] if tested else model.channel
    libraries = ", ".join(f"{name} {version}" for name, version in cohort["libraries"].items())
    return [
        f"{_recordings(cohort, channel, model.front_end)} {_features(model)}",
        f"{_forest(model)} {_test(model, metrics) if tested else _cross_validation(model)}",
        f"{_statistics()} The analysis was made with eegscreen {cohort['eegscreen']} "
        f"({libraries}).",
    ]


def describe_front_end(front_end: FrontEnd) -> str:
    """`exg-pill (gain 3300, high-pass 1 Hz, low-pass 48 Hz)`."""
    corners = {"high-pass": front_end.highpass_hz, "low-pass": front_end.lowpass_hz}
    filters = ", ".join(f"{name} {hz:.3g} Hz" for name, hz in corners.items() if hz)
    return f"{front_end.name} (gain {front_end.gain:.0f}, {filters or 'no filters'})"


def _recordings(cohort: dict[str, Any], channel: str, front_end: FrontEnd) -> str:
    own, others = cohort["kit_recordings"], cohort["recordings"] - cohort["kit_recordings"]
    kind = "synthetic recordings" if cohort["synthetic"] else "recordings"
    references = " or ".join(cohort["references"])
    against = f" (reference: {references})" if references else ""
    sentences = [f"We analysed channel {channel}{against} of {cohort['recordings']} {kind}."]
    if own:
        sentences.append(
            f"{own if others else 'They'} came from eegscreen kits, and were used as the kit "
            f"sampled them: 12 bits at {c.SFREQ} Hz."
        )
    for kit in (FrontEnd(**fields) for fields in cohort["kit_front_ends"]):
        sentences.append(
            f"Kits with the {kit.adc} ADC had the amplifier {describe_front_end(kit)}; those "
            f"figures are {'assumed' if kit.assumed else 'measured'}."
        )
    if others:
        rates = ", ".join(map(str, cohort["sampling_rates"]))
        resampled = "" if rates == str(c.SFREQ) else f"brought to {c.SFREQ} Hz and "
        sentences.append(
            f"{f'The other {others}' if own else 'They'} were sampled at {rates} Hz, and were "
            f"{resampled}passed through the simulated front end {describe_front_end(front_end)} "
            "and a 12-bit ADC."
        )
    return " ".join(sentences)


def _features(model: Model) -> str:
    recipe = model.provenance["recipe"]
    smooth = f", each summed with {recipe['smooth']} on either side" if recipe["smooth"] else ""
    shape = ", and the spectrum's alpha peak, slope and flatness" if recipe["shape"] else ""
    return (
        "Each recording was cut into 2 s segments that overlap by half. Segments that were flat or "
        "clipped, or had mains hum, blinks, movement or lost samples, were rejected automatically. "
        f"A person needed {c.MIN_CLEAN_SEGMENTS} clean segments over all their recordings, of "
        "which at most the first 20 minutes were used. Power spectra (Welch's method, Hann window) "
        f"were averaged over epochs of {recipe['epoch_segments']} segments. The features were the "
        f"logarithms of relative power in 0.5 Hz bins from {model.band[0]:g} to "
        f"{model.band[1]:g} Hz{smooth}{shape}."
    )


def _forest(model: Model) -> str:
    made, sentences = model.provenance, []
    sentences.append(
        f"A random forest of {made['recipe']['trees']} trees of depth {made['recipe']['depth']} "
        "scored each epoch. In its training each person weighed the same, and so did each group."
    )
    if made["recipe"]["augment"]:
        sentences.append("It also learnt from each spectrum as other amplifiers would tilt it.")
    if made.get("stress_adjust"):
        sentences.append("The effect of stress was taken out of the spectra that it learnt from.")
    if made.get("stress_exclude"):
        sentences.append("People whom a separate model scored as stressed were left out of it.")
    sentences.append(
        "A person's mean score was turned into a probability by Platt's method, for a group in "
        "which half are patients."
    )
    return " ".join(sentences)


def _cross_validation(model: Model) -> str:
    made, shuffles = model.provenance, model.metrics["permutations"]
    repeated, mean = "", "probability"
    if made["repeats"] > 1:
        repeated, mean = f", repeated {made['repeats']} times", "mean probability over the repeats"
    permutation = "No permutation test was made."
    if shuffles:
        permutation = (
            f"The permutation test ran the cross-validation again for each of {shuffles} shuffles "
            "of the labels."
        )
    return (
        f"We used stratified {FOLDS}-fold cross-validation by person{repeated} (seed "
        f"{made['seed']}). Relatives, and people who share a signal, stayed in one fold. The "
        "forest, its calibration and its limits were fitted without the people whom they scored. "
        f"All figures come from each person's held-out {mean}. {permutation} The final model, "
        f"{model.id}, was then fitted on everyone."
    )


def _test(model: Model, metrics: dict[str, Any]) -> str:
    made = model.provenance
    sentences = [
        f"Model {model.id} had been trained with eegscreen {made['eegscreen']} on "
        f"{made['patients']} patients and {made['controls']} controls ({made['cohort']}), and "
        "nothing in it was fitted again."
    ]
    if known := metrics["flow"]["not_eligible"].get("in_training"):
        sentences.append(f"We left out {known} people of its training set, relatives included.")
    if metrics["permutation_p"] is not None:
        sentences.append(
            f"The permutation test shuffled the labels {metrics['permutations']} times, by family "
            f"(seed {metrics['seed']})."
        )
    return " ".join([*sentences, "People who got no result are in none of the accuracy figures."])


def _statistics() -> str:
    return (
        "A probability above 0.5 counted as positive. Intervals are 95%: exact (Clopper-Pearson) "
        "for sensitivity and specificity, and combined from those (MOVER) for balanced accuracy "
        "and the predictive values. The AUC's is from 2,000 bootstrap samples of each group's "
        "people, widened to Newcombe's score interval where a group has under 20 people or the "
        "bootstrap reaches 0 or 1. The Brier score's is from the bootstrap, and the calibration "
        "slope's is Wald's."
    )
