"""Drives the operator's page as a person would, in headless Chromium."""

import os
import re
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


def assert_shows(sheet, expected, *, drivers=True):
    """The numbers that a person reads on `sheet` are those of a result from the command line."""
    title = expected["verdict"].replace("_", " ").capitalize()
    expect(sheet.get_by_role("heading", level=2)).to_have_text(title)
    low, high = expected["uncertain_zone"]
    expect(sheet).to_contain_text(
        f"{expected['probability']:.3f} uncertain from {low:.3f} to {high:.3f}"
    )
    expect(sheet).to_contain_text(f"{expected['model']} · evidence {expected['evidence']}")
    expect(sheet.locator(".clean")).to_have_text(f"{expected['clean_seconds']} s were clean.")
    bands = [f"{name}{int(100 * share + 0.5)}%" for name, share in expected["bands"].items()]
    expect(sheet.locator(".bands li")).to_have_text(bands)
    expect(sheet).to_contain_text("For research only")
    if drivers:
        why = expected["explanation"]
        hz, push = max(
            zip(why["freqs"], why["contributions"], strict=True), key=lambda p: abs(p[1])
        )
        expect(sheet.locator(".drivers")).to_contain_text(
            f"{hz:g} Hz ({push:+.3f})".replace("-", "−")
        )
        expect(sheet).not_to_contain_text("Approximate")


def printed_pages(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def fits_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
