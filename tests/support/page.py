"""Drives the operator's page as a person would, in headless Chromium."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 90_000  # spent only when something is wrong
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium():
    """The one that EEGSCREEN_CHROMIUM names, or else the first on PATH, or None."""
    named = os.environ.get("EEGSCREEN_CHROMIUM")
    return next(filter(None, map(shutil.which, [named] if named else _NAMES)), None)


@contextmanager
def chromium(path):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        yield browser
        browser.close()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def open_tab(page, name):
    page.get_by_role("link", name=name).click()


def connect_virtual(page, files=None, speed="15"):
    page.get_by_role("radio", name="Virtual kit").check()
    if files:
        page.get_by_label("Recording to play").set_input_files(files)
    page.get_by_label("Speed").select_option(speed)
    button(page, "Connect").click()


def connect_port(page, port):
    page.get_by_label("Port").fill(port)
    button(page, "Connect").click()
    expect(page.locator("#link-state")).to_have_text("Kit connected")


def start_session(page, code):
    page.get_by_label("Participant code").fill(code)
    button(page, "Start").click()


def upload(page, files):
    open_tab(page, "Upload")
    page.get_by_label("Recordings of one person").set_input_files(files)
    button(page, "Score").click()


def result(page):
    """The result that is on show, once there is one."""
    sheet = page.get_by_role("article", name="Result")
    expect(sheet).to_be_visible()
    return sheet
