"""The two heaps, and the code that is in them only while it is needed.

Python's heap grows by taking blocks from the system's, on which the radio and I2C live.
"""

import gc
import sys

import esp32
from micropython import const

PAIRING_BYTES = const(5000)  # of system heap: a pairing's key exchange takes 4.1 kB

# A session needs none of these. Import them inside a function, and never while sampling: reading
# flash holds up the timer. None may have viper code, which the chip never gives back.
_ON_DEMAND = (
    "archive",
    "ble_bonds",
    "doctor",
    "ending",
    "heap_share",
    "resultlog",
    "results",
    "screens",
    "selftest",
    "settings",
    "signals",
    "startup",
    "stored",
    "verdict",
    "words",
)


def unload() -> None:
    """Forget the modules that are loaded on demand. The next collection frees them."""
    modules = sys.modules
    for name in _ON_DEMAND:
        if modules.pop("eegscreen_device." + name, None):
            delattr(modules["eegscreen_device"], name)
    modules.pop("eegscreen_board", None)
    modules.pop("eegscreen_selftest", None)


def system_heap() -> "tuple[int, int]":
    """The system's free bytes, and its largest free block."""
    free = largest = 0
    for region in esp32.idf_heap_info(esp32.HEAP_DATA):
        free += region[1]
        largest = max(largest, region[2])
    return free, largest


def python_heap() -> int:
    """Python's own free bytes, after a collection. Too slow to call while sampling."""
    gc.collect()
    return gc.mem_free() - system_heap()[1]  # `mem_free` counts that block as Python's
