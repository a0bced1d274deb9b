"""95% intervals that hold for small counts, where redrawing people gives `1.00 to 1.00`."""

import math
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import betaincinv

Z = 1.959964


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)


def proportion(count: float, total: float) -> Estimate:
    """Clopper and Pearson's exact interval. A count may be a mean, and so a fraction."""
    rest = total - count
    low = float(betaincinv(count, rest + 1, 0.025)) if count > 1e-9 else 0.0
    high = float(betaincinv(count + 1, rest, 0.975)) if rest > 1e-9 else 1.0
    return Estimate(count / total, low, high)


def mean_of(a: Estimate, b: Estimate) -> Estimate:
    """Of two independent estimates: their distances to each limit add in squares (MOVER)."""
    value = (a.value + b.value) / 2
    below = math.hypot(a.value - a.low, b.value - b.low)
    above = math.hypot(a.high - a.value, b.high - b.value)
    return Estimate(value, value - below / 2, value + above / 2)


def least_ratio(top: Estimate, bottom: Estimate) -> float:
    """The lower limit of `top / bottom`: the ratio r at which that of `top - r * bottom` is 0."""
    above = top.low * (2 * top.value - top.low)
    below = bottom.high * (2 * bottom.value - bottom.high)
    product = top.value * bottom.value
    return above / (product + math.sqrt(max(0, product**2 - above * below))) if above else 0.0


def auc_limits(area: float, patients: int, controls: int) -> tuple[float, float]:
    """Newcombe's score interval: each true AUC of which `area` is within 1.96 standard errors."""
    others = (patients + controls) / 2 - 1

    def excess(true: float) -> float:
        shape = 1 + others * ((1 - true) / (2 - true) + true / (1 + true))
        return (area - true) ** 2 - Z**2 * true * (1 - true) * shape / (patients * controls)

    inside = min(max(area, 1e-9), 1 - 1e-9)
    low = brentq(excess, 0, inside) if area > 1e-9 else 0.0
    high = brentq(excess, inside, 1) if area < 1 - 1e-9 else 1.0
    return low, high
