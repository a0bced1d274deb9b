"""Measuring a model, with people as the unit."""
