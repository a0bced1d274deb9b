"""What a model holds."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from eegscreen.frontend import FrontEnd
from eegscreen.results import EVIDENCE
from eegscreen.twin import FeatureSpec
from eegscreen_codegen import Forest

FORMAT = 1


def content_id(content: dict[str, Any]) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """All that turns spectra into a verdict. Integers only."""

    spec: FeatureSpec
    forest: Forest
    calibration: tuple[int, ...]  # the probability at scores 0, 50, ... 1000
    typical: tuple[int, ...]  # the training set's typical level in each bin
    limits: tuple[int, ...]  # of each of `verdict.limited_traits`

    def settings(self) -> Any:
        """The constants under the names that the firmware reads."""
        return SimpleNamespace(
            **{name.upper(): value for name, value in vars(self.spec).items()},
            CALIBRATION=self.calibration,
            TYPICAL=self.typical,
            LIMITS=self.limits,
        )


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

    def content(self) -> dict[str, Any]:
        """Everything but the id, as JSON's types."""
        classifier = self.classifier
        return {
            "format": FORMAT,
            "channel": self.channel,
            "band": list(self.band),
            "evidence": self.evidence,
            "front_end": asdict(self.front_end),
            "features": asdict(classifier.spec),
            "calibration": classifier.calibration,
            "typical": classifier.typical,
            "limits": classifier.limits,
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
        """Those of training, and the confounds of the cohorts that it was tested on."""
        return self.metrics["warnings"] + [
            warning
            | {"message": f"In the test on {test['cohort']['cohort']}: {warning['message']}"}
            for test in self.evaluations
            for warning in test["warnings"]
            if warning["code"].endswith("_confound")
        ]

    @property
    def demo_reason(self) -> str | None:
        """Why a kit with this model is a demonstration, or None if it is not."""
        if self.evidence in ("synthetic", "unrated", "chance"):
            return f"its evidence is {self.evidence} ({EVIDENCE[self.evidence]})"
        if any(warning["code"] == "reference_mismatch" for warning in self.warnings):
            return "no single channel can record the reference that it was trained on"
        return None
