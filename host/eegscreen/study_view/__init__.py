"""What the overview and the export both take from a study's books. It stores nothing."""

from eegscreen.study_view.differences import drift
from eegscreen.study_view.people import (
    Person,
    StudyView,
    day_of,
    front_end_of,
    read_study_signal,
    view_study,
)

__all__ = [
    "Person",
    "StudyView",
    "day_of",
    "drift",
    "front_end_of",
    "read_study_signal",
    "view_study",
]
