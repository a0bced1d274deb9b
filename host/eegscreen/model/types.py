"""What a model holds."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from eegscreen.frontend import FrontEnd
from eegscreen.results import EVIDENCE
from eegscreen.twin.classifier import Classifier

FORMAT = 2
_WEAKEN_A_TEST = ("recurring_ids", "overlap_unchecked", "differential_rejection", "open_problems")


def weakens_a_test(warning: dict[str, str]) -> bool:
    """Whether a model must go on giving this `warning` of a test that it has recorded."""
    return warning["code"].endswith("_confound") or warning["code"] in _WEAKEN_A_TEST


def content_id(content: dict[str, Any]) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass(frozen=True, kw_only=True)
class Model:
    """A classifier, the signal that it expects, where it came from and how well it did."""

    classifier: Classifier
    channel: str
    band: tuple[float, float]
    front_end: FrontEnd
    evidence: str
    metrics: dict[str, Any]  # from cross-validation
    provenance: dict[str, Any]
    evaluations: tuple[dict[str, Any], ...] = ()  # tests on other cohorts that a user recorded
    baseline: dict[str, Any] | None = None  # what is known of the classifier's volunteers
    # The file of an earlier format, as it was: such a model keeps its id until it is changed.
    earlier_content: dict[str, Any] | None = field(default=None, init=False, compare=False)

    def content(self) -> dict[str, Any]:
        """Everything but the id, as JSON's types."""
        classifier = self.classifier
        return self.earlier_content or {
            "format": FORMAT,
            "channel": self.channel,
            "band": list(self.band),
            "evidence": self.evidence,
            "front_end": self.front_end.as_json(),
            "features": asdict(classifier.spec),
            "calibration": classifier.calibration,
            "typical": classifier.typical,
            "limits": classifier.limits,
            "alpha": classifier.alpha,
            "from_kit": classifier.from_kit,
            "volunteers": classifier.baseline,
            "threshold": classifier.threshold,
            "baseline": self.baseline,
            "metrics": self.metrics,
            "evaluations": self.evaluations,
            "provenance": self.provenance,
            "forest": classifier.forest.to_json(),
        }

    @cached_property
    def id(self) -> str:
        """A hash of the content."""
        return content_id(self.content())

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Those of training, and what weakens its tests on other cohorts."""
        return self.metrics["warnings"] + [
            warning
            | {"message": f"In the test on {test['cohort']['cohort']}: {warning['message']}"}
            for test in self.evaluations
            for warning in test["warnings"]
            if weakens_a_test(warning)
        ]

    @property
    def demo_reason(self) -> str | None:
        """Why a kit with this model is a demonstration, or None if it is not."""
        if self.evidence in ("synthetic", "unrated", "chance"):
            return f"its evidence is {self.evidence} ({EVIDENCE[self.evidence]})"
        if any(warning["code"] == "reference_mismatch" for warning in self.warnings):
            return "no single channel can record the reference that it was trained on"
        if self.baseline and self.baseline["cohort"]["synthetic"]:
            return "its baseline is of generated signals"
        return None

    @property
    def baseline_warning(self) -> str | None:
        """What to say of a model whose threshold belongs to other people and other equipment."""
        if self.classifier.baseline or self.classifier.from_kit:
            return None
        return (
            f"Model {self.id} has no baseline and was not trained on a kit's recordings, so it may "
            "call many healthy people elevated. Record healthy volunteers and run "
            "`eegscreen baseline`, and until then deploy with --blind."
        )
