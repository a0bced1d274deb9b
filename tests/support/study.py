"""A study's folder, filled through its own door by kits that are only pretended."""

import csv
import hashlib
import itertools
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from eegscreen import books
from eegscreen.books.collecting import save_signal
from eegscreen.cli import main
from eegscreen.cohorts import CohortOptions
from eegscreen.frontend import PROFILES, digitise
from eegscreen.kit import KitResult
from eegscreen.kit.kept import KeptSignal
from eegscreen.recordings import Signal
from eegscreen.synthetic import synthetic_eeg
from support.firmware import result_fields

POOR = {"verdict": "no_result", "probability": None, "reason": "flat"}
_made = itertools.count()


def kept_signal(kit, seq, code=None, *, good=True, board=None, uid=None, counts=None, **facts):
    uid = uid or hashlib.sha256(b"%d" % next(_made)).hexdigest()[:16]
    entry = KitResult.from_message(result_fields(seq, code=code, **({} if good else POOR)), kit=kit)
    if counts is None:
        counts = np.random.default_rng(int(uid, 16)).integers(1000, 2000, 256).astype(np.uint16)
    board = board or hashlib.sha256(kit.encode()).hexdigest()[:12]
    return KeptSignal(uid=uid, board=board, channel="Fp1", entry=entry, counts=counts, **facts)


class Study:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.manifest = self.folder / "manifest.csv"
        self._sheets = itertools.count(1)

    def add(self, kit, seq, code=None, **options):
        """The file's name, or None if the session was turned away."""
        return save_signal(self.folder, kept_signal(kit, seq, code, **options))[0]

    def add_all(self, *codes, kit="kit-a"):
        return [self.add(kit, seq, code) for seq, code in enumerate(codes, 1)]

    def give(self, sheet, *, name=None, keep=(), **options):
        """`sheet` is a path, or the content of a file that gets a new name."""
        if not isinstance(sheet, Path):
            content = sheet.encode() if isinstance(sheet, str) else sheet
            sheet = self.folder.parent / (name or f"{self.folder.name}-{next(self._sheets)}.csv")
            sheet.write_bytes(content)
        options = CohortOptions(**options)
        return books.collect(None, self.folder, labels=sheet, keep=keep, options=options)

    def refresh(self):
        return books.collect(None, self.folder)

    def rows(self):
        with self.manifest.open(newline="", encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    def column(self, name):
        return [row.get(name, "") for row in self.rows()]

    def people(self):
        """Such as "P1 patient, P2 -", with ? for a session that has no name."""
        rows = self.rows()
        names = ["?" if r["file"] == f"{r['subject']}.edf" else r["subject"] for r in rows]
        return ", ".join(f"{n} {r['label'] or '-'}" for n, r in zip(names, rows, strict=True))

    def save(self, rows, *, encoding="utf-8", **dialect):
        """As a spreadsheet would."""
        with self.manifest.open("w", newline="", encoding=encoding, errors="replace") as file:
            writer = csv.DictWriter(file, {key: 0 for row in rows for key in row}, **dialect)
            writer.writeheader()
            writer.writerows(rows)

    def edit(self, index, **cells):
        rows = self.rows()
        rows[index].update(cells)
        self.save(rows)

    def problems(self):
        return [problem.code for problem in books.read_books(self.folder).problems]

    def type(self, flag, **blanks):
        """Run the first command with `flag` that a problem offers, with its capitals filled in."""
        messages = " ".join(problem.message for problem in books.read_books(self.folder).problems)
        offered = re.findall(r"`eegscreen (amend [^`]*)`", messages)
        words = shlex.split(next(command for command in offered if flag in command))
        with pytest.raises(SystemExit) as stop:
            main([blanks.get(word, word) for word in words])
        assert not stop.value.code

    def holds(self, text):
        """The files that have it in their name or content, hidden ones too."""
        needle = text if isinstance(text, bytes) else text.encode()
        files = [path for path in self.folder.rglob("*") if path.is_file()]
        return [p for p in files if needle in p.name.encode() or needle in p.read_bytes()]


def person_and_signal(number):
    """The code, the label and 30 s of synthetic counts of the person with this number."""
    patient = number % 2 == 1
    microvolts = synthetic_eeg(
        np.random.default_rng(number), patient=patient, seconds=30, effect=2.5
    )
    counts = digitise(
        Signal(data=microvolts, sfreq=256, channel="Fp1"), PROFILES["exg-pill"]
    ).counts
    return f"P{number:03d}", "patient" if patient else "control", counts


def recruit(folder, numbers):
    """Adds these people to a study with their labels, as another kit and its sheet would."""
    study, rows = Study(folder), ["code,label"]
    facts = {"mains_hz": 50, "front_end": PROFILES["exg-pill"].as_json()}
    for number in numbers:
        code, label, counts = person_and_signal(number)
        study.add("kit-b", number, code, counts=counts, **facts)
        rows.append(f"{code},{label}")
    study.give("\n".join(rows), name=f"kit-b-{numbers[0]}.csv")
