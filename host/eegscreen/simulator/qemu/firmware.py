"""The firmware's Python in CPython, with each viper call made in the bundle's machine code."""

import ast
import builtins
import re
from array import array
from collections.abc import Callable, Mapping, Sequence
from importlib.util import resolve_name
from pathlib import PurePosixPath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegscreen.deploy.board_module import board_source
from eegscreen.deploy.bundle import FOLDER, Bundle
from eegscreen.errors import InputError
from eegscreen.simulator.qemu.cpu import Cpu
from eegscreen.simulator.replay import Replay
from eegscreen.simulator.runtime import DEVICE_FOLDER
from eegscreen_codegen import read_mpy, viper_shim
from eegscreen_codegen.faults import viper_functions
from eegscreen_device.constants import HOP

_PACKAGE = DEVICE_FOLDER.name
_RESULTS: dict[object, Callable[[int], object]] = {
    int: int,
    bool: bool,
    viper_shim.TYPES["uint"]: lambda word: word & 0xFFFF_FFFF,
}


class Modules:
    """Imports modules apart from the host's own, and runs their viper functions on `cpu`.

    `files` has each one's source and .mpy file, by its name.

    While `checked` is set, each viper call also runs from its source, whose ints cannot overflow,
    and any difference is an error. That finds an overflow even where it changes no verdict.
    """

    checked = False

    def __init__(self, cpu: Cpu, files: Mapping[str, tuple[str, bytes]]) -> None:
        self._cpu, self._files = cpu, files
        self._loaded: dict[str, ModuleType] = {}

    @property
    def kernels(self) -> list[str]:
        """Every viper function, imported yet or not, by the name that `Cpu` counts it under."""
        return [
            _label(name, function.name)
            for name, (source, _) in self._files.items()
            for function in viper_functions(ast.parse(source))
        ]

    def defining(self, name: str) -> Any:
        """The module that defines the function or class `name`, imported."""
        for module, (source, _) in self._files.items():
            if re.search(rf"^(def|class) {name}\b", source, re.MULTILINE):
                return self[module]
        raise KeyError(name)

    def __getitem__(self, name: str) -> Any:
        if name not in self._loaded:
            self._execute(name)
        return self._loaded[name]

    def _execute(self, name: str) -> None:
        source, compiled = self._files[name]
        tree = ast.parse(source, name)
        # A .mpy file has no names of viper functions, so they are matched by their order.
        lines = [function.decorator_list[0].lineno for function in viper_functions(tree)]
        codes = dict(zip(lines, read_mpy(compiled).viper, strict=True))

        def viper(function: FunctionType) -> Callable[..., object]:
            label = _label(name, function.__name__)
            self._cpu.load(label, codes[function.__code__.co_firstlineno])
            result = _RESULTS.get(function.__annotations__.get("return"), lambda _: None)

            def call(*arguments: Any) -> object:
                expected = _trial(function, arguments) if self.checked else None
                got = result(self._cpu.call(label, arguments))
                if expected and expected != (got, [bytes(b) for b in _buffers(arguments)]):
                    raise self._cpu.fault(label, "differs from its source. Does it overflow?")
                return got

            return call

        micropython = viper_shim.micropython_module()
        vars(micropython)["viper"] = viper

        def import_(target: str, _globals: Any, _locals: Any, names: Any, level: int) -> Any:
            target = resolve_name("." * level + target, name.partition(".")[0])
            if target == "micropython":
                return micropython
            if target not in self._files:
                return __import__(target, fromlist=names)
            for child in names or ():
                if f"{target}.{child}" in self._files:
                    setattr(self[target], child, self[f"{target}.{child}"])
            return self[target]

        module = self._loaded[name] = ModuleType(name)
        added = {**viper_shim.TYPES, "__import__": import_}
        vars(module)["__builtins__"] = vars(builtins) | added
        exec(compile(tree, name, "exec"), vars(module))


def _buffers(arguments: Sequence[Any]) -> list[memoryview]:
    views = (memoryview(given).cast("B") for given in arguments if not isinstance(given, int))
    return [view for view in views if not view.readonly]


def _trial(function: FunctionType, arguments: Sequence[Any]) -> tuple[object, list[bytes]]:
    """A call's result and what it leaves in its buffers, which are then put back as they were."""
    buffers = _buffers(arguments)
    before = [bytes(buffer) for buffer in buffers]
    outcome = function(*arguments), [bytes(buffer) for buffer in buffers]
    for buffer, content in zip(buffers, before, strict=True):
        buffer[:] = content
    return outcome


def _label(module: str, function: str) -> str:
    return f"{module.rpartition('.')[2]}.{function}"


class Firmware:
    """The analyser of `bundle`. Whatever kernels it calls run on `cpu`, so none is listed here."""

    def __init__(self, cpu: Cpu, bundle: Bundle) -> None:
        if bundle.board.march != cpu.march:
            raise InputError(
                f"This bundle holds {bundle.board.march} code, which {cpu.processor.name} cannot "
                f'run. Use Cpu("{bundle.board.march}").'
            )
        board_mpy = bundle.files[f"{FOLDER}/eegscreen_board.mpy"]
        files = {
            "eegscreen_model": (bundle.model_source, bundle.model_mpy),
            "eegscreen_board": (board_source(bundle.board), board_mpy),
        }
        for path, compiled in bundle.files.items():
            file = PurePosixPath(path)
            if str(file.parent) == f"{FOLDER}/{_PACKAGE}":
                name = f"{_PACKAGE}.{file.stem}".removesuffix(".__init__")
                source = (DEVICE_FOLDER / f"{file.stem}.py").read_text(encoding="utf-8")
                files[name] = source, compiled
        self.clip = bundle.board.adc.clip  # the counts between which the gate trusts a sample
        self.modules = Modules(cpu, files)
        self.model = self.modules["eegscreen_model"]
        self.analyzer = self.modules.defining("Analyzer").Analyzer(self.model)
        self.analyzer.gate.clip = self.clip

    def replay(self, counts: NDArray[np.integer]) -> Replay:
        """Returns the firmware's integers for `counts`, one signal from the ADC at 256 Hz."""
        analyzer, samples = self.analyzer, array("H", counts.astype(np.uint16).tobytes())
        analyzer.reset()
        epochs: list[list[int]] = []
        for start in range(0, len(samples), HOP):
            second = samples[start : start + HOP]
            analyzer.push(second, 0, len(second))
            if analyzer.tally.epochs > len(epochs):
                epochs.append(analyzer.features)
        return Replay(analyzer.outcome(), epochs)
