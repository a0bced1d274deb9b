"""Lets CPython import firmware that is written for viper, where there is no MicroPython."""

import builtins
import sys
from types import ModuleType


def _same(value: object) -> object:
    return value


def install() -> None:
    """Add a `micropython` module and viper's type names. Meant for a process of its own."""
    module = ModuleType("micropython")
    for name in ("const", "viper", "native"):
        setattr(module, name, _same)
    sys.modules["micropython"] = module
    for name in ("ptr8", "ptr16", "ptr32"):
        setattr(builtins, name, _same)
