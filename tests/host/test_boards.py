"""The boards' descriptions, and what the host derives from them."""

import ast
import json
import re
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

import eegscreen
import eegscreen_device
from eegscreen import twin
from eegscreen.boards import BOARDS, chip_of_machine, get_board
from eegscreen.errors import InputError
from eegscreen.frontend import PROFILES, digitise, front_end_on, get_front_end, save_front_end
from eegscreen.model import REFERENCE_FOLDER, load_model, save_model
from eegscreen.recordings import Signal
from support.signals import eeg

each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)


@each_board
def test_every_part_has_a_pin_of_its_own_that_can_do_its_job(board):
    adc, *outputs = (pin for pin in astuple(board.pins) if pin is not None)
    assert adc in board.adc_pins
    assert set(outputs) <= set(board.output_pins)
    fixed = [*board.high_pins, *(board.battery or ())[:1], *(board.lights or ())[::2]]
    assert len({adc, *outputs, *fixed}) == 1 + len(outputs) + len(fixed)
    assert not set(fixed) & {*board.adc_pins, *board.output_pins}  # no setting can take them


@each_board
def test_the_amplifier_idles_with_room_for_300_microvolts_either_way(board):
    front_end = front_end_on(board)
    low, high = board.adc.clip
    room = min(front_end.idle_count - low, high - front_end.idle_count)
    assert room / front_end.counts_per_uv > 300


@pytest.mark.parametrize(
    ("machine", "chip"),
    [
        ("Generic ESP32 module with ESP32", "esp32"),
        ("Generic ESP32 module with ESP32-D2WD", "esp32"),
        ("TinyPICO with ESP32-PICO-D4", "esp32"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", "esp32s3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", "esp32c3"),
        ("ESP32C6 module with ESP32C6", "esp32c6"),
        ("ESP32-C6 module with ESP32-C6", "esp32c6"),
        ("ESP32-C61 module with ESP32-C61", None),
        ("Generic ESP32S2 module with ESP32S2", None),
        ("Raspberry Pi Pico with RP2040", None),
    ],
)
def test_chips_are_told_apart_by_what_micropython_calls_them(machine, chip):
    assert getattr(chip_of_machine(machine), "esptool_name", None) == chip


def test_a_board_is_found_however_it_is_spelt_and_a_wrong_name_lists_the_right_ones():
    assert get_board("ESP32C3").name == "esp32-c3"
    assert get_board("NPG Lite").name == "npg-lite"
    with pytest.raises(InputError, match="esp32-s3, esp32-c3"):
        get_board("esp32-s2")


@pytest.mark.parametrize(("adc", "clean"), [(None, False), ("esp32", False), ("esp32-c3", True)])
def test_a_kits_counts_are_clipped_where_its_own_adc_clips(adc, clean):
    counts = np.rint(3000 + 2 * eeg(20))
    signal = Signal(data=counts, sfreq=256, channel="Fp1", adc_counts=True, adc=adc)
    digitised = digitise(signal, PROFILES["npg-lite"])  # the model's front end has no say
    assert twin.analyse(digitised.counts, digitised.clip).clean.any() == clean


def test_a_kit_has_its_models_amplifier_only_if_the_board_can():
    pill, npg, c6 = PROFILES["exg-pill-2023"], PROFILES["npg-lite"], BOARDS["esp32-c6"]
    measured = replace(npg, name="bench", gain=1500.0)
    assert front_end_on(c6, pill) == replace(pill, adc="esp32-c6")
    assert front_end_on(c6, measured) == replace(PROFILES["exg-pill"], adc="esp32-c6")
    assert front_end_on(BOARDS["npg-lite"], pill) == npg
    assert front_end_on(BOARDS["npg-lite"], measured) == measured
    assert "pass band" in npg.assumed
    assert front_end_on(c6, pill).assumed
    assert measured.assumed is None


def test_the_adc_is_stored_with_a_profile_or_model_and_changes_no_earlier_id(tmp_path):
    stored = json.loads((REFERENCE_FOLDER / "model.json").read_text(encoding="utf-8"))
    assert load_model().id == stored["id"]
    npg = PROFILES["npg-lite"]
    save_model(replace(load_model(), front_end=npg), tmp_path / "model")
    save_front_end(npg, tmp_path / "npg.json")
    assert load_model(tmp_path / "model").front_end == get_front_end(tmp_path / "npg.json") == npg


# "An ESP32" in a sentence is the family. As a whole string or a name, it is the classic chip.
CHIP_NAME = re.compile(r"^esp32$|esp32[-_ ]?[chps]\d|esp32_generic|npg", re.IGNORECASE)
ALLOWED = {
    "eegscreen/frontend.py": "npg-lite|NPG_LITE",  # an amplifier, named after its board
    "eegscreen/cli/modelling.py": "exg-pill, .*",  # the help lists those amplifiers
    "eegscreen/simulator/board/sim_system.py": "esp32",  # MicroPython's port, on any chip
    "eegscreen/kit/doctor.py": ".* .*",  # sentences that explain a fault found by measuring
}


def chips_named_in(source):
    """In code and in messages. Comments and docstrings may give any chip as their reason."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = {n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings}
    names = {getattr(node, field, None) for node in nodes for field in ("id", "attr", "name")}
    words = texts | (names - {"esp32"})  # a module that MicroPython has on every chip
    return {word for word in words if isinstance(word, str) and CHIP_NAME.search(word)}


@pytest.mark.parametrize(
    "source", ["board.name == 'esp32'", "from boards import ESP32_C3", "f'{x} on an NPG Lite'"]
)
def test_the_search_for_a_chips_name_finds_one(source):
    assert chips_named_in(source)


def test_no_other_code_knows_a_chip_by_name():
    named = {}
    for package in (eegscreen, eegscreen_device):
        folder = Path(package.__file__).parent
        for file in folder.rglob("*.py"):
            name = file.relative_to(folder.parent).as_posix()
            words = chips_named_in(file.read_text(encoding="utf-8"))
            if found := {word for word in words if not re.fullmatch(ALLOWED.get(name, ""), word)}:
                named[name] = found
    assert named.pop("eegscreen/boards.py")
    assert named == {}
