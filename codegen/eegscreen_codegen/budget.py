"""How large a forest may be in each style."""

from collections.abc import Callable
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

# What no budget lifts.
_BYTECODE_TREE_NODES = 2000  # a jump in bytecode reaches 16 kB
_VIPER_NODES = 10_000  # Xtensa code reaches constants within 256 kB, and mpy-cross does not check
_EXPRESSION_DEPTH = 100  # Python's parsers nest only so far
_TABLE_DEPTH = 250  # m2cgen recurses for each level


def check_settings(
    *, trees: int, depth: int, style: Style = "bytecode", budget: int | None = None
) -> None:
    """Refuse, before any training, settings whose full trees would be over the budget.

    `style` and `budget` are those of `export_to_micropython`. Raises `CodegenError`.
    """
    nodes = trees * _full_nodes(min(depth, 32))
    check_size(
        style, budget, trees=trees, depth=depth, nodes=nodes, cell_bytes=_full_cell_bytes(depth)
    )


def check_arguments(style: Style, budget: int | None) -> None:
    if style not in get_args(Style):
        raise CodegenError(f'There is no style "{style}". Choose {", ".join(get_args(Style))}.')
    if budget is not None and not (isinstance(budget, Real) and budget > 0):
        raise CodegenError(f"The budget is {budget!r}. Give a number of bytes, such as 100_000.")


def check_reach(style: Style, *, depth: int, nodes: int, largest_tree: int) -> None:
    """Refuse a forest that a style cannot express, however much memory a board has."""
    if depth > _TABLE_DEPTH:
        raise CodegenError(f"A depth of {depth} is over the limit. Reduce it to {_TABLE_DEPTH}.")
    if style != "table" and depth > _EXPRESSION_DEPTH:
        limit = f"trees of depth {_EXPRESSION_DEPTH}, and this forest reaches {depth}"
    elif style == "bytecode" and largest_tree > _BYTECODE_TREE_NODES:
        limit = f"trees of {_BYTECODE_TREE_NODES:,} nodes, and this forest has {largest_tree:,}"
    elif style == "viper" and nodes > _VIPER_NODES:
        limit = f"{_VIPER_NODES:,} nodes, and this forest has {nodes:,}"
    else:
        return
    raise CodegenError(f'The {style} style holds at most {limit}. Use style="table".')


def check_size(
    style: Style,
    budget: int | None,
    *,
    trees: int,
    depth: int,
    nodes: int,
    cell_bytes: int = 2,
    leaf_bytes: int = 0,
    offer_budget: bool = False,
) -> None:
    """Refuse a forest over the budget, saying what to reduce.

    `leaf_bytes` is the size of the classes' shares, where the leaves have a table of them.
    """
    check_arguments(style, budget)

    def holds(trees: int, nodes: int, cell_bytes: int) -> bool:
        return fits(
            style, budget, trees=trees, nodes=nodes, cell_bytes=cell_bytes, beside=leaf_bytes
        )

    if holds(trees, nodes, cell_bytes):
        return
    most_trees = _largest(lambda n: holds(n, -(-nodes * n // trees), cell_bytes), trees)
    most_depth = _largest(
        lambda n: holds(trees, trees * _full_nodes(n), _full_cell_bytes(n)), depth
    )
    remedies = [
        f"the {what} to {most}"
        for what, most in (("trees", most_trees), ("depth", most_depth))
        if most
    ]
    need = _tree_bytes(style, trees, nodes, cell_bytes) + leaf_bytes
    allowed = f"{budget or _DEFAULTS[style]:,} bytes"
    if style == "table" and budget is None:
        allowed += f", and {_TABLE_TREE_NODES:,} nodes a tree"
    message = (
        f"{trees} trees of depth {depth} make up to {nodes:,} nodes, or {need:,} bytes in the "
        f"{style} style. The board's budget is {allowed}. "
        f"Reduce {', or '.join(remedies) or 'both the trees and the depth'}."
    )
    if offer_budget:
        message += f" If your board has the memory, pass budget={need:_}."
        if style != "table":
            message += ' The smallest style is "table".'
    raise CodegenError(message)


def fits(
    style: Style,
    budget: int | None = None,
    *,
    trees: int,
    nodes: int,
    cell_bytes: int = 2,
    beside: int = 0,
) -> bool:
    """Whether such a forest and `beside` more bytes are within the budget."""
    if budget is None and style == "table" and nodes > trees * _TABLE_TREE_NODES:
        return False
    return _tree_bytes(style, trees, nodes, cell_bytes) + beside <= (budget or _DEFAULTS[style])


def _tree_bytes(style: Style, trees: int, nodes: int, cell_bytes: int) -> int:
    if style == "table":  # two cells a split, one a leaf and one a tree
        return (3 * nodes + trees) // 2 * cell_bytes
    return nodes * _NODE_BYTES[style]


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
