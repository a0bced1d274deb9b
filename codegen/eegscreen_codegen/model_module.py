"""The module for a scikit-learn model: a row becomes keys, the keys reach leaves, and those add up.

In the templates, `{_}` is the prefix of the module's private names.
"""

from eegscreen_codegen.forest import SCALE
from eegscreen_codegen.interpreter import MAX_FEATURE
from eegscreen_codegen.keys import Rounded, read_halfword
from eegscreen_codegen.plan import SHARE_SCALE, Classes, Plan, Regression, TwoClasses
from eegscreen_codegen.trees import Trees

# An array("f") is read where it lies, since taking a float from it would allocate. MicroPython does
# not tell an array's type, so `is_float32` stores a 1 in a new one, looks at the bits, and puts
# back what was there.
#
# Any other row is copied. A board with 32-bit floats would round a long int several times, so one
# is first cut to 26 bits, of which the last says whether anything was lost.
_ROW = """\
{_}row = array("f", bytes({row_bytes}))
{_}keys = array("i", bytes({key_bytes}))
{_}stream = BytesIO()
{_}stream.write(bytes(2 * {row_bytes}))
{_}one = bytearray(4)
{_}last = None
{halves}{_}limits = (
{limits})


def {_}is_float32(x):
    global {_}last
    if x is not {_}last:
        {_}stream.seek(0)
        {_}stream.write(x)
        x[0] = 1
        {_}stream.write(x)
        {_}stream.seek(0)
        {_}stream.readinto(x)
        {_}stream.readinto({_}one)
        {_}last = x
    return {_}one == b"\\0\\0\\x80?"


def {_}floats(x):
    if isinstance(x, array) and {_}is_float32(x):
        return x
    row = {_}row
    for feature in range({n_features}):
        value = x[feature]
        if isinstance(value, int) and abs(value) >> 30:
            scale = 1.0
            while abs(value) >> 26:
                value = value >> 1 | value & 1
                scale *= 2
            value *= scale
        row[feature] = value
    return row


def {_}run(x):
    if len(x) != {n_features}:
        raise ValueError("{n_features} features are needed")
    row = {_}floats(x)
{to_halves}    feature = 0
    for limits in {_}limits:
        feature = {_}encode(feature, limits, row, {_}keys)
        if feature < 0:
            raise ValueError("a feature is {refused}")
{trees}"""
# MicroPython has no `memoryview.cast`, so bytecode copies a row's bytes through the stream.
_HALVES = '{_}halves = array("H", bytes({_}row))\n'
_TO_HALVES = """\
    {_}stream.seek(0)
    {_}stream.write(row)
    {_}stream.seek(0)
    row = {_}halves
    {_}stream.readinto(row)
"""
_TWO_CLASSES = """\
CLASSES = {_}classes = {labels!r}


def predict_into(x, out):
    total = {_}run(x)
    out[1] = (total + {half}) // {count}
    out[0] = 1000 - out[1]
    return {_}classes[total + total > {whole}]


def predict_proba(x):
    total = {_}run(x)
    return [({whole} - total) / {whole}, total / {whole}]


def predict(x):
    return {_}classes[2 * {_}run(x) > {whole}]
"""
_SCORE = """\
def {function}(x):
    return ({_}run(x) + {half}) // {count}
"""
# Where the keys of integers are those integers, a row of them goes straight to the trees.
_DIRECT_SCORE = """\
def {name}(x):
    if len(x) != {n_features}:
        raise ValueError("{n_features} features are needed")
    if isinstance(sum(x), int){in_range}:
        return {of_integers}
    return ({_}run(x) + {half}) // {count}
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
    best = {_}run(x)
    for label in range({classes}):
        out[label] = ({_}totals[label] + {thousandth} // 2) // {thousandth}
    return {_}classes[best]


def predict_proba(x):
    {_}run(x)
    return [total / {whole} for total in {_}totals]


def predict(x):
    return {_}classes[{_}run(x)]
"""
_REGRESSION = """\
LOWEST = {lowest!r}
HIGHEST = {highest!r}


def predict_into(x, out):
    out[0] = ({_}run(x) + {half}) // {count}


def predict(x):
    return LOWEST + (HIGHEST - LOWEST) * ({_}run(x) / {whole})
"""


class ModelModule:
    """Writes the source. `name` is that of a two-class module's function `score`."""

    def __init__(self, plan: Plan, trees: Trees, *, name: str) -> None:
        self._plan, self._trees, self._name = plan, trees, name
        self._prefix, self._viper = trees.prefix, trees.viper
        self._direct = isinstance(plan.leaves, TwoClasses) and isinstance(plan.keys, Rounded)

    def source(self) -> str:
        plan, keys = self._plan, self._plan.keys
        trees, call = self._trees_and_call()
        row = self._fill(
            _ROW,
            row_bytes=4 * plan.n_features,
            key_bytes=4 * keys.variants * keys.stride,
            limits="".join(f"    {block!r},\n" for block in keys.blocks),
            halves="" if self._viper else self._fill(_HALVES),
            to_halves="" if self._viper else self._fill(_TO_HALVES),
            refused="infinite as a float32" if plan.takes_missing else "missing or infinite",
            trees=call,
        )
        encode = self._trees.head(
            f"{self._prefix}encode", at="int", limits="ptr16", row="ptr16", keys="ptr32"
        )
        encode += keys.body(viper=self._viper, takes_missing=plan.takes_missing)
        imports = "import micropython\n" if self._viper else ""
        imports += "from array import array\nfrom io import BytesIO\n"
        parts = [imports, row, encode, *self._trees.data(), *trees, *self._public_functions()]
        return "\n\n".join(parts)

    def _fill(self, template: str, **more: object) -> str:
        count = self._trees.count
        known = {"name": self._name, "n_features": self._plan.n_features, "count": count}
        return template.format(_=self._prefix, half=count // 2, **known, **more)

    def _trees_and_call(self) -> tuple[list[str], str]:
        """The trees' source, and the statements that end `run`.

        Those return the best class if there are several, and else the sum of the leaves.
        """
        _, trees, keys = self._prefix, self._trees, self._plan.keys
        name = f"{_}trees"
        if isinstance(self._plan.leaves, Classes):
            add = f"    return {_}add({_}leaves, {_}totals, {_}shares)\n"
            return [trees.listing(name)], f"    {name}({_}keys, {_}leaves)\n{add}"
        if trees.table or not self._direct:
            return [trees.summing(name)], f"    return {name}({_}keys)\n"
        # Each variant of the keys is an argument, so that a row of integers can be all of them.
        parameters = [f"x{variant}" for variant in range(keys.variants)]
        views = "".join(
            f"{_}{parameter} = memoryview({_}keys)[{variant * keys.stride}:]\n"
            for variant, parameter in enumerate(parameters)
        )
        function = trees.summing(name, parameters=parameters, place=self._read_variant)
        arguments = ", ".join(_ + parameter for parameter in parameters)
        return [views, function], f"    return {name}({arguments})\n"

    def _read_variant(self, key: int) -> str:
        variant, feature = divmod(key, self._plan.keys.stride)
        if self._viper and variant >= 2 and feature >= 256:
            # For Xtensa, mpy-cross 1.27 to 1.29 lose a pointer that is not one of the first two
            # locals if its index is a constant from 256 on. So this index is computed.
            return f"x{variant}[int({feature}) + 0]"
        return f"x{variant}[{feature}]"

    def _public_functions(self) -> list[str]:
        leaves, count = self._plan.leaves, self._trees.count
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
            add_head=self._trees.head(
                f"{self._prefix}add", leaves="ptr32", totals="ptr32", shares="ptr16"
            ),
            classes=classes,
            share=share,
            whole=SHARE_SCALE * count,
            thousandth=SHARE_SCALE // SCALE * count,
        )
        return [functions]

    def _scores(self) -> list[str]:
        keys, score_array = self._plan.keys, f"{self._name}_array"
        if not self._direct:
            names = [score_array, self._name] if self._viper else [self._name]
            return [self._fill(_SCORE, function=name) for name in names]
        row = ", ".join(["x"] * keys.variants)
        mean = self._fill("({_}trees({row}) + {half}) // {count}", row=row)
        if not self._viper:
            return [self._fill(_DIRECT_SCORE, in_range="", of_integers=mean)]
        if self._trees.table:
            unchecked = self._trees.summing(score_array, mean=True, mask=keys.stride - 1)
        else:
            unchecked = f"def {score_array}(x):\n    return {mean}\n"
        in_range = f" and -{MAX_FEATURE} <= min(x) and max(x) <= {MAX_FEATURE}"
        of_integers = f'{score_array}(array("i", x))'
        return [unchecked, self._fill(_DIRECT_SCORE, in_range=in_range, of_integers=of_integers)]
