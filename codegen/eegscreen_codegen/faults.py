"""Finds the viper code that some versions of mpy-cross compile wrongly, and without a word.

Both faults overwrite a variable that is kept in a register, as a function's first two locals are.
"""

import ast
from collections.abc import Iterator

# Ref: MicroPython commit 424ae08680, "py/asmrv32: Do not clobber index register on viper ..."
_INDEX_FIXED = (1, 28)
# Ref: MicroPython commit 2210d28792, "py/emitnative: Do not clobber source register in unary ..."
_UNARY_FIXED = (1, 29)


def miscompiled(source: str, march: str | None, version: tuple[int, int]) -> str | None:
    """What that version of mpy-cross would get wrong in `source`, or None."""
    if version >= _UNARY_FIXED:
        return None
    scales_index = version < _INDEX_FIXED and march == "rv32imc"
    for function in viper_functions(ast.parse(source)):
        in_registers = list(dict.fromkeys(_locals(function)))[:2]
        for node in ast.walk(function):
            match node:
                case ast.UnaryOp(op=ast.USub() | ast.Invert(), operand=operand):
                    name = _variable(operand)
                case ast.Subscript(slice=index) if scales_index:
                    name = _variable(index)
                case _:
                    continue
            if name in in_registers:
                return f"in {function.name}, `{ast.unparse(node)}` would overwrite {name}"
    return None


def viper_functions(module: ast.Module) -> list[ast.FunctionDef]:
    """In the order of the source, which is also their order in a .mpy file."""
    found = (
        node
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef)
        and "micropython.viper" in map(ast.unparse, node.decorator_list)
    )
    return sorted(found, key=lambda function: function.lineno)


def _locals(function: ast.FunctionDef) -> Iterator[str]:
    """The parameters, then each assigned name, in the order of the source."""
    yield from (parameter.arg for parameter in function.args.args)
    names = (node for node in ast.walk(function) if isinstance(node, ast.Name))
    for name in sorted(names, key=lambda node: (node.lineno, node.col_offset)):
        if isinstance(name.ctx, ast.Store):
            yield name.id


def _variable(node: ast.expr) -> str | None:
    """The variable that `node` is, if it is one. A cast leaves it in its register."""
    match node:
        case ast.Name(id=name):
            return name
        case ast.Call(func=ast.Name(id="int" | "uint"), args=[inner]):
            return _variable(inner)
    return None
