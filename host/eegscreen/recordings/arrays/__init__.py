"""Waveforms saved as arrays by MATLAB or NumPy. Nothing is ever unpickled."""

from eegscreen.recordings.arrays.reader import open_array
from eegscreen.recordings.arrays.variables import SUFFIXES, looks_like_array

__all__ = ["SUFFIXES", "looks_like_array", "open_array"]
