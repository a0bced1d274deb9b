"""Shows what was understood of a recording or a cohort."""

from eegscreen.inspection.cohort import CohortReport, inspect_cohort
from eegscreen.inspection.recording import RecordingReport, inspect_recording

__all__ = ["CohortReport", "RecordingReport", "inspect_cohort", "inspect_recording"]
