"""The export as a whole: which sessions go in, and the files at the top of the folder."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from eegscreen import __version__
from eegscreen.atomic import check_output_folder, staged_folder
from eegscreen.bids_export.names import subject_labels
from eegscreen.bids_export.readme import readme
from eegscreen.bids_export.recording import EVENTS_DICTIONARY, as_json, export_recording
from eegscreen.bids_export.tables import Tables
from eegscreen.cohorts.facts import export_stamp
from eegscreen.errors import InputError
from eegscreen.evaluation.metrics import warning
from eegscreen.frontend import FrontEnd
from eegscreen.progress import track
from eegscreen.recordings.sidecars import read_json
from eegscreen.study_view.people import StudyView, read_study_signal, view_study

FORMAT = 1
DESCRIPTION = "dataset_description.json"
_BIDS_VERSION = "1.10.0"
_OUR_FILES = re.compile(
    r"sub-[A-Za-z0-9]+_ses-\d+_"
    r"(?:scans\.tsv|task-[A-Za-z0-9]+_(?:eeg\.(?:edf|json)|(?:channels|events)\.tsv))"
)


@dataclass(frozen=True, kw_only=True)
class Exported:
    """What `export_bids` wrote, and what it left out."""

    out: Path
    people: int
    recordings: int
    gain: dict[str, int]  # how many of the kits' recordings have a `measured` and an `assumed` one
    skipped_seconds: float  # marked as BAD_ACQ_SKIP
    dates: bool
    left_out: dict[str, int]  # `withdrawn` people; `excluded` and `unreadable` recordings
    problems: list[dict[str, str]]  # those that are open in the study's books
    warnings: list[dict[str, str]]

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"out": str(self.out)}


def export_bids(
    folder: Path,
    out: Path,
    *,
    dates: bool = False,
    front_end: FrontEnd | None = None,
    mains_hz: int | None = None,
) -> Exported:
    """Write the study in `folder` to `out` as EEG-BIDS, with no score and nobody who withdrew.

    `out` is a new or empty folder, or an earlier export, which is brought up to date. `dates`
    keeps the time of each recording. `front_end` is a calibration that replaces what the kits
    assumed, and `mains_hz` (50 or 60) serves for recordings that do not state theirs. Returns
    what was written. Raises `InputError`, and then leaves `out` as it was.
    """
    folder, out = Path(folder), Path(out)
    if mains_hz not in (None, 50, 60):
        raise InputError(f"--mains is {mains_hz}. Give 50 or 60.")
    study = view_study(folder)
    _check_place(study.books.folder, out)
    labels = subject_labels(person.subject for person in study.people)
    tables = Tables(study.people, dates=dates)
    files: set[str] = set()
    people, errors, gains, skipped = [], [], Counter[str](), 0.0
    with staged_folder(out, marker=DESCRIPTION) as draft:

        def write(name: str, content: str | bytes) -> None:
            files.add(name)
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)

        for person in track(study.people, "Exporting"):
            done = []
            for session in person.sessions:
                try:
                    signal = read_study_signal(session.path, study.channel)
                    made = export_recording(
                        session, signal, dates=dates, front_end=front_end, mains_hz=mains_hz
                    )
                except InputError as error:
                    errors.append(str(error))
                    continue
                done.append(session)
                digits = max(2, len(str(len(person.sessions))))
                parts = (f"sub-{labels[person.subject]}", f"ses-{len(done):0{digits}d}")
                place, stem = "/".join(parts), "_".join(parts)
                recording = f"eeg/{stem}_task-{made.task}"
                for ending, content in made.files.items():
                    write(f"{place}/{recording}_{ending}", content)
                write(f"{place}/{stem}_scans.tsv", tables.scans(session, f"{recording}_eeg.edf"))
                gains.update(filter(None, [made.gain]))
                skipped += made.skipped_seconds
            if done:
                people.append(replace(person, sessions=tuple(done)))
        if not people:
            cause = errors[0] if errors else "Collect some, and export again."
            raise InputError(f"{folder} has no recordings to export. {cause}")
        exported = Exported(
            out=out,
            people=len(people),
            recordings=sum(len(person.sessions) for person in people),
            gain={source: gains[source] for source in ("measured", "assumed")},
            skipped_seconds=round(skipped, 3),
            dates=dates,
            left_out={
                "withdrawn": study.withdrawn,
                "excluded": sum(bool(s.excluded and not s.withdrawn) for s in study.books.sessions),
                "unreadable": len(errors),
            },
            problems=[problem.to_json() for problem in study.books.problems],
            warnings=_warnings(errors, tables, gains["assumed"]),
        )
        write("participants.tsv", tables.participants(people, labels))
        for name, entries in (tables.dictionaries() | {"events.json": EVENTS_DICTIONARY}).items():
            write(name, as_json(entries))
        write("README", readme(exported.to_json(), people))
        write(DESCRIPTION, as_json(_description(study, out)))
    _remove_others(out, files)
    return exported


def _check_place(study: Path, out: Path) -> None:
    if out.resolve().is_relative_to(study.resolve()):
        raise InputError(
            f"{out} is inside the study's folder, which also holds the scores. Give --out a folder "
            "outside it."
        )
    check_output_folder(out, marker=DESCRIPTION)
    if (out / DESCRIPTION).exists() and not export_stamp(out):
        raise InputError(
            f"{out} holds a BIDS data set that eegscreen did not write. Name a new or empty folder "
            "with --out."
        )


def _warnings(errors: list[str], tables: Tables, assumed: int) -> list[dict[str, str]]:
    found = [warning("unreadable", f"{error} It is left out.") for error in errors]
    for name, why in tables.left_out.items():
        found.append(warning("column_left_out", f'The column "{name}" is left out: {why}.'))
    if assumed:
        message = (
            f"The amplifier's gain is assumed for {assumed} of the recordings, so their µV may be "
            "off by a factor of 3. Measure it with `eegscreen calibrate`, and give that file with "
            "--front-end."
        )
        found.append(warning("gain_assumed", message))
    return found


def _description(study: StudyView, out: Path) -> dict[str, Any]:
    """What the team added to an earlier export's, such as authors and a licence, stays."""
    maker = {
        "Name": "eegscreen",
        "Version": __version__,
        "ExportFormat": FORMAT,
        "OpenProblems": sorted({problem.code for problem in study.books.problems}),
    }
    return (
        {"Name": study.books.folder.resolve().name}
        | read_json(out / DESCRIPTION)
        | {"BIDSVersion": _BIDS_VERSION, "DatasetType": "raw", "GeneratedBy": [maker]}
    )


def _remove_others(out: Path, written: set[str]) -> None:
    """Delete what only an earlier export had, such as the files of someone who has withdrawn."""
    for path in sorted(out.glob("sub-*/**/*"), reverse=True):
        if _OUR_FILES.fullmatch(path.name) and path.relative_to(out).as_posix() not in written:
            path.unlink()
    for folder in sorted(out.glob("sub-*/**/"), reverse=True):
        with suppress(OSError):  # it is not empty
            folder.rmdir()
