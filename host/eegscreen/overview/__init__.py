"""Where a study stands, and what each session's signal looks like. Nothing here holds a score."""

from eegscreen.overview.summary import overview
from eegscreen.overview.text import describe
from eegscreen.overview.trace import session_trace

__all__ = ["describe", "overview", "session_trace"]
