"""From epoch scores to a verdict, in integers. Plain Python: the host's twin runs this file too.

Scores and probabilities are in thousandths.
"""

from . import constants as c
from .state import doubt, isqrt
from .tally import Tally, calibrate

if False:  # for the type checker; MicroPython compiles none of it
    from collections.abc import Sequence
    from typing import Any, Protocol

    class Model(Protocol):
        """The generated `eegscreen_model` module."""

        ID: str
        EVIDENCE: str
        CHANNEL: str
        DEMO: bool
        FIRST_BIN: int
        END_BIN: int
        SMOOTH: int
        EPOCH_SEGMENTS: int
        SLOPE_WEIGHTS: Sequence[int]
        CALIBRATION: Sequence[int]
        TYPICAL: Sequence[int]
        LIMITS: Sequence[int]
        ALPHA: Sequence[int]
        BASELINE: Sequence[int]
        THRESHOLD: int
        FROM_KIT: bool

        def score(self, x: Sequence[int]) -> int: ...


MIN_MARGIN = 100  # the uncertain zone is never narrower than 0.4 to 0.6
_NO_HUM = (0, 0, 0, 0)
_LOCKED = 10


def zone_margin(tally: Tally) -> int:
    """Half the uncertain zone: the least, plus the standard error of the epochs' mean."""
    n = tally.epochs
    if n < 2:
        return MIN_MARGIN
    scatter = n * tally.squares - tally.percents * tally.percents
    # Epochs overlap: it takes `epoch_segments` of them to add one that is independent.
    variance = 100 * scatter * tally.epoch_segments // (n * n * (n - 1))
    return min(500, MIN_MARGIN + isqrt(variance))


def aliased(hum: "Sequence[int]", clean: int) -> bool:
    """Whether a harmonic of the hum lies in the band, strongly enough to change the features.

    In one segment an alias cannot be told from EEG, but it keeps step with the hum and EEG does
    not. `hum` counts the segments with loud hum, and the clean ones in which that phase was
    followed, and then sums its cosine and its sine in 64ths.
    """
    locked = (hum[2] * hum[2] + hum[3] * hum[3]) >> 12
    # Rayleigh's test, and a floor so that a long recording is not refused for a trace.
    return locked > _LOCKED * hum[1] and 16 * locked > clean * clean


def shortfall(segments: "Sequence[int]", hum: "Sequence[int]" = _NO_HUM) -> "str | None":
    """Why a signal with these counts of each quality is not enough, or None if it is."""
    clean = segments[c.CLEAN]
    # Where over three quarters of a signal are bad, the rest has most likely passed by luck.
    bad = sum(segments) - clean - segments[c.SAMPLES_LOST]
    if clean >= c.MIN_CLEAN_SEGMENTS and 3 * clean >= bad:
        return "mains" if aliased(hum, clean) else None
    if sum(segments) < c.MIN_CLEAN_SEGMENTS:
        return "too_short"
    worst = c.FLAT
    for quality in range(c.CLIPPED, len(segments)):
        if segments[quality] > segments[worst]:
            worst = quality
    return c.QUALITIES[worst]


def limited_traits(
    features: "Sequence[int]", typical: "Sequence[int]", traits: "Sequence[int]"
) -> "list[int]":
    """What a model's limits apply to: distance from the typical spectrum, slope, then `traits`."""
    bins = len(typical)
    distance = sum(abs(features[k] - typical[k]) for k in range(bins)) // bins
    return [distance, features[bins + 1]] + list(traits)


def shares(powers: "Sequence[int]") -> "list[int] | None":
    """Parts per million that add up to exactly a million."""
    total = sum(powers)
    if not total:
        return None
    parts = [(power * 2000000 + total) // (2 * total) for power in powers]
    parts[parts.index(max(parts))] += 1000000 - sum(parts)
    return parts


def percentile(baseline: "Sequence[int]", probability: int) -> int:
    """The share of the volunteers who lie lower, in percent. An equal one counts half."""
    halves = sum((other < probability) + (other <= probability) for other in baseline)
    return (100 * halves + len(baseline)) // (2 * len(baseline))


def decide(
    model: "Model",
    segments: "Sequence[int]",
    clean_seconds: int,
    band_powers: "Sequence[int]",
    tally: Tally,
    features: "Sequence[int]",
    traits: "Sequence[int]",
    alpha: "int | None" = None,
    hum: "Sequence[int]" = _NO_HUM,
) -> "dict[str, Any]":
    """The outcome of a session.

    `features`, `traits` (gamma share, crest, asymmetry) and `alpha` describe all the clean signal.
    """
    reason = shortfall(segments, hum)
    if reason is None:
        measured = limited_traits(features, model.TYPICAL, traits)
        if any(measured[i] > model.LIMITS[i] for i in range(len(measured))):
            reason = "unlike_training_data"
    verdict = "no_result"
    score = probability = margin = zone = place = held = None
    warnings = ["hum"] if 4 * hum[0] > sum(segments) else []
    baseline = getattr(model, "BASELINE", ())  # a module built from format 1 has none
    if reason is None:
        score = (tally.scores + tally.epochs // 2) // tally.epochs
        probability = calibrate(model.CALIBRATION, score)
        margin = zone_margin(tally)
        zone = [500 - margin, max(500 + margin, model.THRESHOLD) if baseline else 500 + margin]
        if baseline:
            place = percentile(baseline, probability)
        if alpha is not None:
            held = doubt(model.ALPHA, alpha)
        if held or zone[0] <= probability <= zone[1]:
            verdict = "uncertain"
        else:
            verdict = "elevated" if probability > 500 else "not_elevated"
        if verdict == "elevated" and not (baseline or getattr(model, "FROM_KIT", False)):
            warnings.append("no_baseline")
    return {
        "verdict": verdict,
        "reason": reason,
        "probability": probability,
        "margin": margin,
        "zone": zone,
        "percentile": place,
        "doubt": held,
        "warnings": warnings,
        "score": score,
        "bands": shares(band_powers),
        "clean_seconds": clean_seconds,
        "segments": list(segments),
        "features": list(features) if segments[c.CLEAN] else None,
    }
