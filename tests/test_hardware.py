import re
from dataclasses import astuple
from pathlib import Path

import pytest

from eegscreen.boards import BOARDS, DEFAULT_BOARD
from eegscreen.frontend import DEFAULT_FRONT_END, PROFILES

PICTURE = Path(__file__).parents[1] / "hardware/wiring.svg"
PAGE = PICTURE.with_name("README.md")


def test_wiring_picture_shows_the_firmwares_default_pins():
    shown = {int(pin) for pin in re.findall(r"GPIO(\d+)", PICTURE.read_text(encoding="utf-8"))}
    assert shown == set(astuple(DEFAULT_BOARD.pins))


def test_wiring_picture_has_the_pills_pins_in_the_order_of_the_board():
    svg = PICTURE.read_text(encoding="utf-8")
    labels = re.findall(r'<text x="([-\d.]+)" y="([-\d.]+)"[^>]*><tspan[^>]*>([^<]+)<', svg)
    downwards = sorted(labels, key=lambda label: float(label[1]))
    for side in (["VCC", "GND", "OUT"], ["IN-", "IN+", "REF"]):
        (edge,) = (x for x, _, text in labels if text == side[-1])
        assert [text for x, _, text in downwards if x == edge] == side


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_page_has_each_boards_pins_and_adc(board):
    (row,) = re.findall(rf"(?m)^\| `{board.name}` \| (.*) \|$", PAGE.read_text(encoding="utf-8"))
    *pins, others, line, limit = row.split(" | ")
    assert pins == [str(pin).lower() for pin in astuple(board.pins)]
    assert others == f"{board.adc_pins[0]} to {board.adc_pins[-1]}"
    offset = f"{board.adc.offset_mv} + " if board.adc.offset_mv else ""
    assert line.startswith(f"{offset}{board.adc.uv_per_count / 1000} ")
    limit_mv = int(re.sub(r"\D", "", limit))
    assert limit_mv == pytest.approx(board.adc.millivolts(board.adc.clip[1]), abs=2)


def test_divider_in_the_picture_is_the_modelled_one_and_protects_the_pin():
    resistors = dict(re.findall(r"(R\d): ([\d.]+) k", PICTURE.read_text(encoding="utf-8")))
    series, shunt = float(resistors["R1"]), float(resistors["R2"])
    assert shunt / (series + shunt) == pytest.approx(PROFILES[DEFAULT_FRONT_END].divider)
    assert 5 * shunt / (series + shunt) < 3.6
