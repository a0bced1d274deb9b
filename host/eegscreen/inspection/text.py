"""The readable form of a report."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence

_MOST_LISTED = 70
_INDENT = 12


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more or "none"


def facts(rows: Mapping[str, str | None], notes: Iterable[str]) -> str:
    """Two aligned columns. A row with no value is left out."""
    return "\n".join(
        textwrap.fill(
            value,
            width=100,
            initial_indent=name.ljust(_INDENT),
            subsequent_indent=" " * _INDENT,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for name, value in (*rows.items(), *(("Note", note) for note in notes))
        if value
    )
