"""EEGSCREEN_UPDATE_IMAGES=1 makes the first test write the pictures in the docs."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from eegscreen.results import REASONS
from eegscreen.simulator.oled import Oled
from support.firmware import needs_micropython, on_board, read_oled

pytestmark = needs_micropython
DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def screens():
    drawn = on_board("screens", *REASONS)
    for screen in drawn.values():
        oled = Oled()
        for write in screen["writes"]:
            oled.write(0, bytes.fromhex(write))
        screen["pixels"] = oled.pixels
    return drawn


def test_the_docs_show_each_screen_as_the_firmware_draws_it(screens):
    for name, screen in screens.items():
        picture = np.pad(screen["pixels"], 4).repeat(2, axis=0).repeat(2, axis=1)
        path = DOCS / "images" / f"oled-{name}.png"
        if os.environ.get("EEGSCREEN_UPDATE_IMAGES"):
            Image.fromarray(picture).save(path, optimize=True)
        with Image.open(path) as shown:
            assert np.array_equal(np.array(shown), picture), f"{path} is out of date"
    page = (DOCS / "kit.md").read_text()
    assert [name for name in screens if f"images/oled-{name}.png" not in page] == []


def test_no_text_is_cut_off_or_drawn_over(screens):
    for name, screen in screens.items():
        title, *lines, footer = read_oled(screen["pixels"])
        assert title == screen["title"]
        for wanted, line in zip(screen["text"].split("\n"), lines, strict=False):
            counted = wanted.startswith("    /")  # `Panel.count` fills those four places
            assert line[4 * counted :] == wanted[4 * counted :].rstrip() or not wanted, name
        assert screen["text"].count("\n") < len(lines)
        assert footer == ("DEMO model only" if name == "demo" else "Research only")


def test_each_state_has_an_led_pattern_of_its_own(screens):
    same_as_another = {r.replace("_", "-") for r in REASONS} - {"flat"}
    same_as_another |= {"cancelled", "partly-flat"}
    same_as_another |= {"ready-to-keep", "weak-alpha", "hum", "blind-poor", "battery-low"}
    patterns = [screen["led"] for name, screen in screens.items() if name not in same_as_another]
    assert len(set(patterns)) == len(patterns) == 15


def test_no_i2c_write_takes_a_millisecond(screens):
    longest = max(len(write) // 2 for screen in screens.values() for write in screen["writes"])
    assert (longest + 1) * 9 / 400_000 < 0.001


def test_the_count_and_the_bar_show_the_seconds_that_have_passed(screens):
    pixels = screens["measure"]["pixels"]
    assert read_oled(pixels)[3] == "  24/60 s #12"
    assert pixels[42].sum() == 128 * 24 // 60 + 1  # and the bar's far end
