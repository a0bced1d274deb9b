import pytest

from support.study import Study


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "study")


@pytest.fixture
def four(study):
    """Four good sessions on kit-a, with the codes P001 to P004."""
    study.add_all("P001", "P002", "P003", "P004")
    return study
