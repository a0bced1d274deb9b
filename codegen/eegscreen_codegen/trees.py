"""A forest's trees in one style, as functions of the generated module."""

from collections.abc import Callable, Iterator, Sequence

from m2cgen import ast

from eegscreen_codegen.budget import Style
from eegscreen_codegen.forest import Tree
from eegscreen_codegen.interpreter import (
    VIPER_PRELUDE,
    MicroPythonInterpreter,
    ViperInterpreter,
    assemble,
)
from eegscreen_codegen.table import pack

# A function needs one free block of the heap as it loads, so a large forest gets several.
_VIPER_NODES, _BYTECODE_NODES = 1000, 2000
_SUM_OF_PARTS = """\
def {name}({parameters}):
{checks}    total = {start}
    for {part} in {parts}:
        total += {call}
    return {result}
"""
_LIST_BY_BLOCKS = """\
def {name}(x, leaves):
    tree = 0
    for block in {blocks}:
        tree = {walker}(block, x, leaves, tree)
"""


class Trees:
    """Writes their source. The names of its helpers start with `prefix`."""

    def __init__(self, trees: Sequence[Tree], style: Style, prefix: str) -> None:
        self.count, self.viper, self.prefix = len(trees), style != "bytecode", prefix
        self._sizes = [len(tree.left) for tree in trees]
        self._syntax = [assemble(tree) for tree in trees]
        self._interpreter = ViperInterpreter if self.viper else MicroPythonInterpreter
        self.table = pack(self._syntax) if style == "table" else None

    def data(self) -> list[str]:
        """The statements that the functions below need before them."""
        return [self.table.blocks_source(f"{self.prefix}blocks")] if self.table else []

    def head(self, name: str, **pointers: str) -> str:
        """The first lines of a function that takes buffers and returns an int."""
        if not self.viper:
            return f"def {name}({', '.join(pointers)}):\n"
        typed = ", ".join(f"{parameter}: {kind}" for parameter, kind in pointers.items())
        # The casts cost nothing on a board, and let CPython read the same buffers.
        casts = "".join(f"    {n} = ptr16({n})\n" for n, ptr in pointers.items() if ptr == "ptr16")
        return f"@micropython.viper\ndef {name}({typed}) -> int:\n{casts}"

    def summing(
        self,
        name: str,
        *,
        mean: bool = False,
        parameters: Sequence[str] = ("x",),
        place: Callable[[int], str] = "x[{}]".format,
        mask: int | None = None,
        checks: str = "",
    ) -> str:
        """The function `name`, which returns the sum of the leaves, or their rounded `mean`.

        Trees that are code read a feature as `place` says, from `parameters`. A table reads it
        from `x`, by those bits of its number that are in `mask`. Bytecode starts with `checks`.
        """
        start, result = (self.count // 2, f"total // {self.count}") if mean else (0, "total")
        listed, printer = ", ".join(parameters), self._interpreter(place)

        if self.table:
            walker = f"{self.prefix}walk{'' if mask is None else '_masked'}"
            helpers = [self.table.summing_walker(walker, mask=mask)]
            part, parts, call = "block", f"{self.prefix}blocks", f"{walker}(block, x)"
        elif len(groups := dict(self._groups())) > 1:
            names = [f"{self.prefix}from_{first}" for first in groups]
            helpers = [
                f"{self._opening(helper, parameters)}{printer.sum_of(trees)}    return total\n"
                for helper, trees in zip(names, groups.values(), strict=True)
            ]
            helpers.append(f"{self.prefix}parts = ({', '.join(names)})\n")
            part, parts, call = "part", f"{self.prefix}parts", f"part({listed})"
        else:
            body = printer.sum_of(self._syntax, start)
            return f"{self._opening(name, parameters)}{checks}{body}    return {result}\n"
        whole = _SUM_OF_PARTS.format(
            name=name,
            parameters=listed,
            checks=checks,
            start=start,
            part=part,
            parts=parts,
            call=call,
            result=result,
        )
        return "\n\n".join([*helpers, whole])

    def listing(self, name: str) -> str:
        """The function `name(x, leaves)`, which puts each tree's leaf in `leaves`."""
        if self.table:
            walker, blocks = f"{self.prefix}walk", f"{self.prefix}blocks"
            whole = _LIST_BY_BLOCKS.format(name=name, walker=walker, blocks=blocks)
            return f"{self.table.listing_walker(walker)}\n\n{whole}"
        helpers, whole = [], f"def {name}(x, leaves):\n"
        for first, trees in self._groups():
            helper, body = f"{self.prefix}from_{first}", self._interpreter().list_of(trees, first)
            helpers.append(f"{self._opening(helper, ('x', 'leaves'))}{body}    return 0\n")
            whole += f"    {helper}(x, leaves)\n"
        return "\n\n".join([*helpers, whole])

    def _opening(self, name: str, parameters: Sequence[str]) -> str:
        head = self.head(name, **dict.fromkeys(parameters, "ptr32"))
        return head + VIPER_PRELUDE if self.viper else head

    def _groups(self) -> Iterator[tuple[int, Sequence[ast.Expr]]]:
        """The trees of each function, after the number of its first."""
        first, nodes, most = 0, 0, _VIPER_NODES if self.viper else _BYTECODE_NODES
        for number, size in enumerate(self._sizes):
            if nodes and nodes + size > most:
                yield first, self._syntax[first:number]
                first, nodes = number, 0
            nodes += size
        yield first, self._syntax[first:]
