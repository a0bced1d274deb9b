"""Moves the signals that kits have kept into a study's folder, and adds the team's sheets.

A signal leaves the kit only when its file, its result and its row are on the disk, and its name
there follows from the signal alone. So stopping anywhere and starting again is safe.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np

from eegscreen.books.contents import is_study
from eegscreen.books.ledger import (
    Ledger,
    check_closed,
    check_folder,
    locked,
    open_ledger,
    require_study,
)
from eegscreen.books.manifest import MANIFEST
from eegscreen.books.names import name_key
from eegscreen.books.recorded import Recorded, session_id
from eegscreen.books.report import Collection, report
from eegscreen.books.scores import save_result
from eegscreen.books.sheets import LabelSheet, read_label_sheet
from eegscreen.books.statements import Statement
from eegscreen.books.types import Problem
from eegscreen.cohorts import CohortOptions
from eegscreen.errors import InputError, KitError
from eegscreen.kit.client import Kit
from eegscreen.kit.connection import Refused
from eegscreen.kit.kept import DamagedSignal, KeptSignal
from eegscreen.recordings.kit import Origin, write_kit_edf
from eegscreen_device.constants import LOST

Connector = Callable[[], AbstractContextManager[Kit]]

_RECONNECTS = 3  # in a row with no signal fetched
_RECONNECT_S = 1.0


def collect(
    kit: Kit | Connector | None,
    out: Path,
    *,
    labels: Path | None = None,
    options: CohortOptions | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    keep: Sequence[str] = (),
    source: str | None = None,
) -> Collection:
    """Fetch a kit's signals into the folder `out`, add a sheet, and write the manifest anew.

    `kit` is a connected kit; or a function that connects, and is called again if the link breaks;
    or None, to do the rest alone. `labels` is the sheet, and `source` the name to remember it by,
    if not its own. `options` has its words for the two classes, and `keep` names its further
    columns to carry along. `on_progress` gets (bytes done, bytes). After a KitError, call again to
    go on. Returns what was fetched, what changed, and the open problems.
    """
    folder = Path(out)
    keep = [
        name.strip()
        for names in ([keep] if isinstance(keep, str) else keep)
        for name in names.split(",")
    ]
    keep = [name for name in keep if name]
    if keep and not labels:
        raise InputError("--keep names columns of a sheet. Give the sheet with --labels.")
    check_folder(folder / MANIFEST)
    check_closed(folder / MANIFEST)
    first = Ledger(folder)
    sheet = None
    if labels:
        kept = [c for s in first.contents.statements if s.kind == "sheet" for c in s.kept]
        options = options or CohortOptions()
        sheet = read_label_sheet(Path(labels), options, keep=keep, kept_before=kept, name=source)
    fetch = _Fetch(folder, sheet, on_progress or (lambda done, total: None))
    if kit is None:
        require_study(folder)
    else:
        fetch.run(kit)
    # Only now: a row may seem to be for one session until a second of its number has come.
    notes = [*fetch.notes(), *(sheet.notes if sheet else ())]
    if sheet or first.contents.manifest or is_study(folder):
        with open_ledger(folder) as ledger:
            statement = _say_sheet(ledger, sheet) if sheet else None
    else:
        ledger, statement = first, None
    done = report(ledger, first.before, sheet=statement, notes=notes)
    return replace(
        done,
        kit=fetch.name,
        collected=tuple(fetch.files),
        damaged=tuple(fetch.damaged),
        problems=(*fetch.problems(), *done.problems),
    )


def _say_sheet(ledger: Ledger, sheet: LabelSheet) -> Statement:
    """Note with each row which sessions it could mean today."""
    contents = ledger.contents
    sessions = {s.id: s for statement in contents.statements for s in statement.removed}
    by_number: dict[tuple[str, int | None], list[str]] = {}
    by_file: dict[str, list[str]] = {}
    for session in (sessions | contents.recorded).values():
        if session.id not in contents.missing:
            by_file.setdefault(name_key(Path(session.file).name), []).append(session.id)
        by_number.setdefault((name_key(session.kit), session.seq), []).append(session.id)
    rows = []
    for row in sheet.rows:
        if row.same_person and row.is_about_a_person:
            people = ledger.derived.replay.people
            row = replace(row, seen=list(people.members.get(people.meant_by(row.name), ())))
        elif row.file:
            row = replace(row, seen=by_file.get(name_key(row.file), ()))
        elif row.seq is not None and (seen := by_number.get((name_key(row.kit), row.seq))):
            row = replace(row, seen=sorted(seen))
        rows.append(row)
    for last in contents.statements[-1:]:
        if (last.source, list(last.rows), list(last.kept)) == (sheet.name, rows, list(sheet.kept)):
            return last
    return ledger.say("sheet", sheet.name, rows=rows, kept=sheet.kept)


def save_signal(
    folder: Path, signal: KeptSignal, sheet: LabelSheet | None = None
) -> tuple[str | None, list[str]]:
    """The name of the signal's file, and notes. Saving it again changes nothing.

    The signal of someone who has withdrawn is not saved, and gets no name. `sheet` may say whose
    it is.
    """
    entry = signal.entry
    origin = Origin(
        uid=signal.uid,
        kit=entry.kit,
        board=signal.board,
        seq=entry.seq,
        code=entry.code,
        time=entry.time,
        good=entry.good,
        blind=entry.blind,
        adc=signal.adc,
        mains_hz=signal.mains_hz,
        front_end=signal.front_end,
    )
    channel = signal.channel[:16]
    session = Recorded.of(origin, file=f"{session_id(origin)}.edf", channel=channel)
    with locked(folder):
        ledger = Ledger(folder)
        ledger.add(session)
        if _has_withdrawn(ledger, session.id, sheet):
            return None, []
        path = folder / ledger.contents.recorded[session.id].file
        if not _holds(path, signal):
            write_kit_edf(path, signal.counts, channel=channel, origin=origin)
            if not _holds(path, signal):
                path.unlink(missing_ok=True)
                raise InputError(
                    f"{path} does not read back as it was written, so the kit keeps the signal. "
                    "Name a folder on another disk with --out."
                )
        save_result(folder, session.id, signal)
        ledger.commit()
    return path.name, ledger.notes


def _has_withdrawn(ledger: Ledger, session: str, sheet: LabelSheet | None) -> bool:
    def is_erased() -> bool:
        people = ledger.derived.replay.people
        return people.person[session] in people.erased

    if not any(statement.erased for statement in ledger.contents.statements):
        return False
    without_the_sheet = is_erased()
    if not sheet:
        return without_the_sheet
    count = len(ledger.contents.statements)
    statement = _say_sheet(ledger, sheet)
    with_the_sheet = is_erased()
    # The sheet waits for the last signal, unless it alone shows that this one may be kept.
    if len(ledger.contents.statements) > count and not without_the_sheet:
        ledger.unsay(statement)
    return with_the_sheet


def _holds(path: Path, signal: KeptSignal) -> bool:
    try:
        written = edfio.read_edf(path.read_bytes()).signals[0].digital.astype(np.int32)
    except (OSError, ValueError, IndexError, ArithmeticError):
        return False
    return np.array_equal(np.where(written < 0, LOST, written), signal.counts)


class _Fetch:
    """The state of a collection, which outlasts a connection."""

    def __init__(
        self, folder: Path, sheet: LabelSheet | None, on_progress: Callable[[int, int], None]
    ) -> None:
        self.name: str | None = None
        self.files: dict[str, None] = {}
        self.damaged: list[int] = []
        self._withdrawn: list[int] = []
        self._notes: list[str] = []
        self._folder, self._sheet = folder, sheet
        self._on_progress = on_progress
        self._keeps = True
        self._begun = False
        self._done = self._total = self._failures = 0

    def run(self, kit: Kit | Connector) -> None:
        while True:
            try:
                if not callable(kit):
                    return self._take_all(kit)
                with kit() as connected:
                    return self._take_all(connected)
            except KitError as error:
                if not self._begun:
                    raise
                self._failures += 1
                if not callable(kit) or isinstance(error, Refused) or self._failures > _RECONNECTS:
                    raise KitError(
                        f"{error} Signals saved so far: {len(self.files)}. The rest are safe on "
                        "the kit: collect again to go on."
                    ) from error
                time.sleep(_RECONNECT_S * self._failures)

    def notes(self) -> list[str]:
        notes = [
            f"Signal {seq} is damaged on the kit, and stays there. `eegscreen erase --seq {seq}` "
            "frees its room, and erases its result too."
            for seq in self.damaged
        ]
        if not self._keeps:
            notes.append(
                f"{self.name} is not set to keep signals. For that, with the participants' "
                "consent, run `eegscreen deploy --keep-signals`."
            )
        return notes + self._notes

    def problems(self) -> list[Problem]:
        return [
            Problem(
                code="withdrawn_on_kit",
                message=f"{self.name} #{seq} is of someone who has withdrawn, so it was not "
                f"collected. With that kit connected, type `eegscreen erase --seq {seq}`. If it "
                "is someone else's, collect again with a sheet that gives its `kit`, `seq` and "
                "`subject`, and yes in a column `confirm`.",
            )
            for seq in self._withdrawn
        ]

    def _take_all(self, kit: Kit) -> None:
        sizes = kit.signals()
        status = kit.status()
        self.name, self._keeps, self._begun = status.name, bool(status.keep_signals), True
        self.damaged.clear()
        self._withdrawn.clear()
        self._total = self._done + sum(sizes.values())
        exported = status.exported or 0
        for seq, size in sizes.items():
            try:
                signal = kit.signal(seq, on_progress=self._show)
            except DamagedSignal:
                self.damaged.append(seq)
            else:
                signal = replace(signal, mains_hz=signal.mains_hz or status.mains_hz)
                file, notes = save_signal(self._folder, signal, self._sheet)
                self._notes += notes
                if file:
                    self.files[file] = None
                    if seq == exported + 1:  # a result with no signal is for `log --out` to save
                        exported = kit.mark_exported(seq, unblind=True)
                    kit.free(signal)
                    self._failures = 0
                else:
                    self._withdrawn.append(seq)
            self._done += size

    def _show(self, fetched: int) -> None:
        self._on_progress(self._done + fetched, self._total)
