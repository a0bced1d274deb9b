"""The firmware's arithmetic in vectorised NumPy: the same integers, many segments at once."""

from eegscreen.twin.features import FeatureSpec, epoch_spectra, extract
from eegscreen.twin.gate import Segments, analyse
from eegscreen.twin.session import Clean, gather, outcome

__all__ = [
    "Clean",
    "FeatureSpec",
    "Segments",
    "analyse",
    "epoch_spectra",
    "extract",
    "gather",
    "outcome",
]
