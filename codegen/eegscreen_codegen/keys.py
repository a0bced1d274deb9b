"""Turns a row of float32 values into small integer keys that take the same branches.

scikit-learn rounds a row to float32 and compares it with its thresholds. The generated encoder
reads the bits of those floats as two 16-bit halves, so it needs no float arithmetic, and no int
that a board would have to allocate.

A feature has several keys, which lie `stride` apart. They differ in where a missing value goes,
so that a split is always a plain `key <= threshold`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.forest import EXACT_INTEGERS, LEAF
from eegscreen_codegen.table import BLOCK_BYTES

# Each encodes the features from `at` to the last of its block of `limits`. It returns the number of
# the next feature, or -1 for a value that scikit-learn refuses too.
#
# Viper keeps only a function's first two locals in registers, so `at` is used again for the binary
# search: `span` limits, of two places each, are left after the place `at`. Bit 16 of the difference
# of two halves is its sign.
_RANKS = """\
    feature = at
    end = 1
    while feature <= {last}:
        low = row[feature << 1]
        high = row[(feature << 1) + 1]
        at = end
        start = at
        span = {count}
        end = at + span + span + 1
        if high & 0x7F80 == 0x7F80:
            if {refused}:
                return -1
            keys[feature] = 0
            keys[feature + {stride}] = span
        else:
            if high & 0x8000:
                high ^= 0xFFFF
                low ^= 0xFFFF
            else:
                high |= 0x8000
            while span:
                middle = (span & -2) + at
                if (({limit_high} - high) or ({limit_low} - low)) & 0x10000:
                    at = middle + 2
                    span = (span - 1) >> 1
                else:
                    span >>= 1
            at = (at - start) >> 1
            keys[feature] = at
            keys[feature + {stride}] = at
        feature += 1
    return feature
"""
# `doubled` is twice the value, rounded up. From 2**26 on it stops growing, past every threshold.
_ROUNDED = """\
    for feature in range({n_features}):
        low = row[feature << 1]
        high = row[(feature << 1) + 1]
        if high & 0x7F80 == 0x7F80:
            if {refused}:
                return -1
            doubled = -0x10000000
            doubled_right = 0x10000000
        else:
            doubled = (high & 0x7F) << 16 | low
            if high & 0x7F80:
                doubled |= 0x800000
            shift = 149 - ((high >> 7) & 0xFF)
            if shift < 0:
                doubled <<= 0 - shift if shift > -4 else 4
                shift = 0
            elif shift > 24:
                shift = 24
            if high & 0x8000:
                doubled = 0 - (doubled >> shift)
            else:
                doubled = (doubled + (1 << shift) - 1) >> shift
            doubled_right = doubled
        keys[feature] = doubled >> 1
        keys[feature + {stride}] = doubled_right >> 1
        keys[feature + {stride} * 2] = (doubled + 1) >> 1
        keys[feature + {stride} * 3] = (doubled_right + 1) >> 1
    return {n_features}
"""
# `size` is the upper half of the value's magnitude, counted from just under the least threshold's.
_WINDOWED = """\
    for feature in range({n_features}):
        low = row[feature << 1]
        high = row[(feature << 1) + 1]
        size = (high & 0x7FFF) - {base}
        if size <= 0:
            key = 1 if high & 0x7FFF | low else 0
        elif size < {window}:
            key = size << 16 | low
        elif high & 0x7F80 != 0x7F80:
            key = {window} << 16
        elif {refused}:
            return -1
        else:
            keys[feature] = -0x3FFFFFFF
            keys[feature + {n_features}] = 0x3FFFFFFF
            continue
        if high & 0x8000:
            key = 0 - key
        keys[feature] = key
        keys[feature + {n_features}] = key
    return {n_features}
"""
_WIDEST_WINDOW = 0x3FFF  # of upper halves, so that a key is a small int
_INFINITE = "(high & 0x7F | low) == 0"


def read_halfword(table: str, index: str, *, viper: bool) -> str:
    """The text that reads a 16-bit number from a table of bytes."""
    if viper:
        return f"{table}[{index}]"
    return f"({table}[({index}) * 2] | {table}[({index}) * 2 + 1] << 8)"


def float32_below(thresholds: NDArray[np.float64]) -> NDArray[np.float32]:
    """The largest float32 that is at most each threshold: the last value to go left."""
    nearest = thresholds.astype(np.float32)
    below = np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)
    return below + np.float32(0)  # -0.0 becomes 0.0


@dataclass(frozen=True, kw_only=True)
class Rounded:
    """For thresholds that are all whole or halves, as integer features give: needs no table.

    The key of an integer is that integer, so the trees can also read a row of them directly.
    """

    n_features: int
    variants = 4
    blocks = (b"",)

    @property
    def stride(self) -> int:
        """A power of two, so that a mask leads from any key to its feature."""
        return 1 << (self.n_features - 1).bit_length()

    def splits(self, tree: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each node of a `tree_`, which key it reads and the highest that goes left."""
        whole = np.floor(tree.threshold)
        variant = 2 * (whole == tree.threshold) + (tree.missing_go_to_left == 0)
        return variant * self.stride + tree.feature, whole.astype(np.int64)

    def body(self, *, viper: bool, takes_missing: bool) -> str:
        """The statements of a function of `row` and `keys`, which needs no `limits`."""
        refused = _INFINITE if takes_missing else "high"
        return _ROUNDED.format(n_features=self.n_features, stride=self.stride, refused=refused)


@dataclass(frozen=True, kw_only=True)
class Windowed:
    """For thresholds within a factor of 10**38 of each other: a key is the float's own bits.

    Magnitudes under that window share one key, and so do those over it.
    """

    n_features: int
    base: int  # under the upper half of every threshold's magnitude, other than zero's
    window: int  # and `base + window` is over them
    variants = 2
    blocks = (b"",)

    @property
    def stride(self) -> int:
        return self.n_features

    def splits(self, tree: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each node of a `tree_`, which key it reads and the highest that goes left."""
        limits = float32_below(tree.threshold)
        magnitudes = np.clip(_magnitude_bits(limits) - (self.base << 16), 0, self.window << 16)
        key = (tree.missing_go_to_left == 0) * self.stride + tree.feature
        return key, np.where(limits < 0, -magnitudes, magnitudes)

    def body(self, *, viper: bool, takes_missing: bool) -> str:
        """The statements of a function of `row` and `keys`, which needs no `limits`."""
        return _WINDOWED.format(**vars(self), refused=_INFINITE if takes_missing else "high")


def _magnitude_bits(values: NDArray[np.float32]) -> NDArray[np.int64]:
    return abs(values).view(np.uint32).astype(np.int64)


@dataclass(frozen=True, kw_only=True)
class Ranked:
    """For any thresholds. A key is the number of its feature's limits that lie under the value."""

    limits: Sequence[NDArray[np.float32]]  # sorted, for each feature
    variants = 2

    @property
    def stride(self) -> int:
        return len(self.limits)

    @property
    def blocks(self) -> list[bytes]:
        """The limits of whole features, in 16-bit numbers and in blocks as small as a table's.

        A block has the number of its last feature. Then for each feature it has a count, and each
        limit's two halves in a form that sorts as ints.
        """
        blocks = [[0]]
        for feature, limits in enumerate(self.limits):
            bits = limits.view(np.uint32)
            ordered = np.where(bits >> 31, ~bits, bits | np.uint32(2**31))
            halves = np.column_stack([ordered >> 16, ordered & 0xFFFF]).ravel().tolist()
            if feature and 2 * (len(blocks[-1]) + 1 + len(halves)) > BLOCK_BYTES:
                blocks.append([0])
            blocks[-1][0] = feature
            blocks[-1] += [len(limits), *halves]
        return [np.array(block, dtype="<u2").tobytes() for block in blocks]

    def splits(self, tree: Any) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each node of a `tree_`, which key it reads and the highest that goes left."""
        ranks = np.zeros(tree.node_count, dtype=np.int64)
        limits = float32_below(tree.threshold)
        for feature in np.unique(tree.feature[tree.children_left != LEAF]):
            nodes = tree.feature == feature
            ranks[nodes] = np.searchsorted(self.limits[feature], limits[nodes])
        return (tree.missing_go_to_left == 0) * self.stride + tree.feature, ranks

    def body(self, *, viper: bool, takes_missing: bool) -> str:
        """The statements of a function of `at`, `limits` (one of `blocks`), `row` and `keys`."""
        return _RANKS.format(
            last=read_halfword("limits", "0", viper=viper),
            stride=self.stride,
            refused=_INFINITE if takes_missing else "high",
            count=read_halfword("limits", "start", viper=viper),
            limit_high=read_halfword("limits", "middle + 1", viper=viper),
            limit_low=read_halfword("limits", "middle + 2", viper=viper),
        )


Keys = Rounded | Windowed | Ranked


def keys_for(trees: Sequence[Any], n_features: int, *, narrow: bool) -> Keys:
    """The cheapest encoding that is exact for these `tree_` objects.

    `narrow` asks for keys that fit the 16-bit cells of a table, although they take longer to find.
    """
    feature = np.concatenate([tree.feature[tree.children_left != LEAF] for tree in trees])
    threshold = np.concatenate([tree.threshold[tree.children_left != LEAF] for tree in trees])
    if (abs(threshold) < EXACT_INTEGERS).all() and (threshold % 0.5 == 0).all():
        return Rounded(n_features=n_features)
    below = float32_below(threshold)
    upper = _magnitude_bits(below[np.isfinite(below) & (below != 0)]) >> 16
    if not narrow and len(upper) and upper.min() and np.ptp(upper) + 2 <= _WIDEST_WINDOW:
        base = int(upper.min()) - 1
        return Windowed(n_features=n_features, base=base, window=int(upper.max()) + 1 - base)
    limits = [np.unique(below[feature == k]) for k in range(n_features)]
    if max(map(len, limits)) >= 2**16:
        raise CodegenError("A feature has over 65,535 thresholds. Reduce the trees or the depth.")
    if n_features >= 2**16:
        raise CodegenError(f"{n_features:,} features are too many. Reduce them to 65,535.")
    return Ranked(limits=limits)
