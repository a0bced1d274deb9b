"""Some laptops have no wheel of mpy-cross or esptool."""

import subprocess
import sys

WITHOUT_THEM = """
import sys
sys.modules["mpy_cross"] = sys.modules["esptool"] = None
import eegscreen.cli, eegscreen.deploy, eegscreen.kit, eegscreen.scoring, eegscreen.training
from eegscreen.model import firmware_source, load_model
firmware_source(load_model(), native=True)
eegscreen.cli.main()
"""


def test_only_compiling_needs_mpy_cross_and_it_says_how_to_get_it(tmp_path):
    command = [sys.executable, "-c", WITHOUT_THEM, "build", "--out", tmp_path / "bundle"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, "pip install mpy-cross" in run.stderr) == (2, True), run.stderr
    assert not list(tmp_path.iterdir())
