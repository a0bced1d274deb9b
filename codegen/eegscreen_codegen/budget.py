"""How large a forest may be in each style."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, get_args

from eegscreen_codegen.errors import CodegenError

Style = Literal["bytecode", "viper", "table"]

# The default budgets, which leave an ESP32 room for BLE and the kit's signal processing.
MAX_MPY_BYTES = 16_000
MAX_VIPER_BYTES = 18_000
MAX_TABLE_BYTES = 37_000  # with its walker and its blocks' headers, under 40 kB of heap
_DEFAULTS = {"bytecode": MAX_MPY_BYTES, "viper": MAX_VIPER_BYTES, "table": MAX_TABLE_BYTES}
_NODE_BYTES = {"bytecode": 8, "viper": 18}
_TABLE_TREE_NODES = 2000  # by default: a tree is never split over two blocks of the heap
_NARROW_DEPTH = 8  # a deeper full tree needs a table of 32-bit cells

# What no budget lifts. A jump in bytecode reaches 16 kB. One in Xtensa code reaches 128 kB, and
# mpy-cross does not check that.
_TREE_NODES = {"bytecode": 2000, "viper": 4000}
_EXPRESSION_DEPTH = 100  # Python's parsers nest only so far
_TABLE_DEPTH = 250  # m2cgen recurses for each level


@dataclass(frozen=True, kw_only=True)
class Size:
    trees: int
    nodes: int
    depth: int = 0
    cell_bytes: int = 2  # of a table
    beside: int = 0  # bytes of thresholds, shares and buffers

    def bytes_as(self, style: Style) -> int:
        if style == "table":  # two cells a split, one a leaf and one a tree
            return (3 * self.nodes + self.trees) // 2 * self.cell_bytes + self.beside
        return self.nodes * _NODE_BYTES[style] + self.beside

    def within(self, style: Style, budget: int | None) -> bool:
        if budget is None and style == "table" and self.nodes > self.trees * _TABLE_TREE_NODES:
            return False
        return self.bytes_as(style) <= (budget or _DEFAULTS[style])

    def with_trees(self, count: int) -> "Size":
        nodes = -(-self.nodes * count // self.trees)
        return replace(self, trees=count, nodes=nodes, beside=self.beside * nodes // self.nodes)

    def with_full_trees(self, depth: int) -> "Size":
        nodes = self.trees * _full_nodes(min(depth, 32))
        beside, cell_bytes = self.beside * nodes // self.nodes, _full_cell_bytes(depth)
        return replace(self, depth=depth, nodes=nodes, cell_bytes=cell_bytes, beside=beside)


def fits(style: Style, *, trees: int, nodes: int, cell_bytes: int = 2) -> bool:
    """Whether the trees of such a forest are within the default budget."""
    return Size(trees=trees, nodes=nodes, cell_bytes=cell_bytes).within(style, None)


def check_settings(
    *, trees: int, depth: int, style: Style = "bytecode", budget: int | None = None
) -> None:
    """Refuse, before any training, that many `trees` of that `depth` if they might not fit.

    `style` and `budget` (bytes) are those of `export_to_micropython`. Only the trees are counted,
    as for a `Forest`. Raises `CodegenError`.
    """
    check_arguments(style, budget)
    if depth is None:
        raise CodegenError("Trees with no greatest depth have no size before they are fitted.")
    check_size(Size(trees=trees, nodes=1).with_full_trees(depth), style, budget)
    check_reach(style, depth=depth, largest_tree=_full_nodes(min(depth, 32)))


def check_arguments(style: Style, budget: int | None) -> None:
    if style not in get_args(Style):
        raise CodegenError(f'There is no style "{style}". Choose {", ".join(get_args(Style))}.')
    if budget is not None and not (isinstance(budget, Real) and budget > 0):
        raise CodegenError(f"The budget is {budget!r}. Give a number of bytes, such as 100_000.")


def check_reach(style: Style, *, depth: int, largest_tree: int) -> None:
    """Refuse a forest that a style cannot express, however much memory a board has."""
    if depth > _TABLE_DEPTH:
        raise CodegenError(f"A depth of {depth} is over the limit. Reduce it to {_TABLE_DEPTH}.")
    if style == "table":
        return
    if depth > _EXPRESSION_DEPTH:
        limit = f"depth {_EXPRESSION_DEPTH}, and this forest reaches {depth}"
    elif largest_tree > _TREE_NODES[style]:
        limit = f"{_TREE_NODES[style]:,} nodes, and this forest has one of {largest_tree:,}"
    else:
        return
    raise CodegenError(
        f'The {style} style holds trees of at most {limit}. Reduce the depth, or use style="table".'
    )


def check_size(size: Size, style: Style, budget: int | None, *, offer_budget: bool = False) -> None:
    """Refuse a forest over the budget, saying what to reduce."""
    if size.within(style, budget):
        return
    most_trees = _largest(lambda n: size.with_trees(n).within(style, budget), size.trees)
    most_depth = _largest(lambda n: size.with_full_trees(n).within(style, budget), size.depth)
    remedies = [
        f"the {what} to {most}"
        for what, most in (("trees", most_trees), ("depth", most_depth))
        if most
    ]
    need, allowed = size.bytes_as(style), f"{budget or _DEFAULTS[style]:,} bytes"
    if style == "table" and budget is None and size.nodes > size.trees * _TABLE_TREE_NODES:
        allowed += f", and {_TABLE_TREE_NODES:,} nodes a tree"
    trees, make = ("1 tree", "makes") if size.trees == 1 else (f"{size.trees} trees", "make")
    message = (
        f"{trees} of depth {size.depth} {make} up to {size.nodes:,} nodes, or {need:,} bytes in "
        f"the {style} style. The board's budget is {allowed}. "
        f"Reduce {', or '.join(remedies) or 'both the trees and the depth'}."
    )
    if offer_budget:
        message += f" If your board has the memory, pass budget={need:_}."
        if style != "table":
            message += ' The smallest style is "table".'
    raise CodegenError(message)


def _full_nodes(depth: int) -> int:
    return (2 << depth) - 1


def _full_cell_bytes(depth: int) -> int:
    return 2 if depth <= _NARROW_DEPTH else 4


def _largest(holds: Callable[[int], bool], below: int) -> int:
    """The largest number under `below` for which `holds`, or 0. It holds for all smaller ones."""
    count = 0
    while count + 1 < below and holds(count + 1):
        count += 1
    return count
