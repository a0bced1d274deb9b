"""A server with the small synthetic model, and a browser on it."""

import os
import tempfile

import bleak
import httpx
import pytest
from serial.tools import list_ports

from eegscreen.web.server import serving
from support.page import PATIENCE_MS, chromium, find_chromium


@pytest.fixture(autouse=True)
def _no_real_hardware(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setattr(bleak, "BleakScanner", None)


@pytest.fixture
def url(model):
    with serving(model) as address:
        yield address


@pytest.fixture
def api(url):
    with httpx.Client(base_url=f"{url}api", timeout=PATIENCE_MS / 1000, trust_env=False) as client:
        yield client


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where the server's temporary files go."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop, which others need
def browser():
    path = find_chromium()
    if not path:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("no Chromium: put one on PATH, or name it in EEGSCREEN_CHROMIUM")
    with chromium(path) as running:
        yield running


@pytest.fixture
def page(browser, url):
    """Any test fails if the page throws, breaks its own policy or reaches beyond its server."""
    problems = []
    page = browser.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: "Security Policy" in line.text and problems.append(line.text))
    page.on("request", lambda sent: url not in sent.url and problems.append(sent.url))
    page.goto(url)
    page.get_by_role("button", name="Connect").wait_for()
    yield page
    page.close()
    assert not problems


@pytest.fixture
def predict(cli, model_dir):
    """What the command line says of the same files."""
    return lambda *args: cli("predict", *args, "--model", model_dir, "--explain", "--json").json
