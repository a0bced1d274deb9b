"""What tests of Xtensa and RISC-V code share."""

import os

import pytest

from eegscreen.simulator.qemu import PROCESSORS, Cpu, Modules, find_qemu
from eegscreen_codegen import compile_mpy

each_processor = pytest.mark.parametrize("march", PROCESSORS)


def require(found, missing):
    """Without a program a test is skipped, but not in CI, which installs them all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)


def require_qemu(march):
    require(find_qemu(march), f"no {march} code was run: install Debian's qemu-user")


def emulated(march, **options):
    require_qemu(march)
    return Cpu(march, **options)


def module_on(cpu, source):
    """`source` as a module whose viper functions run on `cpu`."""
    compiled = compile_mpy(source, "module", march=cpu.march)
    return Modules(cpu, {"module": (source, compiled)})["module"]
