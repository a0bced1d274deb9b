"""Runs a bundle's Xtensa or RISC-V code on a PC, under QEMU's user-mode emulator."""

from eegscreen.simulator.qemu.cpu import PROCESSORS, Cpu, find_qemu
from eegscreen.simulator.qemu.firmware import Firmware, Modules

__all__ = ["PROCESSORS", "Cpu", "Firmware", "Modules", "find_qemu"]
