"""LDA on the sparse stimuli that would make a bank of oscillators trace an ERP.

After Meghnoudj, Robu and Alamir, IFAC World Congress (2023), hal-04051822.
"""

from eegscreen.studies.sparse_oscillators.study import run

__all__ = ["run"]
