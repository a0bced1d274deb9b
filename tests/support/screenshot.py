"""Draws docs/images/web.png: a session on the virtual kit, which plays a synthetic recording.

PYTHONPATH=tests python -m support.screenshot docs/images/web.png
"""

import io
import sys

from PIL import Image
from playwright.sync_api import expect

from eegscreen.model import load_model
from eegscreen.web.server import serving
from support.page import chromium, connect_virtual, find_chromium, result, start_session

_WIDTH, _MARGIN = 880, 20
_GROUND = "#f2f5f5"


def main(out):
    path = find_chromium() or sys.exit("No Chromium: put one on PATH, or in EEGSCREEN_CHROMIUM.")
    with serving(load_model(None)) as url, chromium(path) as browser:
        page = browser.new_page(viewport={"width": _WIDTH, "height": 1400})
        page.goto(url)
        connect_virtual(page, speed="4")
        start_session(page, "DEMO-1")
        page.wait_for_function("() => document.querySelector('progress').value > 0.4")
        expect(page.locator("#contact")).to_contain_text("Good contact")
        page.mouse.move(0, 0)
        live = Image.open(io.BytesIO(page.screenshot()))
        sheet = Image.open(io.BytesIO(result(page).screenshot()))
    size = live.width + sheet.width + 2 * _MARGIN, sheet.height + 2 * _MARGIN
    picture = Image.new("RGB", size, _GROUND)
    picture.paste(live)
    picture.paste(sheet, (live.width + _MARGIN, _MARGIN))
    picture.save(out, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
