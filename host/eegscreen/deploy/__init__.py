"""Builds the ESP32 bundle, and puts MicroPython and the bundle on a board."""

from eegscreen.deploy.bundle import Bundle, build_bundle
from eegscreen.deploy.flashing import Image, flash, read_image
from eegscreen.deploy.installer import Deployed, deploy

__all__ = ["Bundle", "Deployed", "Image", "build_bundle", "deploy", "flash", "read_image"]
