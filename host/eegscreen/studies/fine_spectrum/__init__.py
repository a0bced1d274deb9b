"""Buettner, Beil, Scholtz and Djemai: a forest on 0.5 Hz bands of the mean of all channels."""

from eegscreen.studies.fine_spectrum.study import run

__all__ = ["run"]
