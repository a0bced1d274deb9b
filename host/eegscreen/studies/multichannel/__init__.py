"""BC, Raymond and Santhosh: 264 features of 16 channels, cross-validated over people."""

from eegscreen.studies.multichannel.study import run
from eegscreen.studies.multichannel.timing import benchmark

__all__ = ["benchmark", "run"]
