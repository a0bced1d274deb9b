"""What has to be said of a layout for its files to be read."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from eegscreen.recordings.tables import Row, Table

Rewrite = Callable[[Table, list[Row]], Table | None]
"""From a table and its first rows, a plain one: a header of names, and numbers below it.
None if, on a closer look, the layout is another."""


@dataclass(frozen=True, kw_only=True)
class Device:
    """The patterns ignore case. Those for columns match a whole name."""

    name: str
    signature: str
    """Searched for in the first rows, each a line of cells with commas only between them.
    A binary file's labels count as such a line."""
    rewrite: Rewrite | None = None
    """For a file that is no plain table."""
    eeg: str | None = None
    """The EEG columns, beside any named for an electrode. None: they are the user's own."""
    time: str | None = None
    counter: str | None = None
    filled_in: str | None = None
    """A column that marks the samples which were lost, and which the software made up."""
    unit: str | None = None
    """Unless the file states one."""
    microvolts: float = 1.0
    """For each unit of the stored values."""
    rate: float | None = None
    """The device's usual one. It settles stamps that are unclear, if they come near it."""
    reference: str | None = None
    alias: Callable[[str], str | None] | None = None
    """Gives another name that --channel takes for a column."""
    note: str | None = None
    rate_advice: str = ""
    """What to add when asking for --rate."""
    raw_advice: str | None = None
    """How to record raw EEG, for an app that can also save a summary in the same layout."""


def plain_table(
    table: Table, names: list[str], rows: Callable[[], Iterable[Row]], rate: float | None = None
) -> Table:
    """`rows` below a header of `names`, with the `rate` stated above it."""

    def all_rows() -> Iterator[Row]:
        if rate:
            yield -1, [f"# rate = {rate}"]
        yield 0, names
        yield from rows()

    return replace(table, rows=all_rows, delimiter="\t")
