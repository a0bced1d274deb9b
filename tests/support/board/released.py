"""A virtual kit that runs the bundle of an earlier release, as that release built it."""

import hashlib
import zipfile
from functools import cache
from pathlib import Path

from eegscreen.model import load_model
from support import release as history
from support.board import fast_kit
from support.samples import RELEASED


@cache
def released_model():
    return load_model(RELEASED / "model-1")


def released_bundle():
    """Each file by its path on the board."""
    with zipfile.ZipFile(RELEASED / "0.1.0" / "bundle.zip") as archive:
        names = [name for name in archive.namelist() if not name.endswith(("/", "package.json"))]
        return {name: archive.read(name) for name in names}


def released_kit(release, source, **options):
    """The first release. `release` is the fixture."""
    return kit_of(release, released_bundle(), source, **options)


def build_second_release(folder):
    """Its tree, and the bundle that it builds for the same model. Meant for the fixture `once`."""
    tree = history.unpack(folder, history.SECOND)
    out = folder / "bundle"
    history.python(tree, "-m", "eegscreen", "build", "--model", RELEASED / "model-1", "--out", out)
    paths = [path for path in out.rglob("*.*") if path.name != "package.json"]
    return tree, {path.relative_to(out).as_posix(): path.read_bytes() for path in paths}


def kit_of(tree, bundle, source, *, files=None, **options):
    """The board runs the tree's source of each module that holds machine code."""
    sources = {
        hashlib.sha256(content).hexdigest(): tree / "device/eegscreen_device" / f"{name.stem}.py"
        for name, content in ((Path(path), content) for path, content in bundle.items())
        if name.parent.name == "eegscreen_device" and content[2] >> 2
    }
    files = {} if options.get("flash") else bundle | (files or {})
    return fast_kit(source, released_model(), blank=True, files=files, sources=sources, **options)
