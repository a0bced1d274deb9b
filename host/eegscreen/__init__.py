"""A single-channel EEG research kit: train on a host, screen on an ESP32."""

# The one place: the wheel, `--version`, new models and a kit's `status` all take it from here.
__version__ = "0.3.0"
