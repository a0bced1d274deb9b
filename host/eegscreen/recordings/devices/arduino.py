"""What a sketch prints for Arduino's serial plotter, or what the serial monitor shows of it.

The plotter takes `name:value` parts with a space, a tab or a comma between them; `name=value`
is read too. The monitor can put its own clock in front of each line: `10:00:00.047 -> 512`.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from eegscreen.recordings.devices.description import plain_table
from eegscreen.recordings.tables import Row, Table, clean, is_comment, open_text
from eegscreen.recordings.text.header import stated_rate

_STAMP = r"\d\d?:\d\d:\d\d[.:]\d{3}"
_NUMBER = r"-?\d+(?:\.\d+)?"
_NAME = r"[^\W\d][^:=,;\n]{0,30}"
# Twenty such lines in a row are no list of settings above a table.
SIGNATURE = rf"(?:^(?:{_STAMP}[ ,]->|>?{_NAME}[:=][ ,]?{_NUMBER}).*\n){{20}}"
_LINE = re.compile(rf"(?:({_STAMP}) ->)?[ >]*(.*)")
_PART = re.compile(rf"(?:({_NAME})[:=] ?)?({_NUMBER})(?:[ ,;]+|$)")
# Such as state:idle, or an OK at the line's end.
_WORD_PART = re.compile(r"(?<!\w)[^\W\d]\w*[:=] ?[^\W\d]+(?:[ ,;]+|$)|(?<=\d)[ ,;]+[^\W\d]+$")
_LINES_JUDGED = 600


def named_columns(table: Table, head: list[Row]) -> Table | None:
    if table.delimiter is None:
        return None
    first = list(islice(_lines(table), _LINES_JUDGED))
    # A board's start-up messages hold such pairs too, but not line after line.
    seen = Counter(name for _, _, parts in first for name in parts or ())
    names = [name for name, count in seen.items() if count > max(5, len(first) / 20)]
    start = next((n for n, _, parts in first if parts and parts.keys() <= set(names)), None)
    if start is None or max(seen.values()) < len(first) / 10:
        return None
    timed = 2 * sum(bool(stamp) for _, stamp, _ in first) > len(first)

    def rows() -> Iterator[Row]:
        for number, stamp, parts in _lines(table):
            if number >= start and (parts is None or parts.keys() & names):
                values = [parts.get(name, "") if parts else "nan" for name in names]
                yield number, [stamp or "nan", *values] if timed else values

    rate = stated_rate([" ".join(cells) for n, cells in head if n < start])
    return plain_table(table, ["time", *names] if timed else names, rows, rate)


def _lines(table: Table) -> Iterator[tuple[int, str, dict[str, str] | None]]:
    """Each line's stamp and values by name. None is a garbled sample; a message has no values."""
    with open_text(table.path) as file:
        for number, line in enumerate(file, 1):
            found = _LINE.match(clean(line).replace('"', ""))
            if not found or not found[2] or is_comment(found[2]):
                continue
            stamp, text = re.sub(r":(?=\d{3})", ".", found[1] or ""), found[2]
            if re.search(rf"[:=] ?{_NUMBER}", text):
                text = _WORD_PART.sub("", text)
            pairs = list(_PART.finditer(text))
            parts = {(p[1] or f"Ch{i + 1}").strip(): p[2] for i, p in enumerate(pairs)}
            if sum(len(pair[0]) for pair in pairs) == len(text):
                yield number, stamp, parts
            else:
                yield number, stamp, None if re.search(r"^\S*\d\S*$|[:=].*\d", text) else {}
