"""The samples that each release wrote, and what today's code must not lose of them."""

import csv
import json
from pathlib import Path

from eegscreen.kit.export import to_csv

RELEASED = Path(__file__).parents[1] / "host" / "released"


def json_lines(file):
    return [json.loads(line) for line in file.read_text().splitlines()]


def files_of_the_kit(samples):
    kit = samples / "kit"
    return {p.relative_to(kit).as_posix(): p.read_bytes() for p in kit.rglob("*") if p.is_file()}


def missing(old, new, *, values=True, where=""):
    """The places where `new` lacks something that `old` has. It may have more."""
    if isinstance(old, dict) and isinstance(new, dict):
        lost = [f"{where}/{key}" for key in old if key not in new]
        for key in old.keys() & new.keys():
            lost += missing(old[key], new[key], values=values, where=f"{where}/{key}")
        return lost
    return [f"{where} is {new!r}"] if values and old != new else []


def lost_results(samples, log):
    old = [{**entry, "notes": None} for entry in json_lines(samples / "log.jsonl")]
    new = [{**entry.to_json(), "notes": None} for entry in log.entries]
    return missing(dict(enumerate(old)), dict(enumerate(new)))


def lost_columns(samples, log):
    """Rows of the exported log that no longer begin as they did. New columns go on the right."""
    old = list(csv.reader((samples / "log.csv").read_text().splitlines()))
    new = csv.reader(to_csv(log.entries).removeprefix("\ufeff").splitlines())
    return [now for was, now in zip(old, new, strict=True) if now[: len(was)] != was]
