"""A study's folder as EEG-BIDS, in µV, for other tools and other people."""

from eegscreen.bids_export.dataset import Exported, export_bids

__all__ = ["Exported", "export_bids"]
