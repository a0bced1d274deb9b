"""Recognises a cohort from its layout."""

import csv
from pathlib import Path

from eegscreen.cohorts.types import Cohort, CohortOptions, Entry
from eegscreen.errors import InputError


def load_cohort(path: Path, options: CohortOptions | None = None) -> Cohort:
    """List a cohort's recordings. No signal is read."""
    options = options or CohortOptions()
    labels = {"sz": 1, "hc": 0, "1": 1, "0": 0, "patient": 1, "control": 0, "sch": 1, "norm": 0}
    synthetic = False
    if path.is_file():
        layout, rows = "manifest", list(csv.DictReader(path.read_text().splitlines()))
        synthetic = rows[0].get("synthetic") == "yes"
        found = [(path.parent / r["file"], r["subject"], labels[r["label"].lower()]) for r in rows]
    elif (path / "participants.tsv").exists():
        lines = (path / "participants.tsv").read_text().splitlines()
        layout = "bids"
        found = [
            (file, r["participant_id"], labels[r["group"].lower()])
            for r in csv.DictReader(lines, delimiter="\t")
            for file in sorted((path / r["participant_id"]).rglob("*_eeg.edf"))
        ]
    elif (path / "sch").is_dir():
        layout = "moscow"
        found = [(f, f.stem, labels[f.parent.name]) for f in sorted(path.glob("*/*.eea"))]
    else:
        layout = "eegmat"
        pattern = "Subject*_[12].edf" if options.condition == "all" else "Subject*_1.edf"
        found = [(f, f.stem[:-2], 0) for f in sorted(path.glob(pattern))]
    if not found:
        raise InputError(f"{path} is no cohort. Name a cohort folder or a manifest.")
    entries = tuple(
        Entry(
            path=file,
            subject=subject,
            label=label,
            family="387" if layout == "moscow" and subject.startswith("387-") else subject,
            condition="arithmetic" if layout == "eegmat" and file.stem[-1] == "2" else "rest",
            options=options.read,
        )
        for file, subject, label in found
    )
    return Cohort(name=path.stem, layout=layout, path=path, entries=entries, synthetic=synthetic)
