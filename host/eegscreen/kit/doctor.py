"""Judges what a kit has measured of its own timing, memory and input."""

import math
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from eegscreen import __version__
from eegscreen.boards import BOARDS, DEFAULT_BOARD, Board, boards_with, chip_of_machine
from eegscreen.kit.client import Kit
from eegscreen.kit.messages import Measurements, Status
from eegscreen_device import packing
from eegscreen_device.constants import SFREQ

__all__ = ["Check", "Checkup", "examine", "judge"]

_LATE_A_SECOND = 2  # what a collection each second makes; a session bears 8
# The timer's queue holds 8 ticks, so a pause of up to 31 ms drops none. But the sampler gives up a
# segment once three in a row are half a period late, which takes 9.8 ms, and a collection can
# follow a call of the arithmetic that has held the timer up already.
_COLLECTION_MS = 9
_HEALTHY_COLLECTION_MS = 6
# Bytes of the system's heap. On an emulated ESP32 a pairing's key exchange takes 4,100. The limit
# leaves as much again for a connection and for I2C, which an emulator does not show in full.
_PAIRING_BYTES = 4_100
_SYSTEM_WITH_BLE = 8_000
_SYSTEM_WITHOUT_BLE = 2_000
_SYSTEM_HEALTHY = 12_000
_LOW_BITS = 0b1111
_BATTERY_PERCENT = 20
_SEGMENT_MS = 50  # several times what its instructions should take
_NOISE_COUNTS = 8  # from here on, simulated sessions lose results
_READS = 4  # averaged in each sample
# Half of a supply of 4.6 to 5.2 V, behind the divider, with 5% for the resistors and the ADC.
_IDLE_MV = (1500, 1875)
_BUILT_IN_TOLERANCE = 0.15  # around the level that the profile of a built-in amplifier assumes
_UNCALIBRATED_TOLERANCE = 0.09  # Ref: ESP-IDF. A chip's reference is 1,100 mV, give or take 100.
_WRONG_LEVELS = (
    (
        (0, 300),
        "the amplifier is missing or has no power",
        "Check the Pill's 5 V and ground, and the wire from OUT through R1 to the ADC pin.",
    ),
    (
        (650, 900),
        "the divider's resistors are swapped",
        "Put 1 kΩ between OUT and the ADC pin, and 2.2 kΩ from that pin to ground.",
    ),
    (
        (1050, 1250),
        "the amplifier seems to run on 3.3 V",
        "Move the Pill's VCC to the 5 V pin.",
    ),
    (
        (2150, math.inf),
        "the divider is missing, or R2 is not grounded",
        "Switch off now, since a peak can destroy the pin. Fit 2.2 kΩ from it to ground.",
    ),
)
_SETTLING_BYTES = 2_000  # a kit reckons its room as it starts, and its first requests take this
_OLD_HEAP_NEEDS = (16_000, 420)  # bytes for firmware before 0.3.0 to work, and to keep a second
_OLD_FIRMWARE = "`eegscreen deploy` updates it"


@dataclass(frozen=True, kw_only=True)
class Check:
    """One finding. A check that was not `measured` has not failed, and says why it is unknown."""

    name: str
    passed: bool
    finding: str
    remedy: str | None = None  # of a failure
    measured: bool = True

    @property
    def mark(self) -> str:
        if not self.measured:
            return "?"
        return "pass" if self.passed else "FAIL"


@dataclass(frozen=True, kw_only=True)
class Checkup:
    checks: tuple[Check, ...]
    status: Status
    measured: Measurements

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def to_json(self) -> dict[str, Any]:
        """For a bug report. It holds no passkey, result or participant code."""
        return {
            "passed": self.passed,
            "checks": [asdict(check) for check in self.checks],
            "eegscreen": __version__,
            "measured": asdict(self.measured),
            "status": asdict(self.status) | {"code": None},
        }

    def describe(self) -> str:
        """The text that `doctor` prints."""
        kit = self.measured
        lines = [
            f"{self.status.name}: {kit.machine}, MicroPython {kit.micropython}, "
            f"{kit.clock_hz // 10**6} MHz"
        ]
        for check in self.checks:
            finding = textwrap.wrap(check.finding, 80, break_on_hyphens=False)
            remedy = textwrap.wrap(check.remedy or "", 80, break_on_hyphens=False)
            lines.append(f"{check.mark:<4}  {check.name:<11}  {finding[0]}")
            lines += [" " * 19 + line for line in finding[1:] + remedy]
        return "\n".join([*lines, self.summary()])

    def summary(self) -> str:
        """The checks that failed and those that were not measured, by name."""
        failed = ", ".join(check.name for check in self.checks if not check.passed)
        unknown = ", ".join(check.name for check in self.checks if not check.measured)
        if not (failed or unknown):
            return "All checks passed."
        outcome = f"Failed: {failed}." if failed else "No check failed."
        return f"Not measured: {unknown}. {outcome}" if unknown else outcome


def examine(kit: Kit, *, display: bool = True) -> Checkup:
    """Have `kit` measure itself, which takes about 6 s, and return the checks.

    `display` says whether it should have one. A board with lights needs none.
    """
    measured = kit.measure_itself()
    return judge(measured, kit.status(), display=display)


def judge(measured: Measurements, status: Status, *, display: bool = True) -> Checkup:
    """The checks of a kit's `measured` figures and `status`. `display` is as for `examine`."""
    board = _board_of(measured, status)
    checks = [
        _start(status),
        _ticks(measured, board),
        _collection(measured, status, board),
        _segment(measured, board),
        _heap(measured, status),
        _system_heap(measured, board),
        _idle_level(measured, board),
        _noise(measured, board),
        _adc_bits(measured, board),
        _display(measured, wanted=display and not board.lights),
        _ble(measured, status),
        _battery(measured, status, board),
    ]
    return Checkup(checks=tuple(filter(None, checks)), status=status, measured=measured)


def _board_of(kit: Measurements, status: Status) -> Board:
    """The board that the kit names, or else the plainest one with its chip."""
    if status.board_name in BOARDS:
        return BOARDS[status.board_name]
    chip = chip_of_machine(kit.machine)
    return boards_with(chip)[0] if chip else DEFAULT_BOARD


def _check(name: str, passed: bool, finding: str, remedy: str) -> Check:
    return Check(name=name, passed=passed, finding=finding, remedy=None if passed else remedy)


def _unmeasured(name: str, why: str) -> Check:
    return Check(name=name, passed=True, measured=False, finding=f"not measured: {why}")


def _back_to_stock(board: Board) -> str:
    return (
        f"Flash the stock {board.chip.image_name} image, remove any boot.py of your own, and "
        "deploy again."
    )


def _start(status: Status) -> Check:
    finding = status.fault or f"model {status.model} gives the host's integers"
    remedy = "Mend that, or run `eegscreen deploy` again, and restart the kit."
    return _check("self_test", not status.fault, finding, remedy)


def _ticks(kit: Measurements, board: Board) -> Check:
    passed = not kit.lost and kit.late <= _LATE_A_SECOND * kit.seconds
    finding = (
        f"{kit.late} late and {kit.lost} lost of {kit.seconds * SFREQ}; "
        f"the worst was {kit.worst_us / 1000:.1f} ms late"
    )
    remedy = (
        "Something holds up the timer, and late ticks cost segments. Try the other link, then "
        f"without the display. {_back_to_stock(board)}"
    )
    return _check("ticks", passed, finding, remedy)


def _collection(kit: Measurements, status: Status, board: Board) -> Check:
    ms = kit.collection_us / 1000
    passed = ms <= _COLLECTION_MS
    if passed and status.keep_signals and not status.firmware:
        why = (
            f"{ms:.1f} ms with no signal in memory. With one, this firmware took up to 11 ms on an "
            f"emulated chip, and lost segments; {_OLD_FIRMWARE}"
        )
        return _unmeasured("collection", why)
    limits = f"at most {_COLLECTION_MS}; a healthy kit takes under {_HEALTHY_COLLECTION_MS}"
    remedy = f"A pause this long costs segments, and PSRAM makes it longer. {_back_to_stock(board)}"
    return _check("collection", passed, f"{ms:.1f} ms to collect garbage ({limits})", remedy)


def _segment(kit: Measurements, board: Board) -> Check:
    if kit.segment_us is None:
        return _check("segment", False, "not timed", "Mend the self-test first.")
    ms = kit.segment_us / 1000
    finding = f"{ms:.1f} ms for spectrum, features and forest (at most {_SEGMENT_MS})"
    remedy = f"Deploy a smaller model. {_back_to_stock(board)}"
    return _check("segment", ms <= _SEGMENT_MS, finding, remedy)


def _heap(kit: Measurements, status: Status) -> Check:
    # While another client streams there is no figure without the doctor's own code in it.
    free = status.heap_free or kit.heap_free
    working, per_second = packing.WORKING_HEAP - _SETTLING_BYTES, packing.SECOND_HEAP
    if not status.firmware:
        working, per_second = _OLD_HEAP_NEEDS
    kept = status.seconds * per_second if status.keep_signals else 0
    needed = working + kept
    remedy = "Deploy a smaller model, or with `--no-ble`."
    if kept:
        remedy += " Shorter sessions help too."
    finding = f"{free // 1000} kB free for Python (at least {math.ceil(needed / 1000)})"
    if not status.firmware:
        finding += "; this firmware counts some of the system's heap in"
    return _check("heap", free >= needed, finding, remedy)


def _system_heap(kit: Measurements, board: Board) -> Check:
    if kit.system_heap is None:
        return _unmeasured("system_heap", f"this firmware gives no figure; {_OLD_FIRMWARE}")
    needed = _SYSTEM_WITH_BLE if kit.has_passkey else _SYSTEM_WITHOUT_BLE
    limits = f"at least {needed // 1000}"
    if kit.has_passkey:
        limits += f"; a healthy kit has {_SYSTEM_HEALTHY // 1000}"
    finding = f"{kit.system_heap / 1000:.1f} kB free for the radio and I2C ({limits})"
    remedy = f"Deploy a smaller model, or with `--no-ble`. {_back_to_stock(board)}"
    return _check("system_heap", kit.system_heap >= needed, finding, remedy)


def _idle_level(kit: Measurements, board: Board) -> Check:
    if kit.span > 2000 and kit.clipped > (kit.seconds * SFREQ - kit.lost) / 4:
        remedy = "Join the three electrode leads, and check the wire to the ADC pin."
        if board.amplifier:
            remedy = f"Join the three electrode leads of the channel on GPIO{board.pins.adc_pin}."
        return _check("idle_level", False, "the input swings from rail to rail", remedy)
    low, high = _idle_range(board)
    if kit.idle_mv is None:
        mv = round(board.adc.millivolts(kit.idle_count))
        low, high = low * (1 - _UNCALIBRATED_TOLERANCE), high * (1 + _UNCALIBRATED_TOLERANCE)
        reading = f"about {mv} mV (the chip has no ADC calibration)"
    else:
        mv, reading = kit.idle_mv, f"{kit.idle_mv} mV"
    level = f"{reading}, count {kit.idle_count} ({low:.0f} to {high:.0f} mV)"
    if board.amplifier:
        remedy = "Switch the board on, charge it, and join the three electrode leads."
    else:
        for (start, end), cause, remedy in _WRONG_LEVELS:
            if start <= mv <= end:
                return _check("idle_level", False, f"{level}: {cause}", remedy)
        remedy = "Measure the Pill's VCC (4.6 to 5.2 V) and OUT (half of it), and check R1 and R2."
    return _check("idle_level", low <= mv <= high, level, remedy)


def _idle_range(board: Board) -> tuple[float, float]:
    """The millivolts at the ADC pin of a sound kit with no signal."""
    if not board.amplifier:
        return _IDLE_MV
    from eegscreen.frontend import PROFILES  # only now, as it brings SciPy

    amplifier = PROFILES[board.amplifier]
    mv = amplifier.idle_mv * amplifier.divider
    return mv * (1 - _BUILT_IN_TOLERANCE), mv * (1 + _BUILT_IN_TOLERANCE)


def _noise(kit: Measurements, board: Board) -> Check:
    counts = math.sqrt(kit.read_variance / _READS)
    finding = f"{counts:.1f} counts in a sample (under {_NOISE_COUNTS})"
    remedy = "Put 100 nF from the ADC pin to ground, shorten that wire, and run from a battery."
    if board.amplifier:
        remedy = "Run from the battery, away from chargers, and check it again over BLE."
    return _check("noise", counts < _NOISE_COUNTS, finding, remedy)


def _adc_bits(kit: Measurements, board: Board) -> Check | None:
    if kit.adc_bits is None:
        return None  # firmware this old runs only on a chip that has no such fault
    if kit.adc_bits & _LOW_BITS:
        return Check(name="adc_bits", passed=True, finding="the lowest bits change")
    if not board.adc.clip[0] <= kit.idle_count <= board.adc.clip[1]:
        return _unmeasured("adc_bits", "the input is on a rail")
    chip, finding = board.chip, "the four lowest of 12 bits are always 0"
    if chip.lossy_adc_revisions:
        finding += f", a fault of revisions {chip.lossy_adc_revisions} of the {chip.title}"
    elif not kit.read_variance:
        return _unmeasured("adc_bits", "the input is too still to tell")
    remedy = (
        "No software mends this: use a board with a later chip. In a simulation with 57 real "
        "recordings, it moved the probability by 0.034 on average and by up to 0.151 (0.004 and "
        "0.027 with all bits), and 3 of them gave no result."
    )
    return _check("adc_bits", False, finding, remedy)


def _display(kit: Measurements, *, wanted: bool) -> Check:
    address = kit.display_address
    if not (address or wanted):
        return Check(name="display", passed=True, finding="none, and none is expected")
    finding = f"answers at 0x{address:02X}" if address else "none answers at 0x3C or 0x3D"
    remedy = "Check its 3.3 V, ground, SDA and SCL. For a kit built without one, give --no-display."
    return _check("display", bool(address), finding, remedy)


def _ble(kit: Measurements, status: Status) -> Check:
    if not kit.has_passkey:
        return Check(name="ble", passed=True, finding="off, since the settings have no passkey")
    if not status.ble:
        remedy = (
            "The kit prints the cause as it starts: see it with `mpremote`. Try a stronger supply, "
            "and run `eegscreen deploy` again."
        )
        return _check("ble", False, "the radio did not start", remedy)
    if kit.system_heap is None:
        why = (
            "the radio is on, but on an emulated chip this firmware had too little memory to "
            f"pair; {_OLD_FIRMWARE}"
        )
        return _unmeasured("ble", why)
    can_pair = status.can_pair is not False and kit.system_heap >= _PAIRING_BYTES
    finding = "on, with memory to pair" if can_pair else "on, but too short of memory to pair"
    return _check("ble", can_pair, finding, "Use a cable, or deploy a smaller model.")


def _battery(kit: Measurements, status: Status, board: Board) -> Check | None:
    if not board.battery:
        return None
    mv, percent = kit.battery_mv or status.battery_mv, status.battery_percent
    if mv is None or percent is None:
        return _unmeasured("battery", "the kit finds none")
    finding = f"{mv / 1000:.2f} V, about {percent}% (at least {_BATTERY_PERCENT})"
    remedy = "Charge it, while nobody wears the electrodes."
    return _check("battery", percent >= _BATTERY_PERCENT, finding, remedy)
