"""Runs a method and writes its report."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegscreen.atomic import check_output_folder, staged_folder
from eegscreen.errors import InputError
from eegscreen.studies.options import StudyOptions
from eegscreen.studies.registry import Method, find_method
from eegscreen.studies.result import (
    SUMMARY_COLUMNS,
    Findings,
    Metrics,
    StudyResult,
    summary_cells,
)

_REPORT = "report.html"
_RESULT = "study.json"


def run_study(name: str, data: Path, out: Path, options: StudyOptions | None = None) -> StudyResult:
    """Run the method `name` on the cohort `data`, and return its figures.

    It writes report.html and study.json into `out`. `options` are those of `eegscreen study`.
    """
    data, out, options = Path(data), Path(out), options or StudyOptions()
    method = find_method(name)
    method.check_options(options)
    if not data.exists() and not options.plant:
        raise InputError(f"{data} does not exist. Name a cohort folder or a manifest table.")
    check_output_folder(out, marker=_RESULT)
    findings = method.load()(data, options)
    result = StudyResult(
        study=name,
        published_protocol=_finish(findings.published_protocol, findings.published_split, findings),
        subject_level=_finish(findings.subject_level, findings.subject_split, findings),
        departures=tuple(findings.departures),
        notes=tuple(dict.fromkeys(findings.notes)),
        details=_plain(findings.details),
        seed=options.seed,
        report=out / _REPORT,
    )
    with staged_folder(out, marker=_RESULT) as draft:
        _write_report(draft / _REPORT, method, findings, result)
        text = json.dumps(result.to_json(), indent=2, allow_nan=False)
        (draft / _RESULT).write_text(text + "\n", encoding="utf-8")
    return result


def _finish(metrics: Metrics, split: str, findings: Findings) -> Metrics:
    finished = {**metrics, "split": split, "warnings": [*findings.warnings, *metrics["warnings"]]}
    if findings.synthetic:
        finished["evidence"] = "synthetic"
    return _plain(finished)


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON: arrays become lists, and NaN becomes None."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _write_report(path: Path, method: Method, findings: Findings, result: StudyResult) -> None:
    from eegscreen.reporting.page import Page

    page = Page(f"{method.name}: {method.title}")
    source = "synthetic signals" if findings.synthetic else "real recordings"
    page.paragraph(f"The paper: {findings.paper}")
    page.paragraph(f"This run, on {source} with seed {result.seed}: {findings.cohort}")
    page.table(
        ["protocol", "people", *SUMMARY_COLUMNS],
        [
            [f"{title}: {metrics['split']}", metrics["scored"], *summary_cells(metrics)]
            for title, metrics in (
                ("The paper's", result.published_protocol),
                ("By person", result.subject_level),
            )
        ],
    )
    for message, code in result.warnings().items():
        page.warning(code, message)
    findings.draw(page)
    for title, items in (("Departures from the paper", result.departures), ("Notes", result.notes)):
        if items:
            page.heading(title)
            page.bullets(items)
    page.write(path)
