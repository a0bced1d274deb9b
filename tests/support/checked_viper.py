"""Runs the firmware's viper source in CPython, and fails where a board and a PC could differ.

They differ only if a value leaves 32 bits, if a shift count leaves 0 to 31, or if a stored value
is negative or too wide. Indices are checked too, as viper does not.
"""

import ast
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import eegscreen_device
from eegscreen_device.constants import BINS


def word(value):
    if not -(2**31) <= value < 2**31:
        raise OverflowError(f"{value} leaves 32 bits")
    return value


def shift_count(value):
    if not 0 <= value < 32:
        raise OverflowError(f"a shift by {value}")
    return value


class Buffer(list):
    def __init__(self, values, bits=31):
        super().__init__(values)
        self.bits = bits

    def __getitem__(self, index):
        assert isinstance(index, slice) or index >= 0
        return super().__getitem__(index)

    def __setitem__(self, index, value):
        assert index >= 0
        if not 0 <= value < 2**self.bits:
            raise OverflowError(f"{value} is stored")
        super().__setitem__(index, value)


class View:
    """`memoryview(buffer)[start:]`."""

    def __init__(self, buffer, start=0):
        self.buffer, self.start = buffer, start

    def __getitem__(self, index):
        if isinstance(index, slice):
            return View(self.buffer, self.start + index.start)
        assert index >= 0
        return self.buffer[self.start + index]

    def __setitem__(self, index, value):
        assert index >= 0
        self.buffer[self.start + index] = value


def _call(name, node):
    return ast.Call(ast.Name(name, ast.Load()), [node], [])


class _Checks(ast.NodeTransformer):
    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _call("shift_count", node.right)
        return _call("word", node)

    def visit_AugAssign(self, node):
        value = ast.BinOp(
            ast.parse(ast.unparse(node.target), mode="eval").body, node.op, node.value
        )
        return ast.Assign([node.target], self.visit(value))

    def visit_Import(self, node):
        return None

    def visit_ImportFrom(self, node):
        return ast.Pass()


def load_dsp(edit=lambda source: source):
    return load_kernels("fft.py", "dsp.py", "wave.py", edit=edit)


@cache
def load_kernels(*files, edit=lambda source: source):
    """The kernels of these files of the firmware, in one namespace."""
    folder = Path(eegscreen_device.__file__).parent
    source = edit("".join((folder / name).read_text() for name in files))
    tree = ast.fix_missing_locations(_Checks().visit(ast.parse(source)))
    scope = {"word": word, "shift_count": shift_count, "ptr8": None, "ptr16": None, "ptr32": None}
    scope |= {"const": lambda value: value, "micropython": SimpleNamespace(viper=lambda f: f)}
    scope |= {"memoryview": View, "words": lambda count: Buffer([0] * count), "BINS": BINS}
    exec(compile(tree, "dsp.py", "exec"), scope)
    return SimpleNamespace(**scope)
