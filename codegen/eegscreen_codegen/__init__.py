"""Turns a scikit-learn forest into integer-only MicroPython."""
