"""Messages that were written for the command line, in the terms of the page."""

import re

_FIELDS = {"channel": "Channel", "rate": "Sampling rate", "unit": "Unit", "port": "Port"}
_FLAG = re.compile(rf"(\bwith |(?<![\w-]))--({'|'.join(_FIELDS)})\b")
_PHRASES = {
    "or name it with --port or --ble": "or choose Bluetooth",
    "or use --port": "or choose USB cable",
    "with `eegscreen log --out FILE`": "on the Log tab",
    "Put it in the same folder": "Choose all of the recording's files together",
    "Put that in the same folder": "Choose all of the recording's files together",
    "Keep the recording's files in one folder": "Choose all of the recording's files together",
}


def for_page(message: str) -> str:
    """`message`, naming the page's fields in place of flags."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _FLAG.sub(lambda m: f"{'under ' if m[1] else ''}“{_FIELDS[m[2]]}”", message)
