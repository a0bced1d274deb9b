"""The charge of a one-cell LiPo, judged by its voltage."""

from machine import ADC, Pin
from micropython import const

# Ref: the usual curve of a resting cell, as the NPG Lite's makers have it. Under load it reads low.
_MILLIVOLTS = (3270, 3610, 3690, 3750, 3840, 3980, 4200)
_PERCENTS = (0, 5, 10, 25, 50, 75, 100)
_NO_CELL_MV = const(2500)  # a cell's own protection cuts it off above this
_READS = const(8)
# Assumed, and on the safe side: a cell of only 300 mAh, and 100 mA with the radio on.
_SECONDS_PER_PERCENT = const(108)
_RESERVE_PERCENT = const(5)  # below this the voltage falls fast, and the 3.3 V supply with it


class Battery:
    """`ratio` is the cell's voltage over that at the ADC pin."""

    def __init__(self, pin: int, ratio: int) -> None:
        self._adc: "ADC | None" = ADC(Pin(pin), atten=ADC.ATTN_11DB)
        self._ratio = ratio

    def millivolts(self) -> "int | None":
        """None with no cell, and on a chip whose ADC has no calibration."""
        if not self._adc:
            return None
        microvolts = 0
        try:
            for _ in range(_READS):
                microvolts += self._adc.read_uv()
        except OSError:
            self._adc = None  # each attempt would print an error
            return None
        millivolts = microvolts * self._ratio // (1000 * _READS)
        return millivolts if millivolts >= _NO_CELL_MV else None

    def percent(self) -> "int | None":
        """0 to 100, or None as for `millivolts`."""
        millivolts = self.millivolts()
        if millivolts is None:
            return None
        step = 1
        while step < len(_MILLIVOLTS) - 1 and millivolts > _MILLIVOLTS[step]:
            step += 1
        low_mv, low = _MILLIVOLTS[step - 1], _PERCENTS[step - 1]
        above = (millivolts - low_mv) * (_PERCENTS[step] - low) // (_MILLIVOLTS[step] - low_mv)
        return max(0, min(100, low + above))

    def can_finish(self, seconds: int) -> bool:
        """Whether the charge lasts that long. True if it is unknown, as on USB power alone."""
        percent = self.percent()
        return percent is None or (percent - _RESERVE_PERCENT) * _SECONDS_PER_PERCENT >= seconds
