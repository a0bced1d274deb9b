"""What the amplifier puts on the ADC pin: the recording, and the faults laid over it.

The recording rewinds when a timer starts, and each of that timer's periods brings one sample.
"""

import math
import sys
from array import array

from sim_chip import MS, chip

_SFREQ = 256
_LOST = 0x8000
_CHUNK = 256
_IDLE = 2270  # the amplifier's 2.5 V, behind the divider
_HUM = [round(600 * math.sin(2 * math.pi * 50 * k / _SFREQ)) for k in range(_SFREQ // 2)]


class Playback:
    def __init__(self) -> None:
        self.level = _IDLE
        self.ctrl_c_due = False
        self._file = open(int(sys.argv[-3]), "rb")  # noqa: SIM115
        self._length = 0
        self._chunk = array("H", bytes(2 * _CHUNK))
        self._loaded = -1
        self._position = -1
        self._electrode = "good"
        self._planned: list[tuple[int, str, object]] = []

    def load(self, samples: int) -> None:
        """The host has written another signal into the file."""
        self._length = samples
        self._loaded = -1

    def rewind(self) -> None:
        self._position = -1

    def plan(self, fault: str, value: object, at: float | None) -> None:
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
        sample = self._recorded()
        if sample & _LOST:
            return False
        self.level = sample if self._electrode == "good" else self._spoil(sample)
        return True

    def _recorded(self) -> int:
        if not self._length:
            return _IDLE
        index = self._position % self._length
        if index // _CHUNK != self._loaded:
            self._loaded = index // _CHUNK
            self._file.seek(2 * _CHUNK * self._loaded)
            self._file.readinto(self._chunk)
        return self._chunk[index % _CHUNK]

    def _spoil(self, sample: int) -> int:
        if self._electrode == "off":
            return _IDLE
        sample += _HUM[self._position % len(_HUM)]
        if self._electrode == "loose":
            # The contact makes and breaks, and each change throws the amplifier to a rail.
            sample += (0, 4095, 0, -4095)[self._position // 77 % 4]
        return max(0, min(4095, sample))

    def _apply(self, fault: str, value: object) -> None:
        if fault == "electrode":
            self._electrode = str(value)
        elif fault == "ctrl_c":
            self.ctrl_c_due = True
        elif isinstance(value, (int, float)):
            chip.defer(chip.stall, int(value * MS))


playback = Playback()
chip.handlers["signal"] = playback.load
chip.handlers["fault"] = playback.plan
