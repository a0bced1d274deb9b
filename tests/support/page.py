"""Drives the pages as a person would, in headless Chromium."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect, sync_playwright

from eegscreen.results import ADVICE, DEMO

PATIENCE_MS = 90_000  # spent only when something is wrong
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
_UNWANTED = (
    # The address bar's own pages, which would cost each test more than most of them take.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "SpareRendererForSitePerProcess"),
    # This list takes the place of Playwright's.
    *("MediaRouter", "OptimizationHints", "NetworkTimeServiceQuerying", "PaintHolding"),
)
_FLAGS = [
    f"--disable-features={','.join(_UNWANTED)}",
    "--enable-features=WebBluetooth",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-software-rasterizer",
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


@contextmanager
def watched_page(browser, url, **options):
    """Fails if the page throws, breaks its own policy or reaches beyond `url`."""
    problems = []
    with browser.new_context(**options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda sent: url not in sent.url and problems.append(sent.url))
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda log: "Security Policy" in log.text and problems.append(log.text))
        yield page
    assert not problems


class _Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def static_host(folder):
    """The address of a web server for plain files. A browser trusts loopback as it does HTTPS."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Files, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def wait_until(page, condition):
    """As a kit's own, but the page and its bridge are served meanwhile."""
    for _ in range(PATIENCE_MS // 50):
        if condition():
            return
        page.wait_for_timeout(50)
    raise TimeoutError("Still waiting.")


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


def give_sheet(page, text, *, keep=""):
    """Collects with this CSV as the sheet, or only applies it if no kit is connected."""
    open_tab(page, "Collect")
    sheet = {"name": "<b>ours</b>.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("Sheet of labels").set_input_files(sheet)
    page.get_by_label("Further columns to keep").fill(keep)
    page.locator("#collect .primary").click()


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
    clean = f"{expected['clean_seconds']} of {expected['total_seconds']} s clean"
    expect(sheet.locator(".clean")).to_contain_text(clean)
    bands = [f"{name}{int(100 * share + 0.5)}%" for name, share in expected["bands"].items()]
    expect(sheet.locator(".bands li")).to_have_text(bands)
    expect(sheet).to_contain_text("For research only")
    assert (DEMO in sheet.locator(".notes li").all_inner_texts()) == expected["demo"]
    for warning in expected["warnings"]:
        expect(sheet.locator(".next")).to_contain_text(ADVICE[warning].happened)
    if drivers:
        why = expected["explanation"]
        hz, push = max(
            zip(why["freqs"], why["contributions"], strict=True), key=lambda p: abs(p[1])
        )
        expect(sheet.locator(".drivers")).to_contain_text(
            f"{hz:g} Hz ({push:+.3f})".replace("-", "−")
        )
        expect(sheet).not_to_contain_text("Approximate")


def export(page, name):
    with page.expect_download() as download:
        button(page, name).click()
    return download.value.path().read_text()


def answer(page, name, *, yes):
    """Presses a button that asks first, and returns its question."""
    asked = []

    def reply(dialog):
        asked.append(dialog.message)
        dialog.accept() if yes else dialog.dismiss()

    page.once("dialog", reply)
    button(page, name).click()
    wait_until(page, lambda: asked)
    return asked[0]


def erase(page, code, *, yes=True):
    """Returns the question that the page asked."""
    if not page.get_by_label("Code or number to erase").is_visible():
        page.get_by_text("Erase a participant").click()
    page.get_by_label("Code or number to erase").fill(code)
    return answer(page, "Erase", yes=yes)


def printed_pages(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def fits_width(page):
    return page.evaluate(
        "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
    )
