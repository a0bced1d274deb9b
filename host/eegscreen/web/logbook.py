"""A kit's log as read at one moment: filtered, summed up and exported."""

import secrets
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import BaseModel

from eegscreen.errors import InputError, KitError
from eegscreen.kit import Kit, KitResult
from eegscreen.kit.export import recording_quality, to_csv, to_json_lines
from eegscreen.web.sheet import session_facts, summary, title
from eegscreen.web.wording import PHRASES
from eegscreen_device.results import BLIND

LATEST = 20  # not every result has a date, so a drift shows as the latest against the earlier

Format = Literal["csv", "jsonl"]


class Filter(BaseModel):
    code: str = ""  # a part of it, in either case
    outcome: str = ""  # a verdict, a reason, a doubt, "good" or "poor"
    first: int | None = None
    last: int | None = None

    def covers(self, entry: KitResult) -> bool:
        """By code and number alone."""
        return (
            self.code.casefold() in (entry.code or "").casefold()
            and (self.first is None or entry.seq >= self.first)
            and (self.last is None or entry.seq <= self.last)
        )

    def passes(self, entry: KitResult) -> bool:
        result = entry.result
        outcomes = (BLIND,) if result.reason == BLIND else (result.verdict, result.reason)
        matching = ("", *outcomes, result.doubt, recording_quality(entry))
        return self.covers(entry) and self.outcome in matching


class Logbook:
    def __init__(self, kit: Kit, *, notes: Sequence[str] = ()) -> None:
        self.reading = secrets.token_hex(8)
        self.notes = notes
        self._kit = kit
        self._log = kit.log()
        self._free = kit.status().free
        self._exported_whole = False

    def view(self, wanted: Filter) -> dict[str, Any]:
        """Newest first. The shares ignore the outcome asked for: it would make them all or none."""
        entries = self._log.entries
        return {
            "total": len(entries),
            "newest": self._log.last,
            "damaged": self._log.damaged,
            "free": self._free,
            "rows": [
                summary(entry.result) | session_facts(entry)
                for entry in reversed(entries)
                if wanted.passes(entry)
            ],
            "no_result": no_result_shares([entry for entry in entries if wanted.covers(entry)]),
        }

    def entry(self, seq: int) -> KitResult:
        for entry in self._log.entries:
            if entry.seq == seq:
                return entry
        raise InputError(f"The log has no result {seq}. Read the log again.")

    def export(self, wanted: Filter, kind: Format) -> str:
        entries = [entry for entry in self._log.entries if wanted.passes(entry)]
        self._exported_whole |= len(entries) == len(self._log.entries)
        return (to_csv if kind == "csv" else to_json_lines)(entries)

    def free_room(self) -> None:
        """Let the kit overwrite these results. The user says when: a download can fail."""
        if not self._exported_whole:
            raise InputError("Not all of these results have been exported. Export the whole log.")
        if not self._kit.connected:  # what came back may be another kit
            raise KitError(PHRASES["log_stale"])
        self._kit.mark_exported(self._log.last)
        self._free = self._kit.status().free


def no_result_shares(entries: Sequence[KitResult]) -> dict[str, Any]:
    """How many sessions gave no result, by reason: of all, and of the latest and the earlier."""
    groups = {"All": entries}
    if len(entries) > LATEST:
        groups |= {"Earlier": entries[:-LATEST], "Latest": entries[-LATEST:]}
    counts = [
        Counter(e.result.reason for e in group if e.result.reason and e.result.reason != BLIND)
        for group in groups.values()
    ]
    rows = [("Any reason", [count.total() for count in counts])]
    rows += [(title(why), [count[why] for count in counts]) for why, _ in counts[0].most_common()]
    return {
        "groups": [{"name": name, "sessions": len(group)} for name, group in groups.items()],
        "rows": [{"title": name, "counts": numbers} for name, numbers in rows],
    }
