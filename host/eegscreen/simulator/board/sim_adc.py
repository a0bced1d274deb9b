"""The curve of the ESP32's ADC, after ESP-IDF's calibration for a reference of 1100 mV.

It shares no number with the firmware, so that it can show the firmware's to be wrong. The other
chips get the straight line of their description.
"""

import random

_TOP = 4095
# Millivolts at count 0 and for each count, by attenuation.
_lines: list[tuple[float, float]] = [(75, 0.2349), (78, 0.3124), (107, 0.4327), (142, 0.8057)]
_bends = True
# At 11 dB the line ends here, and ever fewer millivolts make a count.
_BEND = ((2880, 2462.4), (3136, 2635), (3392, 2796), (3648, 2932), (3904, 3052), (_TOP, 3134))


def follow_line(offset_mv: float, slope: float) -> None:
    """This is the line at 11 dB. The others keep their proportion to it."""
    global _bends
    _bends = False
    _lines[:] = [(offset_mv, slope * line[1] / _lines[3][1]) for line in _lines]


def millivolts(count: int, atten: int = 3) -> float:
    if _bends and atten == 3 and count > _BEND[0][0]:
        return _along_bend(count, 0)
    offset, slope = _lines[atten]
    return offset + slope * count


def counts(mv: float, atten: int = 3) -> int:
    if _bends and atten == 3 and mv > _BEND[0][1]:
        return round(_along_bend(mv, 1))
    offset, slope = _lines[atten]
    return max(0, min(_TOP, round((mv - offset) / slope)))


def with_noise(count: int, deviation: float) -> int:
    """Three uniform draws from -1 to 1 add up to a bell with a deviation of 1."""
    bell = 2 * (random.random() + random.random() + random.random()) - 3
    return max(0, min(_TOP, round(count + deviation * bell)))


def _along_bend(value: float, given: int) -> float:
    """The other coordinate of the point that has `value` as its coordinate `given`."""
    other = 1 - given
    for index in range(1, len(_BEND)):
        low, high = _BEND[index - 1], _BEND[index]
        if value <= high[given]:
            share = (value - low[given]) / (high[given] - low[given])
            return low[other] + share * (high[other] - low[other])
    return _BEND[-1][other]


random.seed(0)
