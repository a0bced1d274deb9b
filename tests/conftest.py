"""Fixtures that all tests share."""

import gc
import json
import os
import pickle
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from support.release import FIRST, unpack

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# Numba comes only with AntroPy, which it compiles for longer than the tests' few calls take.
os.environ.update(NUMBA_DISABLE_JIT="1", MNE_USE_NUMBA="false")
# The tests have a process for each core already. One that gives a number of jobs still gets them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
# The scientific libraries are a million objects, which each full collection would visit.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` is `make(a new folder)`, called by only one of the run's processes."""
    base = tmp_path_factory.getbasetemp()
    base = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "once"
    base.mkdir(exist_ok=True)

    def get(name, make):
        kept = base / f"{name}.pickle"
        with FileLock(base / f"{name}.lock"):
            if not kept.exists():
                (base / name).mkdir(exist_ok=True)
                kept.write_bytes(pickle.dumps(make(base / name)))
            return pickle.loads(kept.read_bytes())

    return get


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings. Where EEGSCREEN_SHARED names it, it must be there."""
    named = os.environ.get("EEGSCREEN_SHARED")
    folder = Path(named) if named else Path(__file__).parents[2] / "shared"
    if (folder / "data").is_dir():
        return folder.resolve()
    if named:
        pytest.fail(f"EEGSCREEN_SHARED is {named}, which has no data folder")
    pytest.skip("no real recordings: set EEGSCREEN_SHARED to a folder with data/ and formats/")


@pytest.fixture(scope="session")
def tree_of(once):
    """`tree_of("0.2.0")` is that release's tree. `support.release.python` runs its code."""

    def get(version):
        try:
            return once(f"release-{version}", lambda folder: unpack(folder, version))
        except LookupError as error:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"no release to compare with ({error}): use a clone with its whole history")

    return get


@pytest.fixture(scope="session")
def release(tree_of):
    """The tree of the first release."""
    return tree_of(FIRST)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["EEGSCREEN_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: `cli("predict", path, "--json").json`."""
    from eegscreen.cli import main

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def manifest(once):
    """A generated cohort of 24 people whose classes differ."""
    from eegscreen.synthetic import write_cohort

    return once("cohort", lambda folder: write_cohort(folder, people=24, seconds=30, seed=1))


@pytest.fixture(scope="session")
def training(manifest, once, _own_cache):
    from eegscreen.cohorts import load_cohort
    from eegscreen.training import TrainOptions, train

    options = TrainOptions(permutations=0, repeats=2, jobs=1)
    return once("training", lambda _: train(load_cohort(manifest), "Fp1", options))


@pytest.fixture(scope="session")
def model(training):
    return training.model


@pytest.fixture(scope="session")
def model_dir(model, tmp_path_factory):
    from eegscreen.model import save_model

    folder = tmp_path_factory.mktemp("model")
    save_model(model, folder)
    return folder


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    """A clean, generated 60 s of Fp1 that is not in the cohort."""
    import numpy as np

    from eegscreen.synthetic import synthetic_eeg, write_edf

    data = synthetic_eeg(np.random.default_rng(7), patient=True)
    return write_edf(tmp_path_factory.mktemp("recording") / "person.edf", data)
