"""Starts the kit."""
