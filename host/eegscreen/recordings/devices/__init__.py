"""Tables that a device's own software saved, known by their signatures and read as described."""

from eegscreen.recordings.devices.catalogue import DEVICES
from eegscreen.recordings.devices.channels import as_described
from eegscreen.recordings.devices.reader import open_text_recording

__all__ = ["DEVICES", "as_described", "open_text_recording"]
