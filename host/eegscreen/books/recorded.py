"""What was recorded: the facts of a session that no sheet can change."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from eegscreen.recordings.kit import Origin


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """One session. Empty text, like None, is something that is not known."""

    id: str  # it never holds a participant's code
    file: str = ""  # from the study's folder
    arrived: str = ""  # when a study's folder first held it
    kit: str = ""
    board: str = ""  # the chip's id
    seq: int | None = None
    code: str = ""
    time: str = ""  # in UTC, as 2026-12-24T09:30:00Z
    good: bool = True
    blind: bool = False
    channel: str = ""
    adc: str = ""
    mains_hz: int | None = None
    front_end: Mapping[str, Any] | None = field(default=None, hash=False)
    unlisted: bool = False  # an earlier version's manifest had no row for it

    @classmethod
    def of(cls, origin: Origin, *, file: str, channel: str) -> Self:
        return cls(
            id=session_id(origin),
            file=file,
            kit=origin.kit,
            board=origin.board or "",
            seq=origin.seq,
            code=origin.code or "",
            time=f"{origin.time:%Y-%m-%dT%H:%M:%SZ}" if origin.time else "",
            good=origin.good,
            blind=origin.blind,
            channel=channel,
            adc=origin.adc or "",
            mains_hz=origin.mains_hz,
            front_end=origin.front_end,
        )

    @property
    def first_subject(self) -> str:
        """With no code, a session is a person of its own until the team says who it was."""
        return self.code or self.id

    @property
    def name(self) -> str:
        """As the kit's display showed it."""
        return self.file if self.seq is None else f"{self.kit} #{self.seq}"

    def to_json(self) -> dict[str, Any]:
        own = {known.name: known.default for known in fields(Recorded)}
        return {key: value for key in own if (value := getattr(self, key)) != own[key]}


def session_id(origin: Origin) -> str:
    """For a kept signal it is also the stem of its file's name, as it has always been."""
    if origin.seq is None:
        return f"recorded_{origin.uid}"
    kit = re.sub(r"[^A-Za-z0-9-]+", "-", origin.kit).strip("-") or "kit"
    return f"{kit}_{origin.seq:04d}_{origin.uid[:8]}"
