import subprocess
import sys

from eegscreen.progress import parallel_map

KILLED = """
import os, signal
from eegscreen.progress import parallel_map
print(parallel_map(abs, [-1, -2, -3], "", jobs=2), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_results_keep_their_order():
    assert parallel_map(abs, range(0, -20, -1), "") == list(range(20))


def test_workers_end_with_a_killed_parent_and_release_its_output():
    # Left to themselves, idle workers would hold the pipe open for five minutes.
    run = subprocess.run(
        [sys.executable, "-c", KILLED], capture_output=True, text=True, timeout=120
    )
    assert run.stdout == "[1, 2, 3]\n"
