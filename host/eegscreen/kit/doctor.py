"""Judges what a kit has measured of its own timing, memory and input."""

import math
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from eegscreen import __version__
from eegscreen.kit.client import Kit
from eegscreen.kit.messages import Measurements, Status
from eegscreen_device import packing
from eegscreen_device.constants import SFREQ

__all__ = ["Check", "Checkup", "examine", "judge"]

_LATE_A_SECOND = 2  # what a collection each second makes; a session bears 8
_COLLECTION_MS = 8  # from 9.8 it can make three ticks late, and a full heap takes longer
_SEGMENT_MS = 50  # several times what its instructions should take
_NOISE_COUNTS = 8  # from here on, simulated sessions lose results
_READS = 4  # averaged in each sample
# Half of a supply of 4.6 to 5.2 V, behind the divider, with 5% for the resistors and the ADC.
_IDLE_MV = (1500, 1875)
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
_STOCK = "Flash the stock ESP32_GENERIC image, remove any boot.py of your own, and deploy again."


@dataclass(frozen=True, kw_only=True)
class Check:
    name: str
    passed: bool
    finding: str
    remedy: str | None = None  # of a failure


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
            "status": asdict(self.status),
        }

    def describe(self) -> str:
        kit = self.measured
        lines = [
            f"{self.status.name}: {kit.machine}, MicroPython {kit.micropython}, "
            f"{kit.clock_hz // 10**6} MHz"
        ]
        for check in self.checks:
            lines.append(f"{'pass' if check.passed else 'FAIL'}  {check.name:<10}  {check.finding}")
            if check.remedy:
                remedy = textwrap.wrap(check.remedy, 72, break_on_hyphens=False)
                lines += [" " * 18 + line for line in remedy]
        failed = ", ".join(check.name for check in self.checks if not check.passed)
        return "\n".join([*lines, f"Failed: {failed}." if failed else "All checks passed."])


def examine(kit: Kit, *, display: bool = True) -> Checkup:
    """Have a kit measure itself, which takes about 6 s. `display`: whether it should have one."""
    measured = kit.measure_itself()
    return judge(measured, kit.status(), display=display)


def judge(measured: Measurements, status: Status, *, display: bool = True) -> Checkup:
    checks = (
        _start(status),
        _ticks(measured),
        _collection(measured),
        _segment(measured),
        _heap(measured, status),
        _idle_level(measured),
        _noise(measured),
        _display(measured, display),
        _ble(measured, status),
    )
    return Checkup(checks=checks, status=status, measured=measured)


def _check(name: str, passed: bool, finding: str, remedy: str) -> Check:
    return Check(name=name, passed=passed, finding=finding, remedy=None if passed else remedy)


def _start(status: Status) -> Check:
    finding = status.fault or f"model {status.model} gives the host's integers"
    remedy = "Mend that, or run `eegscreen deploy` again, and restart the kit."
    return _check("self_test", not status.fault, finding, remedy)


def _ticks(kit: Measurements) -> Check:
    passed = not kit.lost and kit.late <= _LATE_A_SECOND * kit.seconds
    finding = (
        f"{kit.late} late and {kit.lost} lost of {kit.seconds * SFREQ}; "
        f"the worst was {kit.worst_us / 1000:.1f} ms late"
    )
    remedy = (
        "Something holds up the timer, and late ticks cost segments. Try the other link, then "
        f"without the display. {_STOCK}"
    )
    return _check("ticks", passed, finding, remedy)


def _collection(kit: Measurements) -> Check:
    ms = kit.collection_us / 1000
    remedy = f"A garbage collection this slow can cost segments, and PSRAM slows it. {_STOCK}"
    finding = f"{ms:.1f} ms (at most {_COLLECTION_MS})"
    return _check("collection", ms <= _COLLECTION_MS, finding, remedy)


def _segment(kit: Measurements) -> Check:
    if kit.segment_us is None:
        return _check("segment", False, "not timed", "Mend the self-test first.")
    ms = kit.segment_us / 1000
    finding = f"{ms:.1f} ms for spectrum, features and forest (at most {_SEGMENT_MS})"
    return _check("segment", ms <= _SEGMENT_MS, finding, f"Deploy a smaller model. {_STOCK}")


def _heap(kit: Measurements, status: Status) -> Check:
    # While another client streams there is no figure without the doctor's own code in it.
    free = status.heap_free or kit.heap_free
    kept = status.seconds * packing.SECOND_HEAP if status.keep_signals else 0
    needed = packing.WORKING_HEAP + kept
    remedy = f"Deploy a smaller model{', shorter sessions' * bool(kept)} or `--no-ble`."
    finding = f"{free // 1000} kB free (at least {math.ceil(needed / 1000)})"
    return _check("heap", free >= needed, finding, remedy)


def _idle_level(kit: Measurements) -> Check:
    low, high = _IDLE_MV
    level = f"{kit.idle_mv} mV, count {kit.idle_count} ({low} to {high} mV)"
    if kit.span > 2000 and kit.clipped > (kit.seconds * SFREQ - kit.lost) / 4:
        remedy = "Join the three electrode leads, and check the wire to the ADC pin."
        return _check("idle_level", False, "the input swings from rail to rail", remedy)
    if kit.idle_mv is None:
        return _check("idle_level", False, "the chip has no ADC calibration", "Measure the pin.")
    for (start, end), cause, remedy in _WRONG_LEVELS:
        if start <= kit.idle_mv <= end:
            return _check("idle_level", False, f"{level}: {cause}", remedy)
    remedy = "Measure the Pill's VCC (4.6 to 5.2 V) and OUT (half of it), and check R1 and R2."
    return _check("idle_level", low <= kit.idle_mv <= high, level, remedy)


def _noise(kit: Measurements) -> Check:
    counts = math.sqrt(kit.read_variance / _READS)
    finding = f"{counts:.1f} counts in a sample (under {_NOISE_COUNTS})"
    remedy = "Put 100 nF from the ADC pin to ground, shorten that wire, and run from a battery."
    return _check("noise", counts < _NOISE_COUNTS, finding, remedy)


def _display(kit: Measurements, wanted: bool) -> Check:
    address = kit.display_address
    finding = f"answers at 0x{address:02X}" if address else "none answers at 0x3C or 0x3D"
    remedy = "Check its 3.3 V, ground, SDA and SCL. For a kit built without one, give --no-display."
    return _check("display", bool(address) or not wanted, finding, remedy)


def _ble(kit: Measurements, status: Status) -> Check:
    if not kit.has_passkey:
        return Check(name="ble", passed=True, finding="off, since the settings have no passkey")
    remedy = (
        "The kit prints the cause as it starts: see it with `mpremote`. Try a stronger supply, "
        "and run `eegscreen deploy` again."
    )
    return _check("ble", status.ble, "on" if status.ble else "the radio did not start", remedy)
