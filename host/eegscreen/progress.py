"""Progress bars on standard error, shown only on a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import track as rich_track

T = TypeVar("T")


def track(items: Iterable[T], description: str, *, total: int | None = None) -> Iterator[T]:
    """Yield `items` while a bar shows how far along they are."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield from items
        return
    yield from rich_track(items, description, total=total, console=console, transient=True)


def parallel_map(
    function: Callable[[Any], T], items: Sequence[Any], description: str, *, jobs: int = -1
) -> list[T]:
    """`function` of each item, in order, on `jobs` processes (-1: all cores), with a bar."""
    from joblib import Parallel, delayed

    run = Parallel(n_jobs=jobs if len(items) > 1 else 1, return_as="generator")
    results = run(delayed(function)(item) for item in items)
    return list(track(results, description, total=len(items)))
