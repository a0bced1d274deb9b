"""Five published methods, each under its paper's protocol and split by person."""

from eegscreen.studies.options import StudyOptions
from eegscreen.studies.registry import STUDY_NAMES
from eegscreen.studies.result import StudyResult
from eegscreen.studies.runner import run_study

__all__ = ["STUDY_NAMES", "StudyOptions", "StudyResult", "run_study"]
