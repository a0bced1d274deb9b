"""Where `collect` was first released. It is now `eegscreen.books.collect`."""

from eegscreen.books import Collection, collect

__all__ = ["Collection", "collect"]
