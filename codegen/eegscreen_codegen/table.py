"""m2cgen's trees packed into a table, and the viper function that walks it.

The cells are little-endian, of 16 bits where all fit and else of 32. A tree is its length in bytes,
then its nodes in preorder:

- a leaf is one cell, its value;
- a split is two. The first is above every leaf, and holds the feature in its low bits and the
  distance to the right child in the rest. The second is the threshold less `Table.base`.
  The left child follows.

Where feature and distance each fit a byte, the walker loads them as bytes, which is faster. Where
they do not fit one cell together, the feature's high bits go below the threshold in the second.

The table comes in blocks of whole trees, each ended by a 0: a fragmented heap has room for small
blocks, and a short call does not hold up a timer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from m2cgen import ast

from eegscreen_codegen.errors import CodegenError

BLOCK_BYTES = 2040  # a larger tree gets a block to itself
_FREE_BASE = -1  # x <= t just when x - (t + 1) is negative, so this base needs no addition

# Viper keeps only a function's first two locals in registers, and a load at a constant distance
# from one of them is a single instruction. So `node` is a pointer that moves, one cell behind the
# node that it stands for. Operands are in the order that needs the fewest moves.
# `interpreter` says why the comparison is a test of bit 31.
_WALKER = """\
@micropython.viper
def {name}(node: {ptr}, x: ptr32{parameters}) -> int:
    node = {ptr}(node)
    negative = 1 << 15
    negative <<= 16
{start}    while node[0]:
        next_tree = node[0] + uint(node)
        while node[1] > {top_leaf}:
            if (x[{feature}]{bias} - {threshold}) & negative:
                node = {ptr}(uint(node) + {split_bytes})
            else:
                node = {ptr}({distance} + uint(node))
{at_leaf}
        node = {ptr}(next_tree)
    return {result}
"""
_SUM = {
    "parameters": "",
    "start": "    total = 0\n",
    "at_leaf": "        total += node[1]",
    "result": "total",
}
_LIST = {
    "parameters": ", leaves: ptr32, tree: int",
    "start": "",
    "at_leaf": "        leaves[tree] = node[1]\n        tree += 1",
    "result": "tree",
}


@dataclass(frozen=True, kw_only=True)
class Table:
    trees: list[list[int]]  # the cells of each
    cell_bytes: int
    base: int  # no threshold is lower
    top_leaf: int
    feature: str  # how the walker reads a split's feature
    threshold: str  # its threshold
    distance: str  # and the bytes from it to its right child

    def blocks_source(self, name: str) -> str:
        """The statement that gives the table's blocks this name."""
        blocks = "".join(f"    {block!r},\n" for block in self._blocks())
        return f"{name} = (\n{blocks})\n"

    def summing_walker(self, name: str, *, mask: int | None = None) -> str:
        """The source of `name(block, x)`, which returns the sum of the block's leaves.

        `mask` says which bits of a split's feature count, by default all.
        """
        feature = self.feature if mask is None else f"({self.feature}) & {mask}"
        return self._walker(name, _SUM, feature)

    def listing_walker(self, name: str) -> str:
        """The source of `name(block, x, leaves, tree)`, which fills `leaves` from `tree` on.

        That returns the number of the next block's first tree.
        """
        return self._walker(name, _LIST, self.feature)

    def _walker(self, name: str, job: dict[str, str], feature: str) -> str:
        return _WALKER.format(
            name=name,
            ptr=f"ptr{8 * self.cell_bytes}",
            bias="" if self.base == _FREE_BASE else f" + {_FREE_BASE - self.base}",
            top_leaf=self.top_leaf,
            feature=feature,
            split_bytes=2 * self.cell_bytes,
            threshold=self.threshold,
            distance=self.distance,
            **job,
        )

    def _blocks(self) -> list[bytes]:
        size = self.cell_bytes
        blocks: list[list[int]] = [[]]
        for cells in self.trees:
            if blocks[-1] and (len(blocks[-1]) + len(cells) + 1) * size > BLOCK_BYTES:
                blocks.append([])
            blocks[-1] += cells
        return [np.array([*cells, 0], dtype=f"<u{size}").tobytes() for cells in blocks]


@dataclass(frozen=True)
class _Split:
    feature: int
    threshold: int
    distance: int  # in cells


def pack(trees: Sequence[ast.Expr]) -> Table:
    """`trees` are what m2cgen's assembler makes of each: nested `IfExpr` with numbers as leaves."""
    flat, lengths = zip(*map(_flatten, trees), strict=True)
    splits = [node for nodes in flat for node in nodes if isinstance(node, _Split)]
    top_leaf = max(node for nodes in flat for node in nodes if isinstance(node, int))
    lowest = min((split.threshold for split in splits), default=0)
    bits = max((split.feature for split in splits), default=0).bit_length()
    largest = _Split(
        feature=(1 << bits) - 1,
        threshold=max((split.threshold for split in splits), default=0),
        distance=max((split.distance for split in splits), default=0),
    )
    for layout, base in product(_layouts(bits, top_leaf), (min(lowest, _FREE_BASE), lowest)):
        tree_bytes = (1 + max(lengths)) * layout.cell_bytes
        if max(*layout.cells(largest, base), top_leaf, tree_bytes) < layout.limit:
            return Table(
                trees=[layout.tree(nodes, base) for nodes in flat],
                cell_bytes=layout.cell_bytes,
                base=base,
                top_leaf=top_leaf,
                feature=layout.feature,
                threshold=f"(node[2] >> {layout.spill})" if layout.spill else "node[2]",
                distance=layout.distance,
            )
    raise CodegenError("A tree is too large for a table with so many features. Reduce its depth.")


@dataclass(frozen=True, kw_only=True)
class _Layout:
    """A split's first cell has `bits` of its feature, and its second the `spill` above those."""

    cell_bytes: int
    bits: int
    spill: int = 0
    step: int = 1
    offset: int = 0  # lifts the first cell above every leaf
    feature: str
    distance: str

    @property
    def limit(self) -> int:
        return min(256**self.cell_bytes, 2**30)

    def cells(self, split: _Split, base: int) -> list[int]:
        high, low = divmod(split.feature, 1 << self.bits)
        return [
            (split.distance * self.step + self.offset) << self.bits | low,
            (split.threshold - base) << self.spill | high,
        ]

    def tree(self, nodes: list[int | _Split], base: int) -> list[int]:
        body = []
        for node in nodes:
            body += self.cells(node, base) if isinstance(node, _Split) else [node]
        return [(1 + len(body)) * self.cell_bytes, *body]


def _layouts(feature_bits: int, top_leaf: int) -> Iterator[_Layout]:
    """The smallest first, and of those the fastest."""
    nearest = 3  # a right child lies past its parent's two cells and at least one leaf
    if feature_bits <= 8 and top_leaf < (2 * nearest) << 8:
        yield _Layout(
            cell_bytes=2, bits=8, step=2, feature="ptr8(node)[2]", distance="ptr8(node)[3]"
        )
    for size, spill in product((2, 4), range(feature_bits + 1)):
        bits = feature_bits - spill
        offset, feature = top_leaf >> bits, f"node[1] & {(1 << bits) - 1}"
        if spill:
            feature += f" | (node[2] & {(1 << spill) - 1}) << {bits}"
        yield _Layout(
            cell_bytes=size,
            bits=bits,
            spill=spill,
            offset=offset,
            feature=feature,
            distance=f"((node[1] >> {bits}) - {offset}) * {size}",
        )


def _flatten(node: ast.Expr) -> tuple[list[int | _Split], int]:
    """A tree's nodes in preorder, less the splits that change nothing, and its length in cells."""
    if not isinstance(node, ast.IfExpr):
        return [int(node.value)], 1
    (left, left_cells), (right, right_cells) = _flatten(node.body), _flatten(node.orelse)
    if left == right:
        return left, left_cells
    split = _Split(int(node.test.left.index), int(node.test.right.value), 2 + left_cells)
    return [split, *left, *right], 2 + left_cells + right_cells
