"""A team's own cohort: kit recordings in a folder, and the manifest that lists them."""

import csv
import io
import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegscreen.atomic import write_file
from eegscreen.errors import InputError
from eegscreen.kit.export import as_text
from eegscreen.recordings import write_kit_edf

__all__ = ["Destination", "plan_recording", "save_recording"]

_LABELS = ("patient", "control")
_NEEDED = ("file", "subject", "label")
_HEADER = "file,subject,label,device\n"


@dataclass(frozen=True, kw_only=True)
class Destination:
    """Where a recording will go. Without a subject it is listed in no manifest."""

    path: Path
    manifest: Path | None
    subject: str | None
    label: str | None


def plan_recording(
    out: Path,
    *,
    subject: str | None = None,
    label: str | None = None,
    manifest: Path | None = None,
) -> Destination:
    """Check all that can be checked before someone sits still for a minute.

    `out` is a new .edf file, or a folder in which the next free name is taken. The manifest is by
    default manifest.csv beside the recording.
    """
    if label not in (None, *_LABELS):
        raise InputError(f'--label is "{label}". Give patient or control.')
    if subject is None and (label or manifest):
        raise InputError("A manifest row needs the person's code. Give it with --subject.")
    if subject is not None and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,31}", subject):
        raise InputError(
            f"{subject!r} cannot be a subject's code. Use up to 32 letters, digits, dots, hyphens "
            "and underscores, such as P017, and never a name."
        )
    path = out
    if out.suffix.lower() != ".edf":
        names = (out / f"{subject or 'recording'}_{n:02d}.edf" for n in itertools.count(1))
        path = next(name for name in names if not os.path.lexists(name))
    _check_new(path)
    if subject is not None:
        manifest = manifest or path.parent / "manifest.csv"
        _check_folder(manifest)
    destination = Destination(path=path, manifest=manifest, subject=subject, label=label)
    _extended_manifest(destination, "")
    return destination


def save_recording(
    destination: Destination, counts: NDArray[np.uint16], *, channel: str, kit: str
) -> None:
    """Write the EDF file and then its manifest row, so that no row is without its file."""
    _check_new(destination.path)
    write_kit_edf(destination.path, counts, channel=channel)
    if destination.manifest:
        write_file(destination.manifest, _extended_manifest(destination, kit))


def _check_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Name a new file, or a folder, with --out.")
    _check_folder(path)


def _check_folder(path: Path) -> None:
    nearest = next(folder for folder in path.absolute().parents if os.path.exists(folder))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is no writable folder. Choose another.")


def _extended_manifest(destination: Destination, kit: str) -> str:
    """The manifest's text with one more row. What is there already stays, byte for byte."""
    manifest = destination.manifest
    if manifest is None:
        return ""
    try:
        text = (manifest.read_bytes().decode() if manifest.exists() else "") or _HEADER
        header = text.removeprefix("\ufeff").partition("\n")[0]
        delimiter = max(",;\t", key=header.count)
        names, *rows = csv.reader(io.StringIO(text.removeprefix("\ufeff")), delimiter=delimiter)
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(
            f"{manifest} cannot be read as a UTF-8 table. Name another with --manifest."
        ) from error
    columns = [name.strip().lower() for name in names]
    if missing := [name for name in _NEEDED if name not in columns]:
        raise InputError(
            f'{manifest} has no column "{missing[0]}". Add it, or name another with --manifest.'
        )
    for row in rows:
        cells = dict(zip(columns, (cell.strip() for cell in row), strict=False))
        labels = {cells.get("label", "").lower(), destination.label}
        same = cells.get("subject", "").casefold() == str(destination.subject).casefold()
        if same and labels == set(_LABELS):
            raise InputError(
                f"{manifest} has {destination.subject} as a {cells['label']}. Check --subject and "
                "--label, or mend the manifest."
            )
    values = {
        "file": Path(os.path.relpath(destination.path, manifest.parent)).as_posix(),
        "subject": destination.subject,
        "label": destination.label,
        "device": as_text(kit),
    }
    ending = "\r\n" if header.endswith("\r") else "\n"
    added = io.StringIO()
    csv.writer(added, delimiter=delimiter, lineterminator=ending).writerow(map(values.get, columns))
    return text + ("" if text.endswith("\n") else ending) + added.getvalue()
