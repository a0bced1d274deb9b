"""Removes a person from a study's folder for good, and says what is left to do elsewhere."""

import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from eegscreen.books.amending import find_person
from eegscreen.books.contents import Contents
from eegscreen.books.erasing import own_files, scrubbed, trace_of
from eegscreen.books.ledger import Ledger, check_closed, check_folder, open_ledger, require_study
from eegscreen.books.manifest import MANIFEST
from eegscreen.books.names import erased_name, mentions, name_key, number_in, shape, typed
from eegscreen.books.people import People
from eegscreen.books.replay import Replay
from eegscreen.books.statements import Row
from eegscreen.books.wording import listing
from eegscreen.cohorts.sheet import tables_about_people
from eegscreen.errors import InputError
from eegscreen_device.protocol import valid_code

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_MOST_FOLDERS = 500  # that are searched for models, in each place


@dataclass(frozen=True, kw_only=True)
class Withdrawal:
    """What `withdraw` has removed, or would remove."""

    subject: str
    folder: Path
    done: bool
    files: tuple[str, ...]  # the recordings
    rows: int  # of sheets and edits
    on_kits: tuple[dict[str, Any], ...]  # the `kit` and `seq` of each session to erase there
    models: tuple[str, ...]  # the folders, near the study's, of models that used the person
    remaining: tuple[str, ...]  # what is left to do, a sentence for each
    doubts: tuple[str, ...] = ()  # open problems about whose these sessions are

    def question(self) -> str:
        """What to ask before it is done."""
        files = f" ({listing(self.files)})" if self.files else ""
        return " ".join(
            [
                f"Remove {self.subject} from {self.folder} for good? Recordings: "
                f"{len(self.files)}{files}. Rows of sheets: {self.rows}.",
                *self.doubts,
            ]
        )

    def describe(self) -> str:
        verb = "is removed" if self.done else "would be removed"
        lines = [
            f"{self.subject} {verb} from {self.folder}: recordings {len(self.files)}, rows of "
            f"sheets {self.rows}.",
            "Left to do:",
        ]
        return "\n".join([*lines, *(f"  {step}" for step in self.remaining)])

    def to_json(self) -> dict[str, Any]:
        values = {known.name: getattr(self, known.name) for known in fields(self)}
        lists = {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
        return values | lists | {"folder": str(self.folder)}


def withdraw(folder: Path, subject: str, *, dry_run: bool = False) -> Withdrawal:
    """Delete a person's recordings, scores, rows of sheets and cached spectra from a study.

    `folder` is the study's, and `subject` their code as its manifest has it. No later sheet, kit
    or merged folder brings them back. With `dry_run` nothing is changed. Returns what was removed
    and what is left to do, which calling it again says once more.
    Raises `InputError` for a subject whom the books do not know.
    """
    folder = Path(folder)
    require_study(folder)
    check_folder(folder / MANIFEST)
    check_closed(folder / MANIFEST)
    if dry_run:
        return _plan(Ledger(folder), subject)
    with open_ledger(folder) as ledger:
        plan = _plan(ledger, subject)
        _say_withdrawal(ledger, subject)
    return replace(plan, done=True)


def _say_withdrawal(ledger: Ledger, subject: str) -> None:
    people = ledger.derived.replay.people
    person = people.meant_by(subject.strip())
    if person in people.erased:
        return
    names = [person, *(code for code, meant in people.renamed.items() if meant == person)]
    codes = _other_codes(people, person)
    content = {
        "erased": [erased_name(name) for name in (*names, *filter(codes.get, codes))],
        "alike": [erased_name(f"like {shape(name)}") for name in (*names, *codes)],
        "removed": [trace_of(people.sessions[s], person) for s in people.members.get(person, ())],
    }
    # Whose the other sessions are may rest on rows that are about to go. It must stay as it is.
    trial = ledger.say("withdrawal", "withdraw", **content)
    statements = [scrubbed(s, ledger.derived.replay) for s in ledger.contents.statements]
    after = Replay(list(ledger.contents.recorded.values()), statements).people
    pins = [
        Row(session=session, subject=people.spelling[other])
        for session, other in people.person.items()
        if other != person and other not in people.erased
        if other != after.person[session] or other != ledger.derived.replay.people.person[session]
    ]
    if pins:
        ledger.unsay(trial)
        ledger.say("withdrawal", "withdraw", rows=pins, **content)


def _other_codes(people: People, person: str) -> dict[str, bool]:
    """Those that only this person's sessions bear, each with whether it is surely theirs.

    A7 is, for the subject S7. A8 may have been a slip, and be the code of someone still to come.
    """
    taken = {name_key(s.code) for s in people.sessions.values() if people.person[s.id] != person}
    taken |= {"", *people.known, *(key for key, members in people.members.items() if members)}
    codes = (people.sessions[session].code for session in people.members.get(person, ()))
    return {
        code: not code.isdecimal() and number_in(code) == (number_in(person) or None)
        for code in codes
        if people.key(code) not in taken
    }


def _plan(ledger: Ledger, subject: str) -> Withdrawal:
    derived, contents = ledger.derived, ledger.contents
    replay, people = derived.replay, derived.replay.people
    person = find_person(people, subject, ledger.folder)
    if person not in people.erased:
        subject = people.spelling.get(person, subject)
    sessions = list(people.members.get(person, ()))
    rows = [
        match
        for matches in replay.matches.values()
        for match in matches
        if people.meant_by(match.row.name) == person
        or (not match.row.name and match.sessions and set(match.sessions) <= set(sessions))
    ]
    numbers = [(people.sessions[s].kit, people.sessions[s].seq, s) for s in sessions]
    # A sheet may name a session that is still on its kit.
    numbers += [
        (m.row.kit, m.row.seq, "") for m in rows if not replay.matcher.with_number_of(m.row)
    ]
    on_kits: dict[tuple[str, int], bool] = {}  # with whether the number has been used again
    for kit, seq, session in numbers:
        if seq is not None:
            is_old = bool(session) and replay.matcher.is_from_before_a_flash(session)
            on_kits[kit, seq] = on_kits.get((kit, seq), True) and is_old
    files = own_files(contents, sessions)
    outside = [path for s in sessions for path in contents.files.get(s, ()) if path not in files]
    kits = {name for s in sessions for name in (people.sessions[s].kit, people.sessions[s].board)}
    models = _models(ledger.folder, subject, kits, [*files, *outside])
    doubts = [
        f"The problem {problem.code} is open, so one of these recordings may be someone else's."
        for problem in derived.books.problems
        if problem.code in ("code_reused", "contradicts_code", "changes_person", "numbers_shifted")
        if set(problem.sessions) & set(sessions)
    ]
    waiting = (m for m in derived.findings.unused.waiting if people.meant_by(m.row.name) == person)
    unclear = dict.fromkeys(filter(None, map(replay.matcher.proposal, waiting)))
    mistyped = dict.fromkeys(
        session.subject
        for session in derived.books.sessions
        if session.id not in sessions and not session.label_word
        if shape(session.subject) == shape(subject)
    )
    codes = _other_codes(people, person)
    steps = [
        *_steps_on_kits([subject, *filter(codes.get, codes)], on_kits),
        *(f"Delete {path}, which lies outside the folder." for path in outside),
        *(
            f"A waiting row says that {people.sessions[s].file} is theirs too. If it is, confirm "
            "that row, and the session is removed."
            for s in unclear
            if s not in sessions
        ),
        *(f"The code {code} looks like theirs. If it is, withdraw that too." for code in mistyped),
        *(f"Take their row out of {path}." for path in _tables_that_name(contents, subject)),
        f"Train {listing(models)} again, and any other model or baseline made from this folder."
        if models
        else "Train again any model or baseline that was made from this folder with them in it.",
        "Take them out of your own sheets, exported logs, exports and backups. In each other copy "
        "of this folder, run this command too.",
    ]
    return Withdrawal(
        subject=subject,
        folder=ledger.folder,
        done=False,
        files=tuple(Path(os.path.relpath(path, ledger.folder)).as_posix() for path in files),
        rows=sum(bool(match.row.values) for match in rows),
        on_kits=tuple({"kit": k, "seq": seq} for (k, seq), is_old in on_kits.items() if not is_old),
        models=tuple(models),
        remaining=tuple(steps),
        doubts=tuple(dict.fromkeys(doubts)),
    )


def _steps_on_kits(codes: list[str], on_kits: dict[tuple[str, int], bool]) -> list[str]:
    numbers = defaultdict(list)
    steps = []
    for (kit, seq), is_old in on_kits.items():
        if is_old:
            steps.append(
                f"{kit} has counted from the start since their session {seq}. If it was flashed, "
                "that is gone: erase this number only if `eegscreen log` shows it to be theirs."
            )
        else:
            numbers[kit].append(seq)
    for kit, seqs in numbers.items():
        commands = listing(f"`eegscreen erase --seq {seq}`" for seq in sorted(seqs))
        steps.insert(0, f"Connect {kit}, and type {commands}.")
    if by_code := [f"`eegscreen erase --code {typed(code)}`" for code in filter(valid_code, codes)]:
        steps.append(f"On each kit that may hold more of their sessions, type {listing(by_code)}.")
    return steps


def _tables_that_name(contents: Contents, subject: str) -> list[Path]:
    """The team's own tables in the folder, which are not ours to change."""
    found = []
    for path in (path for path in contents.others if path.suffix.lower() in _TABLES):
        with suppress(InputError, OSError):
            rows = (row for table in tables_about_people(path) for _, row in table.rows())
            if any(
                name_key(c) == name_key(subject) or mentions(c, subject)
                for row in rows
                for c in row
            ):
                found.append(path)
    return found


def _models(folder: Path, subject: str, kits: set[str], files: list[Path]) -> list[str]:
    """Those in the study's folder, beside it, or in the working folder, two levels deep."""
    from eegscreen.model import load_model
    from eegscreen.model.people import uses_of
    from eegscreen.model.store import MODEL_FILE

    found: dict[Path, None] = {}
    for place in (folder.resolve(), folder.resolve().parent, Path.cwd()):
        for count, (here, below, names) in enumerate(os.walk(place)):
            is_deep = len(Path(here).relative_to(place).parts) == 2 or count > _MOST_FOLDERS
            below[:] = [] if is_deep else sorted(name for name in below if name[0] != ".")
            if MODEL_FILE in names:
                found[Path(here)] = None
    models = []
    for path in found:
        with suppress(InputError):
            if uses_of(load_model(path), subject=subject, kits=kits, files=files, folder=folder):
                models.append(
                    str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
                )
    return models
