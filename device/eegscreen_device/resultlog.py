"""Stored results: bounded, checksummed, and whole after a power cut at any point.

littlefs commits a file when it is closed and renames in one step. Every change here is one such
commit or one removal, so the log is always as it was before a change or as it is after it.

`results/state.json` has the `format`, and the last `exported` and `erased` numbers. Each
`results/NNNNNN.log` has 20 lines of the form `CRC SEQ FIELDS`: the CRC-32 of the rest in hex, the
number, and the result's JSON without its braces. A line that fails its CRC is reported and skipped.
"""

import json
import os
from binascii import crc32

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

FORMAT = const(1)
CAPACITY = const(500)

_FOLDER = "results"
_STATE = "results/state.json"
_DRAFT = "results/new"
_PER_FILE = const(20)  # file k holds the results from 20 k + 1; room is made a file at a time
_LONGEST_LINE = const(600)


def _path(index: int) -> str:
    return "%s/%06d.log" % (_FOLDER, index)


def _checksum(text: bytes) -> bytes:
    return ("%08x " % crc32(text)).encode()


def _line(seq: int, text: str) -> bytes:
    record = ("%d %s" % (seq, text)).encode()
    # The line break comes first, so that a damaged end cannot spoil the next record.
    return b"\n" + _checksum(record) + record


def _indices() -> "list[int]":
    names = os.listdir(_FOLDER) if _FOLDER in os.listdir() else []
    return [int(name[:6]) for name in names if name[6:] == ".log" and name[:6].isdigit()]


class ResultLog:
    """Numbered lines of text. A number is never used twice, and 0 stands for none.

    An erased result keeps its number, with an empty text.
    """

    def __init__(self) -> None:
        """Raises ValueError for a log that newer firmware wrote, and leaves it alone."""
        self.exported = self.last = self._oldest = self._erased = 0
        self._has_state = False
        try:
            with open(_STATE) as file:
                state = json.load(file)
            version = state["format"] + 0
            if version == FORMAT:
                self.exported = max(0, int(state["exported"]))
                self._erased = min(self.exported, int(state.get("erased", 0)))
                self._has_state = True
        except (OSError, ValueError, KeyError, TypeError):
            version = FORMAT  # lost or damaged: count nothing as exported
        if version > FORMAT:
            raise ValueError("format is too new")
        self._scan()

    def free(self) -> int:
        """How many more results fit without the loss of one that was not exported."""
        kept_from = max(self._oldest, self.exported // _PER_FILE) * _PER_FILE
        return max(0, kept_from + CAPACITY - self.last)

    def append(self, text: str) -> None:
        """Store result number `last + 1`. It is safe once this returns."""
        if not self.free():
            raise OSError("the log is full")
        try:
            if not self._has_state:
                self._save_state(self.exported, self._erased)
            while self.last - self._oldest * _PER_FILE >= CAPACITY:
                self._remove_oldest()
            with open(_path(self.last // _PER_FILE), "ab") as file:
                file.write(_line(self.last + 1, text))
        except OSError:
            self._scan()
            raise
        self.last += 1

    def read(self, after: int, limit: int) -> "list[tuple[int, str | None]]":
        """Up to `limit` (number, text) above `after`; the text of a damaged result is None."""
        first = max(after, self._erased, self._oldest * _PER_FILE) + 1
        index = (first - 1) // _PER_FILE
        end = min(first + limit, self.last + 1, (index + 1) * _PER_FILE + 1)
        texts = {
            seq: text
            for seq, text, _ in self._records(index)
            if text is not None and first <= seq < end
        }
        return [(seq, texts.get(seq)) for seq in range(first, end)]

    def mark_exported(self, seq: int) -> None:
        """Allow the results up to `seq` to be overwritten when their room is needed."""
        if seq > self.exported:
            self._save_state(seq, self._erased)

    def drop_oldest(self) -> bool:
        """Give up the oldest file before its room is needed, if all of it was exported."""
        if (self._oldest + 1) * _PER_FILE > self.exported:
            return False
        self._remove_oldest()
        return True

    def skip_to(self, seq: int) -> None:
        """Count the numbers up to `seq` as used."""
        if self.exported == self.last < seq:
            self.erase_all(seq)
        while self.last < seq:
            self.append("")

    def erase(self, chosen: "Callable[[int, bytes], bool]") -> int:
        """Erase the results for which `chosen(number, text)` holds, damaged ones too. How many?"""
        count = 0
        for index in _indices():
            doomed = [
                line
                for seq, text, line in self._records(index)
                if line and text != "" and chosen(seq, text.encode() if text else line)
            ]
            if doomed:
                with open(_DRAFT, "wb") as file:
                    for seq, _, line in self._records(index):
                        if not line:
                            raise OSError("the log cannot be read")
                        file.write(_line(seq, "") if line in doomed else b"\n" + line)
                os.rename(_DRAFT, _path(index))
                count += len(doomed)
        return count

    def erase_all(self, last: int) -> int:
        """Erase every result, and go on after the number `last`. How many were there?"""
        self._save_state(last, last)
        count = 0
        for index in _indices():
            count += sum(text != "" for _, text, _ in self._records(index))
            os.remove(_path(index))
        if "new" in os.listdir(_FOLDER):
            os.remove(_DRAFT)
        self._scan()
        return count

    def _remove_oldest(self) -> None:
        os.remove(_path(self._oldest))
        self._scan()

    def _save_state(self, exported: int, erased: int) -> None:
        if _FOLDER not in os.listdir():
            os.mkdir(_FOLDER)
        with open(_STATE + ".new", "w") as file:
            file.write('{"format":%d,"exported":%d,"erased":%d}' % (FORMAT, exported, erased))
        os.rename(_STATE + ".new", _STATE)
        self.exported, self._erased = exported, erased
        self._has_state = True

    def _scan(self) -> None:
        indices = _indices()
        last = self.exported
        if indices:
            newest = max(indices)
            last = max(last, newest * _PER_FILE)
            for seq, _, _ in self._records(newest):
                last = max(last, min(seq, (newest + 1) * _PER_FILE))
        self.last = last
        self._oldest = min(indices) if indices else last // _PER_FILE

    def _records(self, index: int) -> "Iterator[tuple[int, str | None, bytes]]":
        """The number, the text and the line of each result in a file."""
        seq = index * _PER_FILE
        if self._erased < seq + _PER_FILE:
            seq = max(seq, self._erased)  # the file may begin there
        try:
            with open(_path(index), "rb") as file:
                while line := file.readline(_LONGEST_LINE):
                    line = line.rstrip(b"\n")
                    if line[9:] and line[:9] == _checksum(line[9:]):
                        number, text = line[9:].decode().split(" ", 1)
                        seq = int(number)
                        yield seq, text, line
                    elif line:
                        seq += 1  # damaged, but its number is spent
                        yield seq, None, line
        except OSError:
            # Missing or unreadable. Any of its numbers may have been used.
            yield (index + 1) * _PER_FILE, None, b""
