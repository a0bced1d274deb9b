"""What the amplifier puts on the ADC pin: the recording, and the faults laid over it.

Each period of a timer at 256 Hz brings one sample. The recording waits at its start until a tick
reads it. It goes back there when that timer starts again, when one of its ticks reads nothing, and
at a `read_u16` outside a tick.
"""

import math
import sys
from array import array

import sim_adc
from sim_chip import MS, NEVER, chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SFREQ = 256
_LOST = 0x8000
_CHUNK = 256
_LOW_GAIN = 990 / 1650  # Ref: the NPG Lite's manual, for its gain pin low and high
# Enough to clip: the gate lets weaker hum pass with a warning.
_HUM = [round(1200 * math.sin(2 * math.pi * 50 * k / _SFREQ)) for k in range(_SFREQ // 2)]


class _Stalls:
    """Stalls that come again and again, at whatever point of a timer's period that is."""

    def __init__(self) -> None:
        self.due = NEVER
        chip.sources.append(self)

    def begin(self, ms: float, every_s: float) -> None:
        self._length, self._period = int(ms * MS), int(every_s * 1000 * MS)
        self.due = chip.now + self._period if ms else NEVER
        chip.look_again()

    def fire(self) -> None:
        self.due += self._period
        chip.defer(chip.stall, self._length)


class Playback:
    def __init__(self) -> None:
        self.level = self._idle = 0
        self.was_read = False  # by a callback, since the last sample came
        self.ctrl_c_due = False
        self.noise = 0.0
        self._file = open(int(sys.argv[-3]), "rb")  # noqa: SIM115
        self._length = 0
        self._chunk = array("H", bytes(2 * _CHUNK))
        self._loaded = -1
        self._position = -1
        self._electrode = "good"
        self._divider = self._designed = 1.0
        self._low_gain = False
        self._faulty = False
        self._planned: list[tuple[int, str, Any]] = []
        self._stalls = _Stalls()

    def power_on(self) -> None:
        self._divider = self._designed = chip.facts["divider"]
        self.level = self._idle = sim_adc.counts(chip.facts["idle_mv"] * self._designed)
        self.plan("low_gain", bool(chip.facts["gain_pins"]), None)

    def load(self, samples: int) -> None:
        """The host has written another signal into the file."""
        self._length = samples
        self._loaded = -1

    def rewind(self) -> None:
        self._position = -1

    def plan(self, fault: str, value: Any, at: float | None) -> None:
        if at is None:
            self._apply(fault, value)
        else:
            self._planned.append((round(at * _SFREQ), fault, value))
            self._planned.sort(key=lambda entry: entry[0])

    def advance(self) -> bool:
        """Move on one sample. False if the recording marks it as lost."""
        self._position += 1
        while self._planned and self._planned[0][0] <= self._position:
            self._apply(*self._planned.pop(0)[1:])
        sample = self._idle
        if self._length:
            index = self._position % self._length
            if index // _CHUNK != self._loaded:
                self._loaded = index // _CHUNK
                self._file.seek(2 * _CHUNK * self._loaded)
                self._file.readinto(self._chunk)
            sample = self._chunk[index % _CHUNK]
        if sample & _LOST:
            return False
        self.level = self._divide(self._spoil(sample)) if self._faulty else sample
        return True

    def _divide(self, sample: int) -> int:
        if self._divider == self._designed:
            return sample
        return sim_adc.counts(sim_adc.millivolts(sample) * self._divider / self._designed)

    def _spoil(self, sample: int) -> int:
        if self._low_gain and 0 < sample < 4095:
            sample = self._idle + round((sample - self._idle) * _LOW_GAIN)
        if self._electrode == "good":
            return sample
        if self._electrode == "off":
            return self._idle
        sample += _HUM[self._position % len(_HUM)]
        if self._electrode == "loose":
            # The contact makes and breaks, and each change throws the amplifier to a rail.
            sample += (0, 4095, 0, -4095)[self._position // 77 % 4]
        return max(0, min(4095, sample))

    def _apply(self, fault: str, value: Any) -> None:
        if fault == "electrode":
            self._electrode = value
        elif fault == "divider":
            self._divider = value
            self.level = self._divide(self._idle)
        elif fault == "low_gain":
            self._low_gain = value
        elif fault == "noise":
            self.noise = value
        elif fault == "ctrl_c":
            self.ctrl_c_due = True
        elif fault == "stalls":
            self._stalls.begin(*value)
        else:
            chip.defer(chip.stall, int(value * MS))
        self._faulty = (
            self._electrode != "good" or self._divider != self._designed or self._low_gain
        )


playback = Playback()
chip.handlers["signal"] = playback.load
chip.handlers["fault"] = playback.plan
