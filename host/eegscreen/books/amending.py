"""Settles a problem, or corrects a study's books, with one command in place of a sheet."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from eegscreen.books import cells
from eegscreen.books.claims import CLASSES, plain_label
from eegscreen.books.derive import Derived
from eegscreen.books.ledger import check_closed, check_folder, open_ledger, require_study
from eegscreen.books.manifest import MANIFEST
from eegscreen.books.matching import Match
from eegscreen.books.names import is_date, name_key, one_slip_apart, shape
from eegscreen.books.people import People
from eegscreen.books.report import Collection, report
from eegscreen.books.sheets import NO_LABEL
from eegscreen.books.statements import DESCRIBING, EXCLUDED, LABEL, WITHDRAWN, Row
from eegscreen.books.types import Session
from eegscreen.books.wording import listing
from eegscreen.cohorts.sheet import column_key
from eegscreen.errors import InputError
from eegscreen.recordings.tables import clean
from eegscreen.recordings.text.numbers import is_missing


def amend(
    folder: Path,
    *,
    subject: str | None = None,
    session: str | None = None,
    label: str | None = None,
    same_person: bool = False,
    exclude: str | None = None,
    include: bool = False,
    reinstate: bool = False,
    values: Mapping[str, str] | None = None,
    confirm: str | None = None,
    reject: str | None = None,
) -> Collection:
    """Say one thing to the books in `folder`. Returns what changed, and the open problems.

    It is about the person `subject`, or about `session`, which is "kit-a#4" or a file's name. With
    both, that session is that person's. `label` is "patient", "control", "withdrawn", or "none" to
    take one back. `same_person` says that all of a person's sessions so far are really theirs.
    `exclude` is the reason to leave them out, and `include` undoes that. `reinstate` undoes a
    "withdrawn". `values` sets further columns, such as {"age": "34"}; "" empties one.

    `confirm` and `reject` stand alone. Each takes the key that a problem gives, or "all".
    """
    folder = Path(folder)
    require_study(folder)
    check_folder(folder / MANIFEST)
    check_closed(folder / MANIFEST)
    row = Row(subject=clean(subject or ""), same_person=same_person)
    _take_choices(row, label, exclude, include=include, reinstate=reinstate)
    is_about_someone = subject is not None or session is not None
    says_more = bool(row.values or values or same_person)
    if [confirm is not None, reject is not None, is_about_someone or says_more].count(True) != 1:
        raise InputError(
            "Say what to amend: a person with --subject or a session with --session, or else "
            "waiting rows with just one of --confirm and --reject."
        )
    with open_ledger(folder) as ledger:
        derived = ledger.derived
        _take_values(row, values or {}, derived.books.columns)
        if confirm is not None:
            rows = _confirmed(derived, confirm)
        elif reject is not None:
            rows = _rejected(derived, reject)
        elif session is not None:
            rows = [_about_a_session(derived, row, find_session(derived, session))]
        elif subject is not None:
            rows = [_about_a_person(derived.replay.people, row, folder)]
        else:
            rows = _about_the_unlisted(derived, row)
        ledger.say("amend", "amend", rows=rows)
    return report(ledger, ledger.before)


def _take_choices(
    row: Row, label: str | None, exclude: str | None, *, include: bool, reinstate: bool
) -> None:
    if exclude is not None and (include or not clean(exclude)):
        raise InputError('Give --exclude a reason, such as "fell asleep", or else give --include.')
    if exclude is not None:
        cells.take_exclusion(row, clean(exclude))
    elif include:
        row.values[EXCLUDED] = ""
    if reinstate:
        row.values[WITHDRAWN] = ""
    if label is None:
        return
    if cells.says_withdrawn(label):
        row.values[WITHDRAWN] = "yes"
    elif label.casefold() == NO_LABEL:
        row.values[LABEL] = ""
    elif plain_label(label) in CLASSES.values():
        row.values[LABEL] = plain_label(label)
    else:
        raise InputError(f'--label is "{label}". Give patient, control, withdrawn or {NO_LABEL}.')


def _take_values(row: Row, values: Mapping[str, str], kept: tuple[str, ...]) -> None:
    columns = {column_key(column): column for column in (*DESCRIBING, *kept)}
    for name, value in values.items():
        if not (column := columns.get(column_key(name))):
            raise InputError(
                f'The study has no column "{name}" to set. It has {", ".join(columns.values())}. '
                "Add another from a sheet, with `eegscreen collect --keep`."
            )
        cells.take_value(row, column, clean(value), f"--set {name}")
        if row.faults or value == column.upper():
            fault = row.faults.get(column, f"--set {name} has only an example")
            raise InputError(f"{fault}. Give the person's {column}.")


def find_person(people: People, subject: str, folder: Path) -> str:
    """The key of someone whom the books know, erased or not."""
    person = people.meant_by(clean(subject))
    is_spoken_of = person in people.known | people.awaited | people.erased
    if person and (people.members.get(person) or is_spoken_of):
        return person
    others = [
        key for key in people.spelling if people.members.get(key) and key not in people.erased
    ]
    coded = {people.person[s.id] for s in people.sessions.values() if name_key(s.code) == person}
    alike = [key for key in others if key in coded or shape(key) == shape(person)]
    alike = alike or [key for key in others if one_slip_apart(key, person)]
    hint = f" Is it {' or '.join(people.spelling[key] for key in alike[:3])}?" if alike else ""
    raise InputError(
        f'Nobody in {folder} is "{subject}".{hint} Give the subject as {MANIFEST} has it. If '
        "their sessions are still on a kit, collect them first."
    )


def find_session(derived: Derived, name: str) -> Session:
    """By "kit-a#4", or by its file's name."""
    people = derived.replay.people
    number = re.fullmatch(r"(.+?) ?[#:] ?(\d{1,9})", name.strip())
    file = PureWindowsPath(name.strip()).name.casefold()
    sessions = derived.findings.sessions.values()
    found = [s for s in sessions if name in (s.id, s.file) and (name == s.id or not s.missing)]
    found = found or [
        s for s in sessions if file in (s.path.name.casefold(), s.path.stem.casefold())
    ]
    if number and not found:
        same = derived.replay.matcher.by_number.get((name_key(number[1]), int(number[2])), ())
        found = [s for s in sessions if s.id in same and s.id not in people.removed]
    if len(found) > 1:
        raise InputError(
            f"{listing(s.file for s in found)} are all {name}. Give --session one of these files."
        )
    if not found:
        raise InputError(
            f'{derived.books.folder} has no session "{name}". Give --session a kit and a number, '
            f"such as kit-a#4, or a file's name from {MANIFEST}."
        )
    return found[0]


def _about_a_session(derived: Derived, row: Row, session: Session) -> Row:
    people, subject = derived.replay.people, row.subject
    if not (subject or row.values or row.same_person):
        raise InputError("Say what to change in that session, such as --subject or --exclude.")
    is_no_code = is_missing(subject) or is_date(subject) or cells.looks_like_a_name(subject)
    if subject and (is_no_code or subject == "CODE"):
        raise InputError(
            f'"{subject}" cannot be a subject. Give the person\'s code, such as P017, and never '
            "a name."
        )
    person = people.key(subject) if subject else people.person[session.id]
    if person in people.erased:
        raise InputError(
            f"{subject} has withdrawn. To remove this session too, give it a new code with "
            "--subject, and then withdraw that."
        )
    values = dict(row.values)
    for match in derived.findings.unused.waiting:  # a row that said the same brings its label along
        same = derived.replay.matcher.with_number_of(match.row) or match.sessions
        if subject and session.id in same and people.meant_by(match.row.name) == person:
            values = match.row.values | values
    seen = list(people.members.get(person, ())) if row.same_person else ()
    return replace(row, session=session.id, values=values, seen=seen)


def _about_a_person(people: People, row: Row, folder: Path) -> Row:
    if not (row.values or row.same_person):
        raise InputError(f"Say what to change for {row.subject}, such as --label or --same-person.")
    person = find_person(people, row.subject, folder)
    if person in people.erased:
        raise InputError(
            f"{row.subject} has withdrawn for good. Someone who joins again needs a new code."
        )
    return replace(row, seen=list(people.members.get(person, ())) if row.same_person else ())


def _about_the_unlisted(derived: Derived, row: Row) -> list[Row]:
    sessions = [s.id for s in derived.books.sessions if derived.replay.is_unlisted(s.id)]
    if not sessions or row.same_person or row.values != {EXCLUDED: ""}:
        raise InputError("Say whom that is about with --subject, or which session with --session.")
    return [replace(row, session=session) for session in sessions]


def _chosen(keyed: list[tuple[str, Match]], key: str, flag: str) -> list[Match]:
    chosen = [match for its_key, match in keyed if key.casefold() in ("all", its_key)]
    if not chosen:
        raise InputError(
            f'No row waits under "{key}". Give {flag} the key that a problem names; `eegscreen '
            "collect --no-kit` lists the problems."
        )
    return chosen


def _waiting(derived: Derived) -> list[tuple[str, Match]]:
    unused = derived.findings.unused
    return [(unused.key(match), match) for match in unused.waiting]


def _confirmed(derived: Derived, key: str) -> list[Row]:
    rows = []
    for match in _chosen(_waiting(derived), key, "--confirm"):
        row = Row(
            subject=match.row.name, values=match.row.values, confirm=True, settles=match.reference
        )
        if match.row.is_about_a_person:
            rows.append(replace(row, code=match.row.code))
        elif session := derived.replay.matcher.proposal(match):
            rows.append(replace(row, session=session))
    targets = [row.session or row.code for row in rows]
    rows = [row for row in rows if targets.count(row.session or row.code) == 1]
    if not rows:
        raise InputError(
            "It is not clear which session each of those rows is for. Say whose each session is, "
            "with --session and --subject."
        )
    return rows


def _rejected(derived: Derived, key: str) -> list[Row]:
    faulty = [(cell.match.short_reference, cell.match) for cell in derived.findings.faults]
    chosen = _chosen([*_waiting(derived), *faulty], key, "--reject")
    return [Row(settles=match.reference) for match in chosen]
