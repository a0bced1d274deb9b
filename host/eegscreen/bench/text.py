"""A suite's figures as text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def lines_of(figures: Mapping[str, Any]) -> Iterator[str]:
    """A line for each figure. A list of rows becomes a table, and other lists a line an item."""
    width = max(map(len, figures))
    for name, value in figures.items():
        if not (isinstance(value, list) and value and isinstance(value[0], str | dict)):
            yield f"{name:<{width}}  {value}"
            continue
        yield name
        yield from (
            f"  {line}" for line in (_table(value) if isinstance(value[0], dict) else value)
        )
        yield ""


def _table(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    names = list(rows[0])
    cells = [names, *(["-" if row.get(n) is None else str(row[n]) for n in names] for row in rows)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    for label, *rest in cells:
        yield "  ".join([label.ljust(first), *map(str.rjust, rest, widths)])
