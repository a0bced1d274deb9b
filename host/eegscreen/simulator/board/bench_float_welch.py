"""Welch in plain MicroPython floats: what the integer version is measured against.

It is meant to be fair. It has its tables made beforehand, reuses its buffers, packs the real
signal into a half-size FFT and computes only the bins in use. It has no quality gate.
"""

import math
from array import array

from eegscreen_device.constants import BINS, HOP, SEGMENT

_HALF = SEGMENT // 2


class FloatWelch:
    def __init__(self) -> None:
        self._cos = [math.cos(2 * math.pi * n / SEGMENT) for n in range(SEGMENT)]
        self._sin = [math.sin(2 * math.pi * n / SEGMENT) for n in range(_HALF)]
        self._window = [0.5 - 0.5 * value for value in self._cos]
        self._order = [sum((n >> bit & 1) << (7 - bit) for bit in range(8)) for n in range(_HALF)]
        self._re, self._im = [0.0] * _HALF, [0.0] * _HALF

    def spectrum(self, samples: "array[int]") -> "list[float]":
        """Power in counts squared, summed over the segments."""
        total = [0.0] * BINS
        for start in range(0, len(samples) - SEGMENT + 1, HOP):
            self._load(samples, start)
            self._fft()
            self._add_power(total)
        return total

    def _load(self, samples: "array[int]", start: int) -> None:
        re, im, window, order = self._re, self._im, self._window, self._order
        mean = sum(samples[start : start + SEGMENT]) / SEGMENT
        for n in range(_HALF):
            i = 2 * order[n]
            re[n] = (samples[start + i] - mean) * window[i]
            im[n] = (samples[start + i + 1] - mean) * window[i + 1]

    def _fft(self) -> None:
        re, im, cos, sin = self._re, self._im, self._cos, self._sin
        half = 1
        while half < _HALF:
            for j in range(half):
                c, s = cos[j * _HALF // half], sin[j * _HALF // half]
                for a in range(j, _HALF, 2 * half):
                    b = a + half
                    x, y = re[b], im[b]
                    x, y = x * c + y * s, y * c - x * s
                    re[b] = re[a] - x
                    im[b] = im[a] - y
                    re[a] += x
                    im[a] += y
            half *= 2

    def _add_power(self, total: "list[float]") -> None:
        re, im, cos, sin = self._re, self._im, self._cos, self._sin
        for k in range(1, BINS):
            m = _HALF - k
            x, y = im[k] + im[m], re[m] - re[k]
            real = re[k] + re[m] + x * cos[k] + y * sin[k]
            imaginary = im[k] - im[m] + y * cos[k] - x * sin[k]
            total[k] += 0.25 * (real * real + imaginary * imaginary)
