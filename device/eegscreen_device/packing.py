"""Samples in 12.25 bits each, whatever the signal. Plain Python, so that the host shares it.

A block of 32 samples is a link byte and 16 little-endian pairs of 12 bits. All 4096 values are
counts, so none is left to mark a lost sample. Instead the lost ones form a chain: the link byte is
the position, from 1, of the last one, whose 12 bits are the position of the one before. 0 ends it.
`timeline.pack` writes this layout.
"""

from .constants import SFREQ

FORMAT = 1  # of a kept signal's file
BLOCK_SAMPLES = 32
BLOCK_BYTES = 49
SECOND_BYTES = BLOCK_BYTES * SFREQ // BLOCK_SAMPLES

# A session is held in memory until its timer has stopped. Each second is an object of its own, so
# no large free block is needed.
MAX_SECONDS = 120
SECOND_HEAP = 448  # with the object's head and its link in a chain
WORKING_HEAP = 20_000  # what must stay free: the code that stores a result, and the send queues
