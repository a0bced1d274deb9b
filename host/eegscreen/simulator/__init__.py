"""Runs the shipped firmware on a PC, with only the hardware simulated."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegscreen.simulator.virtual_kit import VirtualKit

__all__ = ["VirtualKit"]


def __getattr__(name: str) -> Any:
    # On demand, because `replay` shares this package and needs none of the board.
    if name == "VirtualKit":
        from eegscreen.simulator.virtual_kit import VirtualKit

        return VirtualKit
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
