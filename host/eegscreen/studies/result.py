"""What a method finds, and the result that the user gets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegscreen.reporting.page import Page

Metrics = dict[str, Any]

FORMAT = 1
FIGURE_COLUMNS = (
    "AUC (95% interval)",
    "accuracy",
    "balanced accuracy",
    "sensitivity",
    "specificity",
)
SUMMARY_COLUMNS = (*FIGURE_COLUMNS, "permutation p")


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a method's `run` returns. The runner adds the summary and writes the files."""

    published_protocol: Metrics
    subject_level: Metrics
    published_split: str  # "chunks split at random, 10 folds"
    subject_split: str  # "5 folds of people"
    paper: str  # one sentence: the paper's figure and cohort
    cohort: str  # one sentence: who was analysed here, with the data's credit
    synthetic: bool
    draw: Callable[["Page"], None]  # adds the method's own sections to the report
    departures: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[Mapping[str, str]] = ()  # added to both metrics objects
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class StudyResult:
    """One run of a study. `published_protocol` and `subject_level` are metrics objects."""

    study: str
    published_protocol: Metrics
    subject_level: Metrics
    departures: tuple[str, ...]
    notes: tuple[str, ...]
    details: dict[str, Any]
    seed: int
    report: Path

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "study": self.study,
            "published_protocol": self.published_protocol,
            "subject_level": self.subject_level,
            "departures": list(self.departures),
            "notes": list(self.notes),
            "details": self.details,
            "seed": self.seed,
            "report": str(self.report),
        }

    def warnings(self) -> dict[str, str]:
        """Each message in either metrics object, with its code."""
        both = (*self.subject_level["warnings"], *self.published_protocol["warnings"])
        return {warning["message"]: warning["code"] for warning in both}

    def describe(self) -> str:
        """The result as readable text."""
        lines = [f"study: {self.study}"]
        for title, metrics in (
            ("under the paper's protocol", self.published_protocol),
            ("split by person", self.subject_level),
        ):
            lines.append(f"{title} ({metrics['split']}; {metrics['scored']} people)")
            cells = zip(SUMMARY_COLUMNS, summary_cells(metrics), strict=True)
            lines += [f"  {name:<20}{cell}" for name, cell in cells if cell != "-"]
        lines.append(f"evidence: {self.subject_level['evidence']}")
        lines += [f"warning: {message}" for message in self.warnings()]
        lines.append(f"report: {self.report}")
        return "\n".join(lines)


def _number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def auc_text(metrics: Metrics) -> str:
    """The AUC with its interval, as in "0.72 (0.59 to 0.84)"."""
    low, high = metrics.get("auc_ci") or (None, None)
    interval = "" if low is None else f" ({_number(low)} to {_number(high)})"
    return _number(metrics["auc"]) + interval


def figure_cells(metrics: Metrics) -> list[str]:
    """A table row under `FIGURE_COLUMNS`."""
    rates = ("accuracy", "balanced_accuracy", "sensitivity", "specificity")
    return [auc_text(metrics), *(_number(metrics.get(name)) for name in rates)]


def summary_cells(metrics: Metrics) -> list[str]:
    """A table row under `SUMMARY_COLUMNS`."""
    return [*figure_cells(metrics), _number(metrics.get("permutation_p"), 3)]
