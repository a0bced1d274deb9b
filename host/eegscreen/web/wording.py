"""What both pages say, and messages that were written for the command line in their terms."""

import re

from eegscreen.results import HELD_BACK

# The server fills these in for the operator's page, and the phone page does it for itself.
PHRASES = {
    "subject": "{who} · result {seq} of the kit {kit}",
    "participant": "Participant {code}",
    "anonymous": "No participant code",
    "held_back": HELD_BACK,
    "cancelled": "The session was cancelled. Nothing was stored.",
    "failed": "The kit reported an error: {message}.",
    "missed": "The kit ran sessions while it was out of reach. Their results are in its log.",
    "unfinished": "The session ended with no result. Start it again.",
    "log_stale": "The link has dropped since the log was read. Read and export it again.",
}

_FIELDS = {
    "channel": "Channel",
    "rate": "Sampling rate",
    "unit": "Unit",
    "port": "Port",
    "labels": "Sheet of labels",
    "patient-label": "Patients are labelled",
    "control-label": "Controls are labelled",
    "keep": "Further columns to keep",
    "subject": "Person’s code",
    "session": "Session",
    "exclude": "Reason",
}
# A command, in backticks, is matched only to be left as it is.
_FLAG = re.compile(rf"`[^`]*`|(\bwith |(?<![\w-]))--({'|'.join(_FIELDS)})(?![\w-])")
_WITHDRAW = re.compile(r"type `eegscreen withdraw .*`")
_REWORDED = {
    "or name it with --port or --ble": "or choose Bluetooth",
    "or use --port": "or choose USB cable",
    "with `eegscreen log --out FILE`": "on the Log tab",
    "Give fewer --seconds, or --no-keep": "Deploy the kit with shorter sessions",
    "with `eegscreen collect --out DIR`": "on the Collect tab",
    "with `eegscreen collect --keep`": "on the Collect tab",
    ", or the same with `--label control`": "",
    "Put it in the same folder": "Choose all of the recording's files together",
    "Put that in the same folder": "Choose all of the recording's files together",
    "Keep the recording's files in one folder": "Choose all of the recording's files together",
}


def for_page(message: str) -> str:
    """`message`, naming the page's fields in place of flags."""
    for phrase, replacement in _REWORDED.items():
        message = message.replace(phrase, replacement)
    return _FLAG.sub(_as_field, _WITHDRAW.sub("withdraw them on the Study tab", message))


def _as_field(found: re.Match[str]) -> str:
    lead_in, flag = found.groups()
    if not flag:
        return found[0]
    return f"under “{_FIELDS[flag]}”" if lead_in else f"“{_FIELDS[flag]}”"
