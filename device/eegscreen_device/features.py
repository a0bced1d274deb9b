"""A model's integer features from a power spectrum. None of them depends on the gain."""

from array import array

from . import constants as c
from .dsp import log_sum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .verdict import Model


def extract(spectrum: "array[int]", model: "Model", out: "list[int]") -> None:
    """Fill `out` with each bin's log relative power, then the shape features. No allocation."""
    first, end, smooth = model.FIRST_BIN, model.END_BIN, model.SMOOTH
    total = log_sum(spectrum, first, end)
    slope = flatness = peak = 0
    highest = -1
    for k in range(first, end):
        level = log_sum(spectrum, k, k + 1) - total
        slope += level * model.SLOPE_WEIGHTS[k - first]
        flatness += level
        if smooth:
            level = log_sum(spectrum, max(first, k - smooth), min(end, k + smooth + 1)) - total
        out[k - first] = level
        if c.ALPHA_BINS[0] <= k < c.ALPHA_BINS[1] and level + total > highest:
            highest = level + total
            peak = k
    bins = end - first
    out[bins] = peak
    out[bins + 1] = slope >> 12
    out[bins + 2] = flatness // bins


def high_share(spectrum: "array[int]", model: "Model") -> int:
    """The log of the power in the gamma band over that in the model's band."""
    gamma = log_sum(spectrum, c.BAND_EDGES[4], c.BAND_EDGES[5])
    return gamma - log_sum(spectrum, model.FIRST_BIN, model.END_BIN)
