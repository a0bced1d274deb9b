"""What a team has said about its sessions: each sheet, edit by hand and command, with its date."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

from eegscreen.books.recorded import Recorded

Kind = Literal["sheet", "edit", "amend", "record", "withdrawal"]

# The columns that mean something to the books. Any other column is only carried along.
LABEL = "label"
EXCLUDED = "excluded"  # the reason
WITHDRAWN = "withdrawn"  # "yes"
DESCRIBING = ("age", "sex", "site", "condition", "family_id")


@dataclass(slots=True, kw_only=True)
class Row:
    """It is about its `session`, else its `file`, else its `kit` and `seq`, else a person."""

    where: str = ""  # its place in the sheet
    session: str = ""  # an id
    file: str = ""
    kit: str = ""
    seq: int | None = None
    # The ids that it could mean when it was said. A kit that is flashed uses its numbers again.
    seen: Sequence[str] = ()
    code: str = ""
    subject: str = ""
    values: dict[str, str] = field(default_factory=dict)  # "" takes a value back
    fallback: dict[str, str] = field(default_factory=dict)  # where nothing else is known
    faults: dict[str, str] = field(default_factory=dict)  # by column: why its cell is not stored
    confirm: bool = False  # it holds even against the session's code, or an earlier name
    same_person: bool = False  # the sessions in `seen` are of one person
    settles: str = ""  # the reference of an earlier row that was in doubt
    stamp: str = ""  # of the manifest's row that was edited

    @property
    def name(self) -> str:
        """Who it is about, if it says."""
        return self.subject or self.code

    @property
    def is_about_a_person(self) -> bool:
        return not (self.session or self.file) and self.seq is None

    def __str__(self) -> str:
        number = "" if self.seq is None else f"{self.kit} #{self.seq}"
        names = ", ".join(filter(None, (self.file or number, self.name)))
        return f"{self.where} ({names})" if self.where and names else self.where or names

    def to_json(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in _ROW_FIELDS)
        return {name: value for name, value in values if value or (name, value) == ("seq", 0)}


_ROW_FIELDS = [known.name for known in fields(Row)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Statement:
    """It is stored once, and changed only to erase someone who has withdrawn."""

    id: str
    kind: Kind
    source: str  # the sheet's name, or the command's
    time: str
    after: Sequence[str] = ()  # the newest statements that its folder held; others were unknown
    rows: Sequence[Row] = ()
    kept: Sequence[str] = ()  # further columns, which later sheets bring along too
    erased: Sequence[str] = ()  # of a withdrawal: the person's codes, as `erased_name` gives them
    alike: Sequence[str] = ()  # of a withdrawal: the same of the codes' `shape`, to catch typos
    removed: Sequence[Recorded] = ()  # of a withdrawal: the sessions, by kit and number alone

    @classmethod
    def new(
        cls, kind: Kind, source: str, time: str, earlier: Sequence["Statement"], **content: Any
    ) -> Self:
        """One that is made in the knowledge of all the `earlier` ones."""
        known = {parent for statement in earlier for parent in statement.after}
        after = [statement.id for statement in earlier if statement.id not in known]
        return cls(
            id=secrets.token_hex(6), kind=kind, source=source, time=time, after=after, **content
        )

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Self:
        return cls(
            **{key: content[key] for key in ("id", "kind", "source", "time", "after")},
            rows=[Row(**row) for row in content["rows"]],
            kept=content.get("kept", ()),
            erased=content.get("erased", ()),
            alike=content.get("alike", ()),
            removed=[Recorded(**session) for session in content.get("removed", ())],
        )

    def to_json(self) -> dict[str, Any]:
        head = {"id": self.id, "kind": self.kind, "source": self.source, "time": self.time}
        removed = [session.to_json() for session in self.removed]
        optional = {
            "kept": self.kept,
            "erased": self.erased,
            "alike": self.alike,
            "removed": removed,
        }
        rows = {"after": self.after, "rows": [row.to_json() for row in self.rows]}
        return head | {key: value for key, value in optional.items() if value} | rows

    @property
    def file_name(self) -> str:
        return f"{self.time[:19].replace(':', '')}_{self.kind}_{self.id}.json"

    @property
    def key(self) -> str:
        """What a person types to name it. The letter keeps it from looking like a number."""
        return f"k{self.id[:5]}"

    def __str__(self) -> str:
        return f"{self.source} ({self.time[:10]})"


def time_after(last: str) -> str:
    """Now, or just after `last` if the clock has gone back. As text, such times sort in order."""
    now = datetime.now(UTC)
    if last:
        now = max(now, datetime.fromisoformat(last) + timedelta(microseconds=1))
    return now.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
