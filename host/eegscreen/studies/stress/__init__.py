"""Vos et al.: does acute stress during the recording pass for schizophrenia?"""

from eegscreen.studies.stress.study import run

__all__ = ["run"]
