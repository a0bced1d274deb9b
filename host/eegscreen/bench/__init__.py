"""The measurements behind the figures in the docs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from eegscreen.errors import InputError

__all__ = ["run_suite"]


@dataclass(frozen=True)
class Suite:
    function: str  # as "module:name", so that only the suite that runs is imported
    measures: str
    arguments: Mapping[str, str] = field(default_factory=dict)


SUITES = {
    "firmware": Suite("eegscreen.bench.firmware:measure", "against plain MicroPython"),
    "xtensa": Suite(
        "eegscreen.bench.instructions:measure",
        "instructions on an ESP32 or S3; needs qemu-user",
        {"march": "xtensawin"},
    ),
    "rv32": Suite(
        "eegscreen.bench.instructions:measure", "the same on a C3 or C6", {"march": "rv32imc"}
    ),
    "forests": Suite("eegscreen.bench.forests:measure", "the transpiler beside emlearn and m2cgen"),
    "scale": Suite("eegscreen.bench.scale:measure", "large cohorts"),
    "books": Suite("eegscreen.bench.books:measure", "a study of 2,000 sessions"),
    "memory": Suite("eegscreen.bench.memory:measure", "long recordings"),
    "overview": Suite("eegscreen.bench.overview:measure", "a study of 2,000 sessions"),
    "features": Suite("eegscreen.studies.multichannel:benchmark", "of the multichannel study"),
    "recipes": Suite("eegscreen.training.compare:compare_recipes", "each --recipe, on --data"),
}


def describe_suites() -> str:
    return ", ".join(f"{name} ({suite.measures})" for name, suite in SUITES.items()) + "."


def run_suite(
    suite: str = "firmware", *, data: Path | None = None, channel: str | None = None
) -> dict[str, Any]:
    """Run `suite`, a key of `SUITES`, and return its figures by name.

    Only "recipes" reads `data`, the folder or manifest of a cohort, and `channel`.
    """
    if suite not in SUITES:
        raise InputError(f'There is no --suite "{suite}". Choose from {", ".join(SUITES)}.')
    chosen = SUITES[suite]
    if suite != "recipes":
        return resolve_name(chosen.function)(**chosen.arguments)
    if data is None or channel is None:
        raise InputError("--suite recipes needs --data and --channel.")
    from eegscreen.cohorts import load_cohort

    return resolve_name(chosen.function)(load_cohort(data), channel)
