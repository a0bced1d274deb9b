"""A single-channel EEG research kit: train on a host, screen on an ESP32."""

__version__ = "0.1.0"
