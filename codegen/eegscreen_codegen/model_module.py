"""The module for a scikit-learn model: a row becomes keys, the keys reach leaves, and those add up.

In the templates, `{_}` is the prefix of the module's private names.
"""

from collections.abc import Sequence

from m2cgen import ast

from eegscreen_codegen.budget import Style
from eegscreen_codegen.forest import SCALE
from eegscreen_codegen.interpreter import (
    MAX_FEATURE,
    VIPER_PRELUDE,
    MicroPythonInterpreter,
    ViperInterpreter,
)
from eegscreen_codegen.keys import Rounded, read_halfword
from eegscreen_codegen.plan import SHARE_SCALE, Classes, Plan, Regression, TwoClasses
from eegscreen_codegen.table import Table

# A board with 32-bit floats would round a long int several times. So one is first cut to 26 bits,
# of which the last says whether anything was lost.
_ROW = """\
{_}row = array("f", bytes({row_bytes}))
{_}keys = array("i", bytes({key_bytes}))
{_}limits = {limits!r}


def {_}check(x):
    if len(x) != {n_features}:
        raise ValueError("{n_features} features are needed")


def {_}floats(x):
    for feature in range({n_features}):
        value = x[feature]
        if isinstance(value, int) and abs(value) >> 26:
            scale = 1.0
            while abs(value) >> 26:
                value = value >> 1 | value & 1
                scale *= 2
            value *= scale
        {_}row[feature] = value
    return {_}row


def {_}run(row):
{halves}    if {_}encode(row, {_}keys, {_}limits):
        raise ValueError("a feature is {refused}")
{trees}

def {_}run_any(x):
    {_}check(x)
    return {_}run({_}floats(x))
"""
# MicroPython has no `memoryview.cast`, so bytecode copies a row's bytes through a stream.
_STREAM = '{_}stream = BytesIO()\n{_}stream.write({_}row)\n{_}halves = array("H", bytes({_}row))\n'
_HALVES = """\
    {_}stream.seek(0)
    {_}stream.write(row)
    {_}stream.seek(0)
    row = {_}halves
    {_}stream.readinto(row)
"""
_TABLE_SUM = """\
{walker}

def {_}{function}(x):
    total = 0
    for block in {_}blocks:
        total += {_}walk_{function}(block, x)
    return total
"""
_TWO_CLASSES = """\
CLASSES = {_}classes = {labels!r}


def predict_into(x, out):
    {_}check(x)
    total = {_}run(x)
    out[1] = (total + {half}) // {count}
    out[0] = 1000 - out[1]
    return {_}classes[total + total > {whole}]


def predict_proba(x):
    total = {_}run_any(x)
    return [({whole} - total) / {whole}, total / {whole}]


def predict(x):
    return {_}classes[2 * {_}run_any(x) > {whole}]
"""
_SCORE = """\
def {name}(x):
    return ({_}run_any(x) + {half}) // {count}
"""
_SCORE_ARRAY = """\
def {name}_array(x):
    return ({_}run({_}floats(x)) + {half}) // {count}
"""
# Where the keys of integers are those integers, a row of them goes straight to the trees.
_DIRECT_SCORE = """\
def {name}(x):
    {_}check(x)
    for value in x:
        if not (isinstance(value, int) and -{most} <= value <= {most}):
            return ({_}run_any(x) + {half}) // {count}
    return {of_integers}
"""
_CLASSES = """\
CLASSES = {_}classes = {labels!r}
{_}shares = {shares!r}
{_}leaves = array("i", bytes({leaf_bytes}))
{_}totals = array("i", bytes({total_bytes}))


{add_head}    best = 0
    for label in range({classes}):
        total = 0
        for tree in range({count}):
            total += {share}
        totals[label] = total
        if total > totals[best]:
            best = label
    return best


def predict_into(x, out):
    {_}check(x)
    best = {_}run(x)
    for label in range({classes}):
        out[label] = ({_}totals[label] + {thousandth} // 2) // {thousandth}
    return {_}classes[best]


def predict_proba(x):
    {_}run_any(x)
    return [total / {whole} for total in {_}totals]


def predict(x):
    return {_}classes[{_}run_any(x)]
"""
_REGRESSION = """\
LOWEST = {lowest!r}
HIGHEST = {highest!r}


def predict_into(x, out):
    {_}check(x)
    out[0] = ({_}run(x) + {half}) // {count}


def predict(x):
    return LOWEST + (HIGHEST - LOWEST) * ({_}run_any(x) / {whole})
"""


class ModelModule:
    """Writes the source. `table` holds `trees` if the style is "table"."""

    def __init__(
        self, plan: Plan, trees: Sequence[ast.Expr], table: Table | None, *, name: str, style: Style
    ) -> None:
        self._plan, self._trees, self._table, self._name = plan, trees, table, name
        self._prefix, self._viper = f"_{name}_", style != "bytecode"
        self._interpreter = ViperInterpreter if self._viper else MicroPythonInterpreter
        self._direct = isinstance(plan.leaves, TwoClasses) and isinstance(plan.keys, Rounded)

    def source(self) -> str:
        plan, keys = self._plan, self._plan.keys
        if isinstance(plan.leaves, Classes):
            trees, call = self._listing_trees()
        else:
            trees, call = self._summing_trees()
        row = self._fill(
            _ROW,
            row_bytes=4 * plan.n_features,
            key_bytes=4 * keys.variants * keys.stride,
            limits=keys.table,
            halves="" if self._viper else self._fill(_HALVES),
            refused="infinite as a float32" if plan.takes_missing else "missing or infinite",
            trees=call,
        )
        encode = self._head("encode", row="ptr16", keys="ptr32", limits="ptr16")
        encode += keys.body(viper=self._viper, takes_missing=plan.takes_missing)
        if self._viper:
            parts = ["import micropython\nfrom array import array\n", row]
        else:
            parts = ["from array import array\nfrom io import BytesIO\n", row, self._fill(_STREAM)]
        return "\n\n".join([*parts, encode, trees, *self._public_functions()])

    def _fill(self, template: str, **more: object) -> str:
        count = len(self._trees)
        known = {"name": self._name, "n_features": self._plan.n_features, "count": count}
        return template.format(_=self._prefix, half=count // 2, **known, **more)

    def _head(self, function: str, **pointers: str) -> str:
        """The first lines of a private function that takes buffers and returns an int."""
        if not self._viper:
            return f"def {self._prefix}{function}({', '.join(pointers)}):\n"
        typed = ", ".join(f"{name}: {kind}" for name, kind in pointers.items())
        # The casts cost nothing on a board, and let CPython read the same buffers.
        casts = "".join(f"    {n} = ptr16({n})\n" for n, ptr in pointers.items() if ptr == "ptr16")
        return f"@micropython.viper\ndef {self._prefix}{function}({typed}) -> int:\n{casts}"

    def _trees_head(self, *pointers: str) -> str:
        head = self._head("trees", **dict.fromkeys(pointers, "ptr32"))
        return head + VIPER_PRELUDE if self._viper else head

    def _summing_trees(self) -> tuple[str, str]:
        """The trees' source, and statements that return the sum of their leaves for the keys."""
        _, keys = self._prefix, self._plan.keys
        if self._table:
            parts = [self._table.blocks_source(f"{_}blocks"), self._table_sum("trees")]
            if self._direct:
                parts.append(self._table_sum("trees_of_ints", mask=keys.stride - 1))
            return "\n\n".join(parts), f"    return {_}trees({_}keys)\n"
        if not self._direct:
            source = self._trees_head("x") + self._interpreter().sum_of(self._trees)
            return f"{source}    return total\n", f"    return {_}trees({_}keys)\n"
        # Each variant of the keys is an argument, so that a row of integers can be all of them.
        names = [f"x{variant}" for variant in range(keys.variants)]
        printer = self._interpreter(lambda key: "x{}[{}]".format(*divmod(key, keys.stride)))
        views = [f"{_}{name}" for name in names]
        source = "".join(
            f"{view} = memoryview({_}keys)[{variant * keys.stride}:]\n"
            for variant, view in enumerate(views)
        )
        source += f"\n\n{self._trees_head(*names)}{printer.sum_of(self._trees)}    return total\n"
        return source, f"    return {_}trees({', '.join(views)})\n"

    def _table_sum(self, function: str, mask: int | None = None) -> str:
        assert self._table
        walker = self._table.summing_walker(f"{self._prefix}walk_{function}", mask=mask)
        return self._fill(_TABLE_SUM, walker=walker, function=function)

    def _listing_trees(self) -> tuple[str, str]:
        """The trees' source, and statements that add up their shares and return the best class."""
        _ = self._prefix
        add = f"    return {_}add({_}leaves, {_}totals, {_}shares)\n"
        if self._table:
            blocks = self._table.blocks_source(f"{_}blocks")
            return f"{blocks}\n\n{self._table.listing_walker(f'{_}walk')}", (
                f"    tree = 0\n    for block in {_}blocks:\n"
                f"        tree = {_}walk(block, {_}keys, {_}leaves, tree)\n{add}"
            )
        source = self._trees_head("x", "leaves") + self._interpreter().list_of(self._trees)
        return f"{source}    return 0\n", f"    {_}trees({_}keys, {_}leaves)\n{add}"

    def _public_functions(self) -> list[str]:
        leaves, count = self._plan.leaves, len(self._trees)
        if isinstance(leaves, Regression):
            return [self._fill(_REGRESSION, whole=SCALE * count, **vars(leaves))]
        if isinstance(leaves, TwoClasses):
            # The scores come last, since one of them may have been given the name "predict".
            functions = self._fill(_TWO_CLASSES, whole=SCALE * count, labels=leaves.labels)
            return [functions, *self._scores()]
        classes = len(leaves.labels)
        share = read_halfword("shares", f"leaves[tree] * {classes} + label", viper=self._viper)
        functions = self._fill(
            _CLASSES,
            labels=leaves.labels,
            shares=leaves.shares.tobytes(),
            leaf_bytes=4 * count,
            total_bytes=4 * classes,
            add_head=self._head("add", leaves="ptr32", totals="ptr32", shares="ptr16"),
            classes=classes,
            share=share,
            whole=SHARE_SCALE * count,
            thousandth=SHARE_SCALE // SCALE * count,
        )
        return [functions]

    def _scores(self) -> list[str]:
        if not self._direct:
            templates = [_SCORE_ARRAY, _SCORE] if self._viper else [_SCORE]
            return [self._fill(template) for template in templates]
        every_variant = ", ".join(["x"] * self._plan.keys.variants)
        call = "trees_of_ints(x)" if self._table else f"trees({every_variant})"
        mean = self._fill("({_}{call} + {half}) // {count}", call=call)
        if not self._viper:
            return [self._fill(_DIRECT_SCORE, most=MAX_FEATURE, of_integers=mean)]
        of_integers = f'{self._name}_array(array("i", x))'
        return [
            f"def {self._name}_array(x):\n    return {mean}\n",
            self._fill(_DIRECT_SCORE, most=MAX_FEATURE, of_integers=of_integers),
        ]
