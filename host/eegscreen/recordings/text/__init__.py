"""Recordings saved as tables: OpenBCI, muse-lsl, Chords and spreadsheets."""

from eegscreen.recordings.text.reader import open_table

__all__ = ["open_table"]
