"""Adds a recording that was streamed from a kit to a study's folder, or to a team's own table."""

import csv
import io
import itertools
import os
import re
import secrets
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen import twin
from eegscreen.boards import get_adc
from eegscreen.books.claims import CLASSES, plain_label
from eegscreen.books.ledger import Ledger, check_closed, check_folder, locked, write_manifest
from eegscreen.books.manifest import MANIFEST, read_manifest
from eegscreen.books.names import as_cell, name_key
from eegscreen.books.recorded import Recorded
from eegscreen.books.statements import LABEL, Row
from eegscreen.books.types import Problem
from eegscreen.cohorts.sheet import NAMES, column_key
from eegscreen.errors import InputError
from eegscreen.kit import Status
from eegscreen.recordings.kit import Origin, write_kit_edf
from eegscreen.recordings.text.numbers import is_missing
from eegscreen_device.constants import SFREQ

_OTHER_MANIFEST = "name another with --manifest"


@dataclass(frozen=True, kw_only=True)
class Destination:
    """Where a recording will go. Without a subject it is listed in no manifest."""

    path: Path
    manifest: Path | None
    subject: str | None
    label: str | None


@dataclass(frozen=True, kw_only=True)
class Saved:
    """A recording that is on the disk."""

    path: Path
    clean_seconds: int
    shortfall: str | None  # why it would give no result
    problems: tuple[Problem, ...] = ()  # of the study that it has joined


def plan_recording(
    out: Path,
    *,
    subject: str | None = None,
    label: str | None = None,
    manifest: Path | None = None,
) -> Destination:
    """Check all that can be checked before someone sits still for a minute.

    `out` is a new .edf file, or a folder in which the next free name is taken. `subject` is the
    person's code, and `label` is "patient" or "control". `manifest` is by default manifest.csv
    beside the recording, which makes that folder a study's. One of another name only gains a row.
    Returns where `save_recording` will put it.
    """
    if label not in (None, *CLASSES.values()):
        raise InputError(f'--label is "{label}". Give patient or control.')
    if subject is None and (label or manifest):
        raise InputError("A manifest row needs the person's code. Give it with --subject.")
    if subject is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}", subject):
        raise InputError(
            f"{subject!r} cannot be a subject's code. Use up to 32 letters, digits, dots, hyphens "
            "and underscores, such as P017, and never a name."
        )
    if subject is not None and is_missing(subject):
        raise InputError(
            f"{subject!r} cannot be a subject's code, as tables take it for an empty cell. Use one "
            "such as P017."
        )
    path = out if out.suffix.lower() == ".edf" else _free_name(out, subject or "recording")
    check_new(path)
    if subject is not None:
        manifest = manifest or path.parent / MANIFEST
        check_folder(manifest)
        check_closed(manifest)
        _check_subject(manifest, subject, label)
    return Destination(path=path, manifest=manifest, subject=subject, label=label)


def _free_name(folder: Path, stem: str) -> Path:
    names = (folder / f"{stem}_{n:02d}.edf" for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Name a new file, or a folder, with --out.")
    check_folder(path)


def _check_subject(manifest: Path, subject: str, label: str | None) -> None:
    if manifest.name == MANIFEST:
        derived = Ledger(manifest.parent, _OTHER_MANIFEST).derived
        people = derived.replay.people
        person = people.meant_by(subject)
        members = people.members.get(person, {})
        if people.has_withdrawn(person):
            raise InputError(
                f"{subject} has withdrawn from the study in {manifest.parent}. Someone who joins "
                "it, or joins it again, needs a new code."
            )
        labels = [claim.value for claim in people.claims.labels(person, members)]
        spelled = people.spelling.get(person, subject) if person == name_key(subject) else subject
        known = [(spelled, word) for word in labels or [""]]
    else:
        table = read_manifest(manifest, _OTHER_MANIFEST)
        rows = [cells for _, cells in table.rows] if table else []
        known = [
            (r["subject"], r[LABEL]) for r in rows if name_key(r["subject"]) == name_key(subject)
        ]
    for spelled, word in known:
        if spelled.casefold() != subject.casefold():
            raise InputError(
                f"{manifest} has {spelled}, which a spreadsheet cannot tell from {subject}. For "
                f"the same person give --subject {spelled}, and for another a different code."
            )
        if {plain_label(word), label} == set(CLASSES.values()):
            raise InputError(
                f"{manifest} has {subject} as a {plain_label(word)}. Check --subject and --label, "
                "or mend the manifest."
            )


def save_recording(
    destination: Destination, counts: NDArray[np.uint16], *, channel: str, kit: str | Status
) -> Saved:
    """Write the EDF file and then its manifest row, so that no row is without its file.

    `destination` is from `plan_recording`. `counts` are the ADC's at 256 Hz, as
    `kit.capture.capture` has just given them. `channel` says where the electrodes were. `kit` is
    the kit's status, or only its name. Returns the file, which has the next free name if another
    program has taken the planned one, with its quality and the study's open problems.
    """
    origin = Origin(uid=secrets.token_hex(8), kit=kit if isinstance(kit, str) else kit.name)
    if isinstance(kit, Status):
        origin = replace(
            origin, board=kit.board, adc=kit.adc, mains_hz=kit.mains_hz, front_end=kit.front_end
        )
    clean = twin.gather([twin.analyse(counts, clip=get_adc(origin.adc).clip)])
    origin = replace(origin, good=not clean.shortfall, code=destination.subject)
    origin = replace(origin, time=datetime.now(UTC) - timedelta(seconds=len(counts) / SFREQ))
    path, manifest = destination.path, destination.manifest
    saved = Saved(path=path, clean_seconds=clean.seconds, shortfall=clean.shortfall)
    if not manifest:
        check_new(path)
        write_kit_edf(path, counts, channel=channel, origin=origin)
        return saved
    with locked(manifest.parent):
        if os.path.lexists(path):
            path = _free_name(path.parent, re.sub(r"_\d\d$", "", path.stem))
        write_kit_edf(path, counts, channel=channel, origin=origin)
        file = Path(os.path.relpath(path, manifest.parent)).as_posix()
        values = {LABEL: destination.label} if destination.label else {}
        try:
            if manifest.name != MANIFEST:
                cells = {"file": file, "subject": str(origin.code), "device": as_cell(origin.kit)}
                _append(manifest, cells | values)
                return replace(saved, path=path)
            ledger = _ledger_with_new_file(manifest.parent, file)
            session = Recorded.of(origin, file=file, channel=channel)
            ledger.add(session)
            ledger.contents.files[session.id].append(path)
            if values:
                row = Row(session=session.id, subject=session.code, values=values)
                ledger.say("record", "record", rows=[row])
            ledger.commit()
        except InputError as error:
            raise InputError(
                f"{error} The recording is safe in {path}: do not record it again."
            ) from error
    return replace(saved, path=path, problems=ledger.derived.books.problems)


def _ledger_with_new_file(folder: Path, file: str) -> Ledger:
    """The name was free, so a recording that had it before was deleted, and must not come back."""
    ledger = Ledger(folder, _OTHER_MANIFEST)
    deleted = [session for session, lost in ledger.contents.overwritten.items() if lost == file]
    for session in deleted:
        for spare in ledger.contents.spares[session]:
            spare.unlink()
    return Ledger(folder, _OTHER_MANIFEST) if deleted else ledger


def _append(path: Path, cells: dict[str, str]) -> None:
    """Add a row to a team's own table. What is there stays byte for byte."""
    table = read_manifest(path, _OTHER_MANIFEST)
    content = path.read_bytes() if table else b"file,subject,label,device\n"
    if b"\0" in content:
        raise InputError(
            f"No row can be added to {path}. Save it as UTF-8 CSV, or {_OTHER_MANIFEST}."
        )
    delimiter, ending = (table.delimiter, table.line_ending) if table else (",", "\n")
    first = content.decode("utf-8-sig", "replace").partition("\n")[0]
    keys = [column_key(name) for name in next(csv.reader([first], delimiter=delimiter))]
    row = [""] * len(keys)
    for field, cell in cells.items():
        if found := [keys.index(name) for name in NAMES[field].split() if name in keys]:
            row[found[0]] = cell
    text = io.StringIO()
    if not content.endswith(b"\n"):
        text.write(ending)
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerow(row)
    write_manifest(path, content + text.getvalue().encode())
