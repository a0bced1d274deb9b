"""The earlier releases, taken from the history, and a way to run their code."""

import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

# The second also called itself 0.1.0. It is 0.2.0 here and in the manual.
FIRST, SECOND = "0.1.0", "0.2.0"
RELEASES = {
    FIRST: "7a19f718d83245f282db21103089ab41258ad471",
    SECOND: "7280412c6cebcab6a976f2d4c210792863516b96",
}
ROOT = Path(__file__).parents[2]
SOURCES = ("host", "codegen", "device")


def unpack(folder, version):
    """Puts the release's tree in the folder. LookupError if git cannot give it."""
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASES[version]], cwd=ROOT, capture_output=True
        )
    except FileNotFoundError:
        raise LookupError("git is not installed") from None
    if archive.returncode:
        raise LookupError(archive.stderr.decode().strip())
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        tar.extractall(folder)
    return folder


def python(tree, *args, **options):
    """Runs Python with the three packages of that tree in place of ours, and gives its output."""
    path = os.pathsep.join(str(tree / source) for source in SOURCES)
    done = subprocess.run(
        [sys.executable, *map(str, args)],
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
