"""participants.tsv and each session's scans.tsv, with their data dictionaries."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eegscreen.books import Session
from eegscreen.cohorts.sheet import column_key
from eegscreen.evaluation.days import holds_date
from eegscreen.study_view.people import Person

Row = Mapping[str, object]

_SCORES = ("verdict", "probability", "percentile")
_OF_PEOPLE: dict[str, dict[str, Any]] = {
    "code": {"Description": "The person's code in the study. The BIDS id is made from it."},
    "group": {
        "Description": "The group that the study team gave. n/a: none yet.",
        "Levels": {"patient": "A patient", "control": "A healthy control"},
    },
    "age": {"Description": "Age, as the study team gave it.", "Units": "year"},
    "sex": {
        "Description": "Sex, as the study team gave it.",
        "Levels": {"F": "female", "M": "male", "O": "other"},
    },
}
_OF_SCANS: dict[str, dict[str, Any]] = {
    "device": {"Description": "The kit's name, with its board's id if two boards had that name."},
    "kit": {"Description": "The kit's name."},
    "board": {"Description": "The id of the kit's chip."},
}
_KNOWN = {
    "site": "Where the person was recorded.",
    "condition": "What the person did while they were recorded.",
    "family_id": "People with the same value are related, and belong in one fold.",
    "synthetic": "yes: the signal was generated, and is no person's.",
}
_RESERVED = {column_key(name) for name in (*_OF_PEOPLE, *_OF_SCANS)}
_RESERVED |= {"participantid", "filename", "acqtime", "hed"}


def tsv(header: Sequence[str], rows: Iterable[Row]) -> str:
    """A missing or empty value is `n/a`."""

    def cell(value: object) -> str:
        text = " ".join(str("" if value is None else value).split()).replace('"', "'")
        # A spreadsheet would run these as formulas.
        return f"'{text}" if text.startswith(("=", "@")) else text or "n/a"

    lines = [header, *([row.get(name) for name in header] for row in rows)]
    return "".join("\t".join(map(cell, line)) + "\n" for line in lines)


class Tables:
    """A column of the team's goes to participants.tsv, unless it varies within a person."""

    def __init__(self, people: Sequence[Person], *, dates: bool) -> None:
        self._dates = dates
        self._other_groups = sorted({p.other_group for p in people if p.other_group})
        self.left_out: dict[str, str] = {}  # why, for each such column
        self._of_people: dict[str, str] = {}  # the study's name for each exported column
        self._of_scans: dict[str, str] = {}
        sessions = [session for person in people for session in person.sessions]
        for name in dict.fromkeys(name for session in sessions for name in session.values):
            if name in ("age", "sex"):
                continue
            if column_key(name) in _SCORES:
                self.left_out[name] = "it holds scores"
            elif not dates and any(holds_date(name, s.values.get(name, "")) for s in sessions):
                self.left_out[name] = "it holds dates; --dates keeps it"
            else:
                varies = any(len({s.values.get(name) for s in p.sessions}) > 1 for p in people)
                title = "_".join(name.replace('"', "").split())
                title = f"study_{title}" if column_key(name) in _RESERVED else title
                (self._of_scans if varies else self._of_people)[title] = name

    def participants(self, people: Iterable[Person], labels: Mapping[str, str]) -> str:
        rows = [
            {
                "participant_id": f"sub-{labels[person.subject]}",
                "code": person.subject,
                "group": person.label or person.other_group,
                "age": None if person.age is None else f"{person.age:g}",
                "sex": person.sex if person.sex in ("F", "M", None) else "O",
                **_cells(person.sessions[0], self._of_people),
            }
            for person in people
        ]
        rows.sort(key=lambda row: str(row["participant_id"]))
        return tsv(["participant_id", *_OF_PEOPLE, *self._of_people], rows)

    def scans(self, session: Session, filename: str) -> str:
        row = {
            "filename": filename,
            "acq_time": session.time and f"{session.time:%Y-%m-%dT%H:%M:%S}Z",
            "device": session.device,
            "kit": session.kit,
            "board": session.board,
            **_cells(session, self._of_scans),
        }
        when = ["acq_time"] if self._dates else []
        return tsv(["filename", *when, *_OF_SCANS, *self._of_scans], [row])

    def dictionaries(self) -> dict[str, dict[str, Any]]:
        """The content of each JSON file that explains a table, by its name."""
        levels = dict.fromkeys(self._other_groups, "A group of the study team's own")
        group = _OF_PEOPLE["group"] | {"Levels": _OF_PEOPLE["group"]["Levels"] | levels}
        return {
            "participants.json": _OF_PEOPLE | {"group": group} | _explained(self._of_people),
            "scans.json": _OF_SCANS | _explained(self._of_scans),
        }


def _cells(session: Session, columns: Mapping[str, str]) -> Row:
    return {title: session.values.get(name) for title, name in columns.items()}


def _explained(columns: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    return {
        title: {"Description": _KNOWN.get(name, f'The study team\'s own column "{name}".')}
        for title, name in columns.items()
    }
