"""The module for a `Forest`, whose trees read integer features as they are."""

from collections.abc import Sequence

from m2cgen import ast

from eegscreen_codegen.budget import Style
from eegscreen_codegen.interpreter import (
    MAX_FEATURE,
    VIPER_PRELUDE,
    MicroPythonInterpreter,
    ViperInterpreter,
)
from eegscreen_codegen.table import Table

_CHECK_LENGTH = """\
    if len(x) != {n_features}:
        raise ValueError("{n_features} features are needed")
"""
_VIPER = """\
@micropython.viper
def {name}_array(x: ptr32) -> int:
{prelude}{total}    return total // {count}
"""
_TABLE = """\
{blocks}

{walker}

def {name}_array(x):
    total = {half}
    for block in _{name}_blocks:
        total += _{name}_walk(block, x)
    return total // {count}
"""
# `_{name}` is defined beside `{name}`, which may itself be called "predict".
_PREDICT = """\
def _{name}_checked(x):
{check_length}    for value in x:
        if value % 1:
            raise ValueError("whole numbers are needed")
    return array("i", [int(max(-{most}, min({most}, value))) for value in x])


def predict_into(x, out):
{check_length}    out[1] = _{name}(x)
    out[0] = 1000 - out[1]
    return int(out[1] > 500)


def predict_proba(x):
    score = _{name}(_{name}_checked(x))
    return [(1000 - score) / 1000, score / 1000]


def predict(x):
    return int(_{name}(_{name}_checked(x)) > 500)
"""


def forest_source(
    trees: Sequence[ast.Expr],
    table: Table | None,
    *,
    n_features: int,
    name: str,
    style: Style,
    score_only: bool,
) -> str:
    """`table` holds `trees` if the style is "table"."""
    count, check_length = len(trees), _CHECK_LENGTH.format(n_features=n_features)
    parts = []
    if style != "bytecode":
        parts.append("import micropython\nfrom array import array\n")
    elif not score_only:
        parts.append("from array import array\n")
    if not score_only:
        parts.append(_PREDICT.format(name=name, check_length=check_length, most=MAX_FEATURE))
    if table:
        parts.append(
            _TABLE.format(
                blocks=table.blocks_source(f"_{name}_blocks"),
                walker=table.summing_walker(f"_{name}_walk"),
                name=name,
                half=count // 2,
                count=count,
            )
        )
    elif style == "viper":
        total = ViperInterpreter().sum_of(trees, count // 2)
        parts.append(_VIPER.format(name=name, prelude=VIPER_PRELUDE, total=total, count=count))
    if style == "bytecode":
        total = MicroPythonInterpreter().sum_of(trees, count // 2)
        body = f"{check_length}{total}    return total // {count}\n"
    elif score_only:
        body = f'{check_length}    return {name}_array(array("i", x))\n'
    else:
        body = f"    return {name}_array(_{name}_checked(x))\n"
    parts.append(f"def {name}(x):\n{body}")
    if not score_only:
        parts.append(f"_{name} = {name if style == 'bytecode' else f'{name}_array'}\n")
    return "\n\n".join(parts)
