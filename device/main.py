"""Starts the kit."""

import os
import sys

# `deploy` swaps folders with two renames. After a power cut between them only the old one is there.
_name = "eegscreen" if "eegscreen" in os.listdir("/lib") else "eegscreen.old"
sys.path.insert(0, "/lib/" + _name)

from eegscreen_device import app  # noqa: E402

app.run()
