"""The boards that a kit can be built on. No other code knows a chip by name.

To add a board, describe it here and list it in `BOARDS`; an amplifier that is built in also needs
a profile in `frontend.PROFILES`. Every figure is read from the source named beside it; none was
measured on a physical board. "The port" is MicroPython's `ports/esp32`.
"""

import re
from dataclasses import dataclass, replace
from typing import Literal

from eegscreen.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Adc:
    """A chip's 12-bit ADC at 11 dB: a typical line, and the counts between which it holds."""

    name: str  # recordings store it, so it never changes
    offset_mv: int  # at count 0
    uv_per_count: int
    clip: tuple[int, int]  # a count outside these is as wrong as one on a rail

    def millivolts(self, count: float) -> float:
        """The voltage at the pin."""
        return self.offset_mv + count * self.uv_per_count / 1000

    def count(self, millivolts: float) -> float:
        """What a voltage at the pin reads as, before rounding and clipping."""
        return (millivolts - self.offset_mv) * 1000 / self.uv_per_count


@dataclass(frozen=True, kw_only=True)
class Memory:
    """How MicroPython finds a chip's RAM divided, in bytes. The virtual board is given the same."""

    first_area: int  # Python's heap at the start
    radio: int  # what BLE takes from the system's heap
    rest: int  # what is then left of that, for Python to grow into
    executable: int = 0  # good for machine code and nothing else


@dataclass(frozen=True, kw_only=True)
class Chip:
    """What is the same on every board with this chip."""

    title: str
    esptool_name: str
    image_id: int  # in the header of a firmware image
    image_offset: int  # where the ROM looks for the bootloader
    image_name: str  # of MicroPython's download
    mcu_name: str  # how `sys.implementation._machine` ends
    march: str  # for mpy-cross
    adc: Adc
    memory: Memory
    timers: int
    timer_starts: int | None = None  # at this start of a timer, the chip's clock stops
    # Any clock is fast enough for a session's work. What decides is that a garbage collection must
    # end within the two late ticks that the sampler allows; at 80 MHz it may not.
    clock_hz: int = 160_000_000
    system_reserve: int = 16_384  # bytes of the system's heap that are kept for the radio
    # Ref: USB_SERIAL_JTAG_EP1_CONF_REG in ESP-IDF. It says whether a write would have to wait.
    usb_register: int | None = None
    lossy_adc_revisions: str | None = None  # those whose ADC loses its four lowest bits

    @property
    def downloads(self) -> str:
        return f"https://micropython.org/download/{self.image_name}/"


@dataclass(frozen=True, kw_only=True)
class Pins:
    """GPIO numbers, under their names in a kit's settings. None: the board has no such part."""

    adc_pin: int
    button_pin: int
    led_pin: int | None
    sda_pin: int | None
    scl_pin: int | None


@dataclass(frozen=True, kw_only=True)
class Board:
    """Everything that the host and the firmware need to know of one board."""

    name: str  # what --board takes
    title: str
    chip: Chip
    usb: Literal["uart", "cdc", "jtag"]  # a bridge chip, TinyUSB, or the chip's Serial/JTAG port
    pins: Pins
    adc_pins: tuple[int, ...]  # on ADC1, because the radio takes ADC2
    output_pins: tuple[int, ...]  # the button needs one too, for its pull-up
    high_pins: tuple[int, ...] = ()  # driven high at the start
    button: str = "BOOT"  # as printed on the board
    reset: str = "RST"
    amplifier: str | None = None  # the profile of one that is built in; None: a Pill is wired on
    battery: tuple[int, int] | None = None  # the pin, and the battery's voltage over the pin's
    lights: tuple[int, int, int] | None = None  # the NeoPixels' pin and number, the buzzer's pin

    @property
    def adc(self) -> Adc:
        return self.chip.adc

    @property
    def march(self) -> str:
        return self.chip.march


_KB = 1024
# Ref: `first_area` is MICROPY_GC_INITIAL_HEAP_SIZE in the port. The other figures make the virtual
# board agree with an emulated ESP32 and an emulated C3.
_ESP32_MEMORY = Memory(first_area=56 * _KB, radio=52 * _KB, rest=106 * _KB, executable=10_400)
_C3_MEMORY = Memory(first_area=64 * _KB, radio=52 * _KB, rest=98 * _KB)
# The S3 and C6 have 112 kB more RAM than the C3. It is assumed that the system keeps half of that.
_LARGER_MEMORY = replace(_C3_MEMORY, rest=_C3_MEMORY.rest + 56 * _KB)

# Ref: image ids, `esp_chip_id_t` in ESP-IDF. Offsets and names, `board.json` and `mpconfigboard.h`
# under `boards/` in the port. Processors and the kind of USB, its `mpconfigport.h`. Clocks, its
# `modmachine.c`. Timers, MicroPython's quick reference for the ESP32 (its "C4" is the C3).
_ESP32 = Chip(
    title="ESP32",
    esptool_name="esp32",
    image_id=0,
    image_offset=0x1000,
    image_name="ESP32_GENERIC",
    mcu_name="ESP32",
    march="xtensawin",
    # Ref: `adc1_vref_atten_scale` and `_offset` in ESP-IDF, at the usual reference of 1,100 mV.
    # That line holds from 150 to 2,450 mV (ESP-IDF 4.4's manual), and the ADC bends beyond.
    adc=Adc(name="esp32", offset_mv=142, uv_per_count=806, clip=(10, 2865)),
    memory=_ESP32_MEMORY,
    timers=4,
    # Ref: MicroPython issue 19162, fixed in 1.29. Each start adds to an 8-bit count, and when that
    # wraps the timer's group is reset. Only on this chip is the clock in that group.
    timer_starts=254,
)
_ESP32_S3 = Chip(
    title="ESP32-S3",
    esptool_name="esp32s3",
    image_id=9,
    image_offset=0,
    image_name="ESP32_GENERIC_S3",
    mcu_name="ESP32S3",
    march="xtensawin",
    # Ref: ESP-IDF 4.4's manual has full scale at 3,100 mV. Other sources say 2,900, so
    # clipping is taken to begin there.
    adc=Adc(name="esp32-s3", offset_mv=0, uv_per_count=757, clip=(10, 3830)),
    memory=_LARGER_MEMORY,
    timers=4,
)
_ESP32_C3 = Chip(
    title="ESP32-C3",
    esptool_name="esp32c3",
    image_id=5,
    image_offset=0,
    image_name="ESP32_GENERIC_C3",
    mcu_name="ESP32C3",
    march="rv32imc",
    # Ref: ESP-IDF's `esp_efuse_rtc_calib.c` expects count 2,000 at 1,370 mV. The range ends at
    # 2,500 mV (ESP-IDF 4.4's manual).
    adc=Adc(name="esp32-c3", offset_mv=0, uv_per_count=685, clip=(10, 3649)),
    memory=_C3_MEMORY,
    timers=2,
    usb_register=0x6004_3004,
)
_ESP32_C6 = Chip(
    title="ESP32-C6",
    esptool_name="esp32c6",
    image_id=13,
    image_offset=0,
    image_name="ESP32_GENERIC_C6",
    mcu_name="ESP32C6",
    march="rv32imc",
    # Ref: ESP-IDF's `esp_efuse_rtc_calib.c` expects count 2,850 at 2,800 mV. The signal meets the
    # 3.3 V supply before the count meets 4,095, so clipping is taken to begin at 3,200 mV.
    adc=Adc(name="esp32-c6", offset_mv=0, uv_per_count=982, clip=(10, 3258)),
    lossy_adc_revisions="0.0 and 0.1",  # Ref: Espressif's errata, ADC-1477; mended in 0.2
    memory=_LARGER_MEMORY,
    timers=2,
    usb_register=0x6000_F004,
)

# Ref: ADC1's pins, `machine_adc.c` in the port. The pins that exist, its `machine_pin.h`.
# The button is the pin that selects the ROM loader. Espressif's boards with the newer chips have
# an addressable LED only, which the kit does not use. The ADC and I2C pins are our choice.
ESP32 = Board(
    name="esp32",
    title="ESP32-WROOM DevKit",
    chip=_ESP32,
    usb="uart",
    pins=Pins(adc_pin=36, button_pin=0, led_pin=2, sda_pin=21, scl_pin=22),
    adc_pins=tuple(range(32, 40)),
    # GPIO1 and 3 are the serial port and 6 to 11 the flash; 34 and up can only be read.
    output_pins=(0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, 32, 33),
    reset="EN",
)
ESP32_S3 = Board(
    name="esp32-s3",
    title="ESP32-S3 DevKit",
    chip=_ESP32_S3,
    usb="cdc",
    pins=Pins(adc_pin=4, button_pin=0, led_pin=None, sda_pin=8, scl_pin=9),
    adc_pins=tuple(range(1, 11)),
    # GPIO19 and 20 are USB, 26 to 37 flash and PSRAM, and 43 and 44 the serial port.
    output_pins=(*range(19), 21, *range(38, 43), *range(45, 49)),
)
ESP32_C3 = Board(
    name="esp32-c3",
    title="ESP32-C3 DevKit",
    chip=_ESP32_C3,
    usb="jtag",
    pins=Pins(adc_pin=3, button_pin=9, led_pin=None, sda_pin=6, scl_pin=7),
    adc_pins=tuple(range(5)),
    # GPIO11 to 17 are the flash, 18 and 19 USB, and 20 and 21 the serial port.
    output_pins=tuple(range(11)),
)
ESP32_C6 = Board(
    name="esp32-c6",
    title="ESP32-C6 DevKit",
    chip=_ESP32_C6,
    usb="jtag",
    pins=Pins(adc_pin=2, button_pin=9, led_pin=None, sda_pin=22, scl_pin=23),
    adc_pins=tuple(range(7)),
    # GPIO12 and 13 are USB, 16 and 17 the serial port, and 24 to 30 the flash.
    output_pins=(*range(12), 14, 15, *range(18, 24)),
)
# Ref: the pinout in Upside Down Labs' manual, and their NPG-Lite-Arduino-Firmware for the battery
# and I2C (the pinout misprints SDA as 12). The buzzer is on the VibZ add-on. So is a motor that
# shares the LED's pin, GPIO7, and would shake the electrodes: the kit leaves that pin alone.
NPG_LITE = replace(
    ESP32_C6,
    name="npg-lite",
    title="NPG Lite",
    pins=Pins(adc_pin=0, button_pin=9, led_pin=None, sda_pin=22, scl_pin=23),
    adc_pins=tuple(range(6)),  # three channels, and three more on an add-on board
    output_pins=(7, 9, *range(18, 24)),
    # High is reported to give a gain of 1,650, and low 990. Neither source above confirms that.
    high_pins=(14,),
    amplifier="npg-lite",
    battery=(6, 2),
    lights=(15, 6, 8),
)

# Where boards share a chip, the plain one comes first.
BOARDS = {board.name: board for board in (ESP32, ESP32_S3, ESP32_C3, ESP32_C6, NPG_LITE)}
DEFAULT_BOARD = ESP32  # also what a kit or a recording is when it does not say
CHIPS = tuple(dict.fromkeys(board.chip for board in BOARDS.values()))
# `flash` installs MicroPython on these too, though no kit runs there. By the id in an image's
# header: esptool's name and the image's offset.
OTHER_CHIPS = {2: ("esp32s2", 0x1000), 12: ("esp32c2", 0)}
ADCS = {chip.adc.name: chip.adc for chip in CHIPS}


def get_board(board: Board | str | None = None) -> Board:
    """The board of that name, in any case and with or without its hyphen. None is the default."""
    if not isinstance(board, str):
        return board or DEFAULT_BOARD
    for known in BOARDS.values():
        if _plain(known.name) == _plain(board):
            return known
    raise InputError(f'There is no board "{board}". Give --board one of {", ".join(BOARDS)}.')


def get_adc(name: str | None = None) -> Adc:
    """The ADC that a recording or a kit names. One that names none has the default board's."""
    if not name:
        return DEFAULT_BOARD.adc
    if name not in ADCS:
        raise InputError(f'This version does not know the ADC "{name}". Upgrade eegscreen.')
    return ADCS[name]


def chip_of_machine(machine: str) -> Chip | None:
    """The chip that `sys.implementation._machine`, or esptool, names. None if no board has it."""
    # Names gain a hyphen after MicroPython 1.28, and some end in the package: ESP32-C3FH4.
    named = re.findall(r"ESP32(?:-?[CHPS][1-9]\d*)?", machine.upper())
    return next((c for c in CHIPS if named and _plain(c.mcu_name) == _plain(named[-1])), None)


def boards_with(chip: Chip) -> tuple[Board, ...]:
    """The boards that have this chip, the plain one first."""
    return tuple(board for board in BOARDS.values() if board.chip == chip)


def _plain(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).lower()
