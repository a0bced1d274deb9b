"""Runs the shipped firmware on a PC, with only the hardware simulated."""
