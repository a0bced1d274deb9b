"""How large a forest may be, so that a board can load it beside BLE and the DSP."""

from eegscreen_codegen.errors import CodegenError

MAX_MPY_BYTES = 16_000
MAX_NODES = 2000  # a node compiles to under 8 bytes
MAX_TREES = 200  # m2cgen recurses once for each tree
MAX_DEPTH = 16


def check_size(*, trees: int, depth: int, nodes: int) -> None:
    """Refuse a forest over the budget, saying what to reduce."""
    if depth > MAX_DEPTH:
        raise CodegenError(f"A depth of {depth} is over the limit. Reduce it to {MAX_DEPTH}.")
    if trees <= MAX_TREES and nodes <= MAX_NODES:
        return
    fitting = min(MAX_TREES, MAX_NODES * trees // nodes)
    shallower = (MAX_NODES // trees + 1).bit_length() - 2
    remedies = [f"the trees to {fitting}"] if fitting else []
    if trees <= MAX_TREES and shallower >= 1:
        remedies.append(f"the depth to {shallower}")
    raise CodegenError(
        f"{trees} trees of depth {depth} make up to {nodes:,} nodes; the board's budget is "
        f"{MAX_NODES:,} nodes in at most {MAX_TREES} trees. "
        f"Reduce {', or '.join(remedies) or 'both the trees and the depth'}."
    )


def check_settings(*, trees: int, depth: int) -> None:
    """Refuse, before any training, settings whose full trees would be over the budget."""
    check_size(trees=trees, depth=depth, nodes=trees * (2 ** (min(depth, MAX_DEPTH) + 1) - 1))
