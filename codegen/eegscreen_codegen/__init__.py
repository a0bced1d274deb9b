"""Turns a scikit-learn tree or forest into small MicroPython that gives the same answers."""

from eegscreen_codegen.budget import MAX_MPY_BYTES, Style, check_settings
from eegscreen_codegen.compiler import compile_mpy
from eegscreen_codegen.errors import CodegenError
from eegscreen_codegen.export import export_to_micropython
from eegscreen_codegen.forest import SCALE, Forest, Tree
from eegscreen_codegen.mpy import HeapNeed, read_mpy

__all__ = [
    "MAX_MPY_BYTES",
    "SCALE",
    "CodegenError",
    "Forest",
    "HeapNeed",
    "Style",
    "Tree",
    "check_settings",
    "compile_mpy",
    "export_to_micropython",
    "read_mpy",
]
