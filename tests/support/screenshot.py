"""Draws docs/images/web.png: both pages, with virtual kits and synthetic recordings.

PYTHONPATH=tests python -m support.screenshot docs/images/web.png
"""

import io
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from eegscreen.model import load_model
from eegscreen.synthetic import synthetic_eeg, write_edf
from eegscreen.web import write_phone_page
from eegscreen.web.server import serving
from support import page as pages
from support.board import fast_kit
from support.study_folders import add_session, give_sheet
from support.web_bluetooth import PASSKEY, connected

_WIDTH, _MARGIN = 880, 20
_GROUND = "#f2f5f5"


def operators_page(browser, model):
    with serving(model) as url:
        page = browser.new_page(viewport={"width": _WIDTH, "height": 1400})
        page.goto(url)
        pages.connect_virtual(page, speed="4")
        pages.start_session(page, "DEMO-1")
        page.wait_for_function("() => document.querySelector('progress').value > 0.4")
        expect(page.locator("#contact")).to_contain_text("Good contact")
        page.mouse.move(0, 0)
        return page.screenshot(), pages.result(page).screenshot()


def study_tab(browser, model, folder):
    """The overview of 24 made-up people, and the first seconds of a session with blinks."""
    rng, rows = np.random.default_rng(0), []
    folder.mkdir()
    for seq in range(1, 25):
        patient = bool(rng.integers(2))
        data = synthetic_eeg(rng, patient=patient, seconds=20 if seq < 24 else 30)
        for second in (3, 14, 16) if seq == 24 else ():
            data[second * 256 + 60 :][:100] += 300 * np.hanning(100)
        kit = "kit-a" if seq % 3 else "kit-b"
        add_session(folder, seq, f"P{seq:03}", data=data * (seq != 5), kit=kit, day=seq // 4)
        facts = {"age": rng.integers(20, 60), "sex": rng.choice(["F", "M"])}
        rows.append({"code": f"P{seq:03}", "label": "patient" if patient else "control", **facts})
    give_sheet(folder, rows[:20])
    with serving(model, out=folder) as url:
        page = browser.new_page(viewport={"width": _WIDTH, "height": 1400})
        page.goto(f"{url}#study")
        page.get_by_label("Aim per group").fill("20")
        pages.button(page, "Refresh").click()
        page.get_by_role("region", name="Progress").wait_for()
        top = page.locator("#overview").bounding_box()
        days = page.get_by_role("region", name="People by day").bounding_box()
        overview = page.screenshot(clip=top | {"height": days["y"] + days["height"] - top["y"]})
        pages.button(page, "kit-b #24").click()
        return overview, page.locator("#viewer").screenshot()


def phone_page(browser, model, folder):
    write_phone_page(folder / "site")
    signal = write_edf(folder / "a.edf", synthetic_eeg(np.random.default_rng(0), patient=False))
    settings = {"passkey": PASSKEY, "name": "kit-a", "blind": True, "keep_signals": True}
    phone = browser.new_page(**pages.PHONE)
    with (
        pages.static_host(folder / "site") as site,
        connected(phone, site, fast_kit(signal, model, speed=10, settings=settings)),
    ):
        pages.start_session(phone, "DEMO-2")
        pages.result(phone)
        expect(phone.locator("#contact")).to_contain_text("Good contact")
        return phone.screenshot(full_page=True)


def main(out):
    path = pages.find_chromium() or sys.exit("Put Chromium on PATH, or in EEGSCREEN_CHROMIUM.")
    model = load_model(None)
    with pages.chromium(path) as browser, tempfile.TemporaryDirectory() as folder:
        shots = (*operators_page(browser, model), phone_page(browser, model, Path(folder)))
        shots += study_tab(browser, model, Path(folder) / "study")
    live, sheet, phone, overview, viewer = (Image.open(io.BytesIO(shot)) for shot in shots)
    second, below = live.width + _MARGIN, sheet.height + 2 * _MARGIN
    width = second + sheet.width + _MARGIN + phone.width
    picture = Image.new("RGB", (width, below + overview.height + _MARGIN), _GROUND)
    picture.paste(live.crop((0, 0, live.width, below)))
    picture.paste(sheet, (second, _MARGIN))
    picture.paste(phone, (width - phone.width, 0))
    picture.paste(overview, (_MARGIN, below))
    picture.paste(viewer, (second, below))
    picture.save(out, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
