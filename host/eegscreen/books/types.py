"""What the books say of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from eegscreen.books.recorded import Recorded
from eegscreen.books.statements import WITHDRAWN
from eegscreen.errors import InputError

if TYPE_CHECKING:
    from eegscreen.frontend import FrontEnd


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A doubt that stays until the team settles it. The message says what to type."""

    code: str
    message: str
    sessions: tuple[str, ...] = ()  # the ids of those that it is about

    def to_json(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


@dataclass(frozen=True, kw_only=True)
class Session:
    """One recording, and what the team has said of it. It holds no score."""

    recorded: Recorded
    folder: Path
    subject: str  # the file's stem, if nobody has named it
    named: bool
    device: str  # the kit's name, with the chip's id if an earlier kit has that name too
    label: str | None  # "patient" or "control"; None also if it is excluded or in doubt
    label_word: str  # as in the manifest, where an edit by hand may have put another word
    excluded: str | None  # the reason, which is "withdrawn" for someone who has
    values: Mapping[str, str]  # age, sex, site, condition, family_id and the kept columns
    missing: bool = False  # its file is not in the folder
    edits: int = 0  # how often its row in the manifest has been edited

    @property
    def id(self) -> str:
        return self.recorded.id

    @property
    def file(self) -> str:
        return self.recorded.file

    @property
    def path(self) -> Path:
        return self.folder / self.recorded.file

    @property
    def name(self) -> str:
        """Such as "kit-a #4", or the file's name if it has no number."""
        return self.recorded.name

    @property
    def withdrawn(self) -> bool:
        return self.excluded == WITHDRAWN

    @property
    def kit(self) -> str:
        return self.recorded.kit

    @property
    def board(self) -> str:
        """The chip's id, or "" if it is not known."""
        return self.recorded.board

    @property
    def seq(self) -> int | None:
        return self.recorded.seq

    @property
    def code(self) -> str | None:
        """What was typed when it was recorded."""
        return self.recorded.code or None

    @property
    def time(self) -> datetime | None:
        """In UTC, if the kit's clock was set."""
        return datetime.fromisoformat(self.recorded.time) if self.recorded.time else None

    @property
    def good(self) -> bool:
        """Whether it passed the quality gate. True where an earlier version did not note that."""
        return self.recorded.good

    @property
    def blind(self) -> bool:
        """Whether the kit hid its score."""
        return self.recorded.blind

    @property
    def channel(self) -> str | None:
        """Where the electrodes were."""
        return self.recorded.channel or None

    @property
    def adc(self) -> str | None:
        """For `boards.get_adc`, to which None is the classic ESP32's."""
        return self.recorded.adc or None

    @property
    def mains_hz(self) -> int | None:
        return self.recorded.mains_hz

    @property
    def front_end(self) -> "FrontEnd | None":
        """What the kit took its amplifier to be. None for a kit or a file from before 0.3.0."""
        from eegscreen.boards import get_adc
        from eegscreen.frontend import FrontEnd

        if not self.recorded.front_end:
            return None
        try:
            return FrontEnd(**{**self.recorded.front_end, "adc": get_adc(self.adc).name})
        except ValueError as error:
            raise InputError(
                f"The header of {self.path} is damaged ({error}). Restore it from a backup."
            ) from error


@dataclass(frozen=True, kw_only=True)
class Books:
    """A study as it follows from what was recorded and what the team has said."""

    folder: Path
    sessions: tuple[Session, ...]  # in order of arrival, without those of erased people
    problems: tuple[Problem, ...]
    columns: tuple[str, ...]  # the further columns that are kept
    unmatched_rows: tuple[str, ...]  # rows of any sheet that have found no session
    erased: int  # sessions that `withdraw` has removed
    withdrawn: int  # people who have withdrawn, erased or not

    @property
    def unlabelled(self) -> tuple[str, ...]:
        """The sessions that training leaves out for want of a label."""
        return tuple(
            s.file if s.seq is None else " ".join(filter(None, (s.name, s.code, f"({s.file})")))
            for s in self.sessions
            if not s.label_word and not s.excluded
        )
