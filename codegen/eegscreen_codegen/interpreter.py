"""m2cgen interpreters that print a tree as MicroPython with no floats and no lists.

m2cgen's own Python output builds a list of floats at each leaf, and each of those is a heap
object on a board. Here a tree is one conditional expression over small ints.
"""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from m2cgen import ast
from m2cgen.assemblers import TreeModelAssembler
from m2cgen.interpreters.interpreter import BaseInterpreter

from eegscreen_codegen.forest import Tree

# Viper loads a word with its sign on a 32-bit board and without it on a PC. Bit 31 of a
# difference is its sign on both, so the features need no bias.
VIPER_PRELUDE = "    negative = 1 << 15\n    negative <<= 16\n"
MAX_FEATURE = 2**29  # a small int on any board, and far from where a difference would overflow
_TERMS = 200  # in one sum: CPython's compiler recurses for each


def assemble(tree: Tree) -> ast.Expr:
    """m2cgen's syntax tree, from what its assembler reads of a scikit-learn tree."""
    columns = SimpleNamespace(
        children_left=tree.left,
        children_right=tree.right,
        feature=tree.feature,
        threshold=tree.threshold,
        value=np.reshape(tree.value, (-1, 1, 1)),
    )
    return TreeModelAssembler(SimpleNamespace(tree_=columns)).assemble()


class MicroPythonInterpreter(BaseInterpreter):
    """Prints a tree as an expression. `place` gives the text that reads a feature."""

    def __init__(self, place: Callable[[int], str] = "x[{}]".format) -> None:
        super().__init__()
        self._place = place

    def sum_of(self, trees: Sequence[ast.Expr], start: int = 0) -> str:
        """Statements that leave `start` plus the trees' leaves in `total`."""
        statements = []
        for first in range(0, len(trees), _TERMS):
            terms = "".join(f"        + {self.interpret(t)}\n" for t in trees[first:][:_TERMS])
            statements.append(
                f"    total = (\n        {'total' if first else start}\n{terms}    )\n"
            )
        return "".join(statements)

    def list_of(self, trees: Sequence[ast.Expr], first: int) -> str:
        """Statements that put each tree's leaf in `leaves`, from the place `first` on."""
        return "".join(
            f"    leaf = {self.interpret(tree)}\n    leaves[{n}] = leaf\n"
            for n, tree in enumerate(trees, first)
        )

    def _do_interpret(self, expr: ast.Expr, **_: Any) -> str:
        # The base class hashes each whole subtree to look for reuse, which a forest never has.
        return str(self._select_handler(expr)(expr))

    def interpret_if_expr(self, expr: ast.IfExpr) -> str:
        body, orelse = self._do_interpret(expr.body), self._do_interpret(expr.orelse)
        if body == orelse:
            return body
        return f"({body} if {self._do_interpret(expr.test)} else {orelse})"

    def interpret_comp_expr(self, expr: ast.CompExpr) -> str:
        return f"{self._do_interpret(expr.left)} {expr.op.value} {self._do_interpret(expr.right)}"

    def interpret_feature_ref(self, expr: ast.FeatureRef) -> str:
        return self._place(expr.index)

    def interpret_num_val(self, expr: ast.NumVal) -> str:
        return str(int(expr.value))


class ViperInterpreter(MicroPythonInterpreter):
    """The same expression, over pointers to 32-bit words. It must follow `VIPER_PRELUDE`."""

    def interpret_comp_expr(self, expr: ast.CompExpr) -> str:
        return f"({self._do_interpret(expr.left)} - {int(expr.right.value) + 1}) & negative"
