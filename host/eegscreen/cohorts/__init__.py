"""Lists the recordings of a cohort, with the person and the label of each."""

from eegscreen.cohorts.loading import load_cohort
from eegscreen.cohorts.types import Cohort, CohortOptions, Entry

__all__ = ["Cohort", "CohortOptions", "Entry", "load_cohort"]
