"""Lets CPython run code that is written for viper. Its ints do not wrap, as a board's do.

This file imports nothing of its package, so that a bare interpreter can run it by its path.
"""

import builtins
import sys
from functools import partial
from types import ModuleType
from typing import Any


class _Address:
    """What `uint` makes of a pointer. It can be moved forwards, and cast to a pointer again."""

    def __init__(self, rest: memoryview) -> None:
        self.rest = rest  # the buffer's bytes from this address on

    def __add__(self, count: int) -> "_Address":
        return _Address(self.rest[count:])

    __radd__ = __add__


def _same(value: object) -> object:
    return value


def _uint(value: Any) -> object:
    return value if isinstance(value, int) else _Address(memoryview(value).cast("B"))


def _pointer(code: Any, target: Any) -> object:
    view = target.rest if isinstance(target, _Address) else memoryview(target)
    if view.format == code.lower():
        return view  # signed items load as on a board
    return view.cast("B").cast(code)


TYPES = {
    "uint": _uint,
    "ptr8": partial(_pointer, "B"),
    "ptr16": partial(_pointer, "H"),
    "ptr32": partial(_pointer, "I"),
}


def micropython_module() -> ModuleType:
    """A `micropython` whose decorators change nothing."""
    module = ModuleType("micropython")
    for name in ("const", "viper", "native"):
        setattr(module, name, _same)
    return module


def install() -> None:
    """Add a `micropython` module and viper's type names. Meant for a process of its own."""
    sys.modules["micropython"] = micropython_module()
    vars(builtins).update(TYPES)
