import re
from pathlib import Path

import pytest

from eegscreen.frontend import DEFAULT_FRONT_END, PROFILES
from eegscreen_device.settings import DEFAULTS

PICTURE = Path(__file__).parents[1] / "hardware/wiring.svg"


def test_wiring_picture_shows_the_firmwares_default_pins():
    shown = {int(pin) for pin in re.findall(r"GPIO(\d+)", PICTURE.read_text(encoding="utf-8"))}
    assert shown == {pin for key, pin in DEFAULTS.items() if key.endswith("_pin")}


def test_divider_in_the_picture_is_the_modelled_one_and_protects_the_pin():
    resistors = dict(re.findall(r"(R\d): ([\d.]+) k", PICTURE.read_text(encoding="utf-8")))
    series, shunt = float(resistors["R1"]), float(resistors["R2"])
    assert shunt / (series + shunt) == pytest.approx(PROFILES[DEFAULT_FRONT_END].divider)
    assert 5 * shunt / (series + shunt) < 3.6
