"""The name that `eegscreen.simulator.qemu` had when it ran only Xtensa code."""

from eegscreen.simulator.qemu import Cpu, Firmware, Modules, find_qemu

__all__ = ["Cpu", "Firmware", "Modules", "find_qemu"]
