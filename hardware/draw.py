"""Draws wiring.svg and electrodes.svg, with the default board's pins.

Run `python hardware/draw.py [FOLDER]`. Needs schemdraw.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import schemdraw
from schemdraw import elements as elm
from schemdraw.segments import Segment, SegmentCircle, SegmentText

from eegscreen.boards import DEFAULT_BOARD

SERIES_KOHM, SHUNT_KOHM, CAPACITOR_NF = 1.0, 2.2, 100
RED, BLUE, GREEN, ORANGE, GREY = "#c62828", "#1565c0", "#2e7d32", "#e65100", "#757575"

Point = tuple[float, float]


def _text(
    drawing: schemdraw.Drawing, at: Point, text: str, align: str = "center", **style: Any
) -> None:
    _add(drawing, SegmentText(at, text, align=(align, "center"), **style))


def _add(drawing: schemdraw.Drawing, *segments: Segment | SegmentCircle | SegmentText) -> None:
    element = elm.Element().at((0, 0)).theta(0)
    element.segments.extend(segments)
    drawing.add(element)


def _wire(drawing: schemdraw.Drawing, *points: Point, color: str = "black") -> None:
    _add(drawing, Segment(list(points), color=color))


def _module(
    drawing: schemdraw.Drawing, corners: tuple[Point, Point], name: str, pins: Mapping[str, Point]
) -> None:
    """A box with its name at the top, and each pin's name inside the edge that it lies on."""
    (left, bottom), (right, top) = corners
    _wire(drawing, (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))
    _text(drawing, ((left + right) / 2, top - 0.65), name, fontsize=13)
    for pin, (x, y) in pins.items():
        inward = 0.2 if x == left else -0.2
        _text(drawing, (x + inward, y), pin.strip(), "left" if x == left else "right")


def wiring() -> schemdraw.Drawing:
    drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=11, bgcolor="white", margin=0.5)
    pins = DEFAULT_BOARD.pins
    adc, sda, scl = (f"GPIO{pin}" for pin in (pins.adc_pin, pins.sda_pin, pins.scl_pin))

    # Ref: the maker's picture of version 1.0, from the side with the chip, turned so that the
    # electrodes are on the left.
    pill = {"IN-": (3, 3.6), "IN+": (3, 2.2), "REF": (3, 0)}
    pill |= {"VCC": (7, 3.6), "GND": (7, 2.2), "OUT": (7, 0)}
    _module(drawing, ((3, -0.6), (7, 5.8)), "BioAmp\nEXG Pill", pill)
    _text(drawing, (5, 4.35), "seen from the chip's side", fontsize=9, color=GREY)
    leads = {"IN-": "second electrode", "IN+": "forehead electrode", "REF": "bias electrode"}
    for lead, electrode in leads.items():
        y = pill[lead][1]
        _wire(drawing, (2, y), (3, y))
        drawing.add(elm.Dot(open=True).at((2, y)))
        _text(drawing, (1.7, y), electrode, "right")

    board = {"5V (VIN)": (14, 3.6), "GND": (14, 2.2), f"{adc} (VP)": (14, 0), "USB": (19.5, 5)}
    board |= {"3V3": (19.5, 3), scl: (19.5, 2), sda: (19.5, 1), "GND ": (19.5, 0)}
    name = f"{DEFAULT_BOARD.title}\n(find its pins by name)"
    _module(drawing, ((14, -0.6), (19.5, 7.8)), name, board)
    on_board = f"on the board:\nBOOT button GPIO{pins.button_pin}\nLED GPIO{pins.led_pin}"
    _text(drawing, (16.2, 5.6), on_board, fontsize=9, color=GREY)

    _wire(drawing, (7, 3.6), (14, 3.6), color=RED)
    _text(drawing, (10.5, 3.9), "5 V", color=RED)
    _text(drawing, (10.5, 5), "Swapping VCC and GND\ndestroys the Pill.", color=RED)
    _wire(drawing, (7, 2.2), (14, 2.2))
    drawing.add(elm.Resistor().endpoints((7, 0), (9.9, 0)))
    _text(drawing, (8.45, -0.65), f"R1: {SERIES_KOHM:g} kΩ")
    _wire(drawing, (9.9, 0), (14, 0), color=GREEN)
    drawing.add(elm.Resistor().endpoints((9.9, 0), (9.9, 2.2)))
    _text(drawing, (9.5, 1.1), f"R2: {SHUNT_KOHM:g} kΩ", "right")
    drawing.add(elm.Capacitor().endpoints((11.3, 0), (11.3, 2.2)))
    _text(drawing, (11.7, 1.1), f"C1: {CAPACITOR_NF} nF", "left")
    idle = 2.5 * SHUNT_KOHM / (SERIES_KOHM + SHUNT_KOHM)
    _text(drawing, (12, -0.65), f"{idle:.2f} V at rest", color=GREEN)
    for junction in ((9.9, 0), (9.9, 2.2), (11.3, 0), (11.3, 2.2)):
        drawing.add(elm.Dot().at(junction))

    display = {"VCC": (22, 3), "SCL": (22, 2), "SDA": (22, 1), "GND": (22, 0)}
    _module(drawing, ((22, -0.6), (26.5, 4.4)), "SSD1306 (optional)", display)
    for y, color in ((3, ORANGE), (2, BLUE), (1, BLUE), (0, "black")):
        _wire(drawing, (19.5, y), (22, y), color=color)

    _module(
        drawing, ((22, 4.7), (26.5, 7.8)), "USB power bank\n(not charging)", {"5 V out": (22, 5.3)}
    )
    _wire(drawing, (19.5, 5), (20.75, 5), (20.75, 5.3), (22, 5.3), color=RED)
    warning = (
        "Battery only. Nothing on the mains may be connected\nwhile the electrodes are on a person."
    )
    _text(drawing, (5.5, 7.2), warning, fontsize=14, color=RED)
    return drawing


def _head(drawing: schemdraw.Drawing, x: float, channel: str, leads: dict[str, Point]) -> None:
    """Seen from above with the nose at the top, as the 10-20 system is drawn."""
    _add(drawing, SegmentCircle((x, 0), 2.5, color=GREY))
    _wire(drawing, (x - 0.35, 2.47), (x, 2.95), (x + 0.35, 2.47), color=GREY)
    for side in (-1, 1):
        ear = [(2.47, 0.4), (2.75, 0.45), (2.75, -0.45), (2.47, -0.4)]
        _wire(drawing, *((x + side * dx, y) for dx, y in ear), color=GREY)
    for (lead, (dx, y)), color in zip(leads.items(), (RED, BLUE, GREEN), strict=True):
        _add(drawing, SegmentCircle((x + dx, y), 0.2, color=color, fill=color))
        _text(drawing, (x + dx * (0.7 if y < 0 else 1), y - 0.5 * (y > 0)), lead, color=color)
    _text(drawing, (x, -3.1), channel, fontsize=14)


def electrodes() -> schemdraw.Drawing:
    drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=11, bgcolor="white", margin=0.5)
    fp1, fp2, f7 = (-0.62, 1.9), (0.62, 1.9), (-1.62, 1.18)
    left_mastoid, right_mastoid = (-2.35, -0.85), (2.35, -0.85)
    _head(drawing, 0, "Fp1", {"IN+": fp1, "IN-": left_mastoid, "REF": right_mastoid})
    _head(drawing, 6.5, "Fp1-Fp2", {"IN+": fp1, "IN-": fp2, "REF": right_mastoid})
    _head(drawing, 13, "F7", {"IN+": f7, "IN-": left_mastoid, "REF": right_mastoid})
    return drawing


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    wiring().save(str(folder / "wiring.svg"), transparent=False)
    electrodes().save(str(folder / "electrodes.svg"), transparent=False)
